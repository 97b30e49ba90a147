"""How often the checks of waiting times and of neighbours reject, at the 5% level."""

import heapq
from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

import bayes_hc as hc
from benchmarks.tools import RATES, share


def gamma_outbreak(graph: nx.Graph, shape: float, rng: np.random.Generator) -> hc.Trajectory:
    """SIR by first passage times, with an infectious period that is Gamma with mean 1. It is cut off at time 10."""
    rows, queue, done = [], sorted((rng.exponential(20), node) for node in graph), set()
    while queue and queue[0][0] < 10:
        time, node = heapq.heappop(queue)
        if node not in done:
            done.add(node)
            period = rng.gamma(shape, 1 / shape)
            rows += [(time, node, "I"), (time + period, node, "R")]
            for other in graph[node]:
                if (delay := rng.exponential(1.5)) < period:
                    heapq.heappush(queue, (time + delay, other))
    return hc.load(pd.DataFrame(rows, columns=["time", "node", "state"]), graph, start=0, end=10)


def run() -> Iterator[str]:
    grid = hc.power_grid()
    network, reversible = hc.load_network(grid), RATES | {"delta": 2}
    cases = {
        "contact, 1,000 events": (
            "contact",
            lambda seed: hc.simulate(network, "contact", RATES, events=1000, seed=seed),
        ),
        "reversible, 1,000 events": (
            "reversible",
            lambda seed: hc.simulate(network, "reversible", reversible, events=1000, seed=seed),
        ),
        "SIR, exponential period": ("sir", lambda seed: gamma_outbreak(grid, 1, np.random.default_rng(seed))),
        "SIR, Gamma period of shape 4": ("sir", lambda seed: gamma_outbreak(grid, 4, np.random.default_rng(seed))),
    }
    for name, (model, make) in cases.items():
        checks = [hc.check(hc.fit(make(seed), model, "mle")) for seed in range(400)]
        rejected = {
            kind: share([check[kind].passed is False for check in checks]) for kind in ("residuals", "neighbours")
        }
        yield f"{name}: residuals {rejected['residuals']}, neighbours {rejected['neighbours']}"
