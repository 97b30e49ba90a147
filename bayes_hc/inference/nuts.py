"""One run of nutpie's NUTS on a density in the sampler's coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats
from bayes_hc.core.progress import Progress
from bayes_hc.inference.density import Density
from bayes_hc.inference.stack import library
from bayes_hc.inference.transform import Geometry, pull_back, to_parameters

CHAINS = 4
_STATISTICS = {  # nutpie's names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Effort:
    tune: int
    draws: int
    target_accept: float


@dataclass(frozen=True, eq=False)
class Chains:
    """`draws` is [chain, draw, parameter], and each statistic is [chain, draw]."""

    draws: Floats
    statistics: dict[str, Any]

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum()) if "diverging" in self.statistics else 0


def run_nuts(density: Density, geometry: Geometry, effort: Effort, seed: int, task: str) -> Chains:
    size, progress, calls = len(geometry.order), Progress(task), [0]

    def log_density(z: Floats) -> tuple[float, Floats]:
        x, volume = to_parameters(z, geometry)
        value, gradient = density(x[:, 0].copy())
        return pull_back(float(value), gradient, x, volume)

    def parameters(z: Floats) -> dict[str, Floats]:
        calls[0] += 1
        return {"x": to_parameters(z, geometry)[0][:, 0].copy()}

    parameters(np.zeros(size))  # compile in this thread, where Ctrl-C is heard
    log_density(np.zeros(size))
    model = library("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: parameters,
        [np.dtype(np.float64)],
        [(size,)],
        ["x"],
        make_initial_point_fn=lambda chain_seed: np.random.default_rng(chain_seed).uniform(-2, 2, size),
    )
    # One core, because the density holds Python's global lock. Not blocking, because then nutpie would take Ctrl-C as
    # a request for the draws so far.
    sampler = library("nutpie").sample(
        model,
        draws=effort.draws,
        tune=effort.tune,
        target_accept=effort.target_accept,
        chains=CHAINS,
        cores=1,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    try:
        while True:
            try:
                trace = sampler.wait(timeout=0.5)
                break
            except TimeoutError:
                progress.update(calls[0], CHAINS * (effort.tune + effort.draws))
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    statistics = {ours: trace["sample_stats"][theirs].values for theirs, ours in _STATISTICS.items()}
    return Chains(trace["posterior"]["x"].values, statistics)
