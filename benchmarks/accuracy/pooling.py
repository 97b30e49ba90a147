"""30 small outbreaks whose rates vary: the error of each one's rates, by the three kinds of pooling."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

import bayes_hc as hc
from benchmarks.tools import share

MEDIANS, SPREAD = {"mu": 1.0, "beta": 0.1, "delta": 0.25}, 0.5
STUDIES, RETRY_STUDIES, OUTBREAKS = 10, 40, 30


def run() -> Iterator[str]:
    network, rng = hc.load_network(nx.complete_graph(8)), np.random.default_rng(1)
    errors: dict[str, list[float]] = {"pooled": [], "separate": [], "partial": []}
    unhealthy, attempts, events = [], [], []
    for study in range(RETRY_STUDIES):
        truths = [
            {name: rng.lognormal(np.log(median), SPREAD) for name, median in MEDIANS.items()} for _ in range(OUTBREAKS)
        ]
        paths = [
            hc.simulate(network, "contact", truth, until=5, infected=0.25, seed=int(rng.integers(2**31)))
            for truth in truths
        ]
        for pooling, found in errors.items() if study < STUDIES else [("partial", [])]:
            report = hc.fit(paths, methods="bayes", pooling=pooling, seed=study, check=False)
            gaps = [
                np.log(report["bayes"][name if pooling == "pooled" else f"{name}[{number}]"].estimate / value)
                for number, truth in enumerate(truths, start=1)
                for name, value in truth.items()
            ]
            found.append(float(np.sqrt(np.mean(np.square(gaps)))))
        unhealthy.append(any(notice.code == "unhealthy" for notice in report.notices))
        attempts = [*attempts, report["bayes"].details["attempts"]]
        events.append(report.data["events"] / OUTBREAKS)
    yield f"{STUDIES} studies, with {np.mean(events):.0f} events per outbreak. Root mean square error of log rates:"
    for pooling, found in errors.items():
        yield f"{pooling}: {np.mean(found):.3f} ± {np.std(found, ddof=1) / np.sqrt(STUDIES):.3f}"
    best = (np.argmin(list(errors.values()), axis=0) == 2).sum()
    yield f"partial pooling is best in {best}"
    retries = share([count > 1 for count in attempts])
    yield f"it needs a retry in {retries} (target 5%), and ends unhealthy in {sum(unhealthy)}"
