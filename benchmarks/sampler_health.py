"""How often both posteriors sample well, with the paper's random rates, graphs and starting states.

python benchmarks/sampler_health.py [REPLICATES]      # per process and length; 50 gives 200 fits
"""

import itertools
import math
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd

import bayes_hc as hc


def connected_random_graph(rng: np.random.Generator, size: int = 100) -> nx.Graph:
    while True:
        graph = nx.fast_gnp_random_graph(size, rng.uniform(0.2, 1) * math.log(size) / size, int(rng.integers(2**31)))
        if nx.is_connected(graph):
            return graph


def replicate(model: str, events: int, number: int) -> list[dict[str, object]]:
    rng = np.random.default_rng([number, events, len(model)])
    graph = hc.power_grid() if number % 2 else connected_random_graph(rng)
    truth = dict(zip(("mu", "beta", "delta"), rng.uniform(0, 3, 3), strict=True))
    path = hc.simulate(graph, model, truth, events=events, infected=rng.uniform(), seed=number, progress=False)
    rows = []
    for method in ("bayes", "class-bayes"):
        began = time.perf_counter()
        fit = hc.fit(path, model, method, seed=number, progress=False)[method]
        mixed = all(p.r_hat <= 1.01 and min(p.ess_bulk, p.ess_tail) >= 400 for p in fit.parameters.values())
        healthy = mixed and fit.divergences == 0
        rows.append(
            {
                "method": method,
                "model": model,
                "events": events,
                "healthy": healthy,
                "at first attempt": healthy and fit.details["attempts"] == 1,
                "unhealthy and silent": not healthy and not any("unhealthy" in text for text in fit.warnings),
                "seconds": time.perf_counter() - began,
            }
        )
    return rows


if __name__ == "__main__":
    cases = itertools.product(
        range(int(sys.argv[1]) if sys.argv[1:] else 50), ("contact", "reversible"), (1000, 10_000)
    )
    results = pd.DataFrame([row for number, model, events in cases for row in replicate(model, events, number)])
    print(results.groupby(["method", "model", "events"]).mean().round(3).to_string(), end="\n\n")
    print(results.drop(columns=["model", "events"]).groupby("method").mean().round(3).to_string())
