"""How often 90% forecast bands cover a future that was held out, on 500 nodes with random rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import bayes_hc as hc
from benchmarks.tools import random_edges, share


def run() -> Iterator[str]:
    network, rng, rows = hc.load_network(random_edges(500, 6)), np.random.default_rng(1), []
    for seed in range(500):
        truth = {"mu": rng.uniform(0.5, 1.5), "beta": rng.uniform(0.02, 0.2), "delta": rng.uniform(0.1, 0.4)}
        whole = hc.simulate(network, "contact", truth, until=2, seed=seed)
        future = hc.forecast(
            hc.fit(replace(whole, end=1.0), methods="bayes", seed=seed), 1, runs=300, seed=seed
        ).summary()
        frame, row = whole.to_frame(), future.iloc[0]
        seen = {
            "prevalence": (frame.groupby("node")["state"].last() == "I").sum(),
            "infections": ((frame["time"] > 1) & (frame["state"] == "I")).sum(),
        }
        rows.append([row[f"{name}_lower"] <= count <= row[f"{name}_upper"] for name, count in seen.items()])
    yield "prevalence at the horizon: {}; new infections: {}".format(*map(share, np.transpose(rows)))
