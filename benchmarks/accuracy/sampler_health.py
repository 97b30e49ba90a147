"""How often both posteriors sample well, with the paper's random rates, graphs and starting states."""

import itertools
import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

import bayes_hc as hc
from benchmarks.tools import share

METHODS = ("bayes", "class-bayes")


def _connected_random_graph(rng: np.random.Generator, size: int = 100) -> nx.Graph:
    while True:
        graph = nx.fast_gnp_random_graph(size, rng.uniform(0.2, 1) * math.log(size) / size, int(rng.integers(2**31)))
        if nx.is_connected(graph):
            return graph


def _replicate(number: int, model: str, events: int) -> list[tuple[bool, bool, bool]]:
    """For each method: whether it is healthy, whether at the first attempt, and whether unhealthy with no warning."""
    rng = np.random.default_rng([number, events, len(model)])
    graph = hc.power_grid() if number % 2 else _connected_random_graph(rng)
    truth = dict(zip(("mu", "beta", "delta"), rng.uniform(0, 3, 3), strict=True))
    path, rows = hc.simulate(graph, model, truth, events=events, infected=rng.uniform(), seed=number), []
    for fit in hc.fit(path, model, METHODS, seed=number).fits.values():
        mixed = all((p.r_hat or 9) <= 1.01 and min(p.ess_bulk, p.ess_tail) >= 400 for p in fit.parameters.values())
        healthy, warned = mixed and fit.divergences == 0, any("unhealthy" in text for text in fit.warnings)
        rows.append((healthy, healthy and fit.details["attempts"] == 1, not healthy and not warned))
    return rows


def run() -> Iterator[str]:
    cases = itertools.product(range(50), ("contact", "reversible"), (1000, 10_000))
    results = np.array([_replicate(*case) for case in cases])
    for method, (healthy, at_once, silent) in zip(METHODS, results.transpose(1, 2, 0), strict=True):
        yield f"{method}: healthy {share(healthy)}; at once {at_once.sum()}; unhealthy and silent {silent.sum()}"
