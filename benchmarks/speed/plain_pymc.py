"""The contact process's posterior as a PyMC user would write it. As a script it takes a node table's CSV file."""

import logging
import sys
from typing import Any

import pandas as pd
import pymc as pm

NAMES = ["mu", "beta", "delta"]


def sample(table: pd.DataFrame, seed: int) -> Any:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    features, counts, dwell_times = (table[columns].to_numpy() for columns in (NAMES, "count", "dwell_time"))
    lams = dwell_times @ features / (10 * (counts.sum() + 1))  # bayes_hc's default priors
    with pm.Model():
        rates = features @ pm.math.stack([pm.Exponential(name, lam) for name, lam in zip(NAMES, lams, strict=True)])
        pm.Poisson("counts", rates * dwell_times, observed=counts)
        return pm.sample(chains=4, random_seed=seed, progressbar=False)


if __name__ == "__main__":
    posterior = sample(pd.read_csv(sys.argv[1]), 1)["posterior"]
    print(*(float(posterior[name].mean()) for name in NAMES))
