"""Simulation-based calibration of the imputing sampler, on a connected graph of 30 nodes with six snapshots."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import bayes_hc as hc
from benchmarks.tools import random_edges

GAMMAS = {"mu": (6, 6), "beta": (4, 20), "delta": (4, 12)}
REPLICATES, DRAWS, BINS = 120, 49, 10


def run() -> Iterator[str]:
    network, rng = hc.load_network(random_edges(30, 4)), np.random.default_rng(1)
    priors = {name: f"Gamma{arguments}" for name, arguments in GAMMAS.items()}
    ranks: dict[str, list[list[int]]] = {"imputed": [], "read as exact events": []}
    for seed in range(REPLICATES):
        truth = {name: rng.gamma(shape, 1 / rate) for name, (shape, rate) in GAMMAS.items()}
        visits = hc.thin(hc.simulate(network, "contact", truth, until=3, infected=0.3, seed=seed), "contact", 0.6)
        for found, path in zip(ranks.values(), (visits, hc.load(visits.to_frame(), network)), strict=True):
            draws = hc.fit(path, methods="bayes", priors=priors, seed=seed).draws
            found.append([(d[np.arange(DRAWS) * len(d) // DRAWS] < truth[name]).sum() for name, d in draws.items()])
    for title, found in ranks.items():
        counts = [np.bincount(column * BINS // (DRAWS + 1), minlength=BINS) for column in np.transpose(found)]
        tests = (f"{name} p = {stats.chisquare(row).pvalue:.2g}" for name, row in zip(GAMMAS, counts, strict=True))
        yield f"{title}: uniformity of {REPLICATES} ranks: {', '.join(tests)}"
