"""Outbreaks on real workplace contacts (SocioPatterns), fitted with the contacts' times and without them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import bayes_hc as hc
from benchmarks.tools import share, shared_data

DAY = 86_400
TRUTH = {"mu": 0.15 / DAY, "beta": 0.01 / DAY, "delta": 300 / DAY}  # five minutes of contact infect with chance 0.65


def run() -> Iterator[str]:
    if not (folder := shared_data("networks")):
        return
    timed = hc.load_network(folder / "workplace_InVS_tij.dat.zip", contact_length=20)
    layer = timed.layers[0]
    end, pairs = layer.ends.max(), np.sort([layer.sources, layer.targets], axis=0)
    shares = pd.Series((layer.ends - layer.starts) / end).groupby(list(pairs)).sum()
    sources, targets = (shares.index.get_level_values(side).to_numpy() for side in (0, 1))
    static = replace(layer, sources=sources, targets=targets, starts=None, ends=None)
    networks = {
        "with the times": timed,
        "static, weighted by the share of time in contact": replace(
            timed, layers=(replace(static, weights=shares.to_numpy()),)
        ),
        "static, unweighted": replace(timed, layers=(static,)),
    }
    paths = [hc.simulate(timed, "sir", TRUTH, until=end, infected=0.05, seed=seed) for seed in range(1000)]
    yield f"{np.mean([len(path.times) - timed.node_count for path in paths]):.0f} events on average"
    for title, network in networks.items():
        fits = [hc.fit(replace(path, network=network), "sir", "bayes", seed=1)["bayes"] for path in paths]
        yield title
        for name, value in TRUTH.items():
            ratio = np.median([fit[name].estimate / value for fit in fits])
            covered = share([fit[name].lower <= value <= fit[name].upper for fit in fits])
            yield f"  {name}: covered in {covered}; median estimate {ratio:.3g} of the truth"
