"""How often `compare` puts the true model first, on 10^4 events on the power grid."""

from collections.abc import Iterator

import numpy as np

import bayes_hc as hc
from benchmarks.tools import share

RANGES = {
    "contact": {"mu": (0.5, 1.5), "beta": (0.05, 0.2), "delta": (0.3, 0.8)},
    "reversible": {"mu": (0.5, 1.5), "beta": (0.1, 0.3), "delta": (1.8, 2.5)},
    "no-network": {"mu": (0.5, 1.5), "beta": (0.2, 1.0)},
}


def run() -> Iterator[str]:
    grid, rng, rows = hc.load_network(hc.power_grid()), np.random.default_rng(1), []
    for seed in range(100):
        model = list(RANGES)[seed % 3]
        truth = {name: rng.uniform(*limits) for name, limits in RANGES[model].items()}
        result = hc.compare(hc.simulate(grid, model, truth, events=10_000, seed=seed), seed=seed)
        rows.append(
            (model, result.ranking[0] == model, max(result.scores, key=lambda n: result.scores[n]["elpd"]) == model)
        )
    yield f"first in the ranking: {share([row[1] for row in rows])}; highest score: {share([row[2] for row in rows])}"
    for model in RANGES:
        yield f"{model}: first in {share([row[1] for row in rows if row[0] == model])}"
