"""Unseen infection times as a PyMC user would write them: a parameter for each. It prints a summary as JSON.

python -m benchmarks.speed.plain_hidden hagelloch|tomato FOLDER nuts|metropolis DRAWS
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

LAYERS = ("household", "class1", "class2", "nothousehold")
START, FIRST_VISIT, LAST_VISIT = -14, 42, 98
# Log-normal priors, by the mean and sd of the logarithm
HAGELLOCH = {"mu": (-2, 1), "sigma": (-2, 1), "beta": (-6, 2), "shape[E]": (2.5, 1), "shape[I]": (2.5, 1)}
HAGELLOCH |= {f"delta[{layer}]": (-4, 2) for layer in LAYERS}


def hagelloch(folder: Path) -> tuple[list[str], Any]:
    times = pd.read_csv(folder / "events.csv").pivot(index="node", columns="state", values="time")
    onsets, removals = times["I"].to_numpy(), times["R"].to_numpy()
    links = np.zeros((len(LAYERS), len(times), len(times)))
    for matrix, layer in zip(links, LAYERS, strict=True):
        sources, targets = (times.index.get_indexer(x) for _, x in pd.read_csv(folder / f"edges_{layer}.csv").items())
        matrix[sources, targets] = matrix[targets, sources] = 1
    x = {name: pm.LogNormal(name, *prior, initval=np.exp(prior[0])) for name, prior in HAGELLOCH.items()}
    exposed = pm.Uniform("times", START, onsets, initval=onsets - 8)
    rates = sum(x[f"delta[{layer}]"] * matrix for layer, matrix in zip(LAYERS, links, strict=True))
    at_work = (exposed[:, None] > onsets) & (exposed[:, None] <= removals)
    spent = pt.clip(exposed[:, None], onsets, removals) - onsets
    hazard = (rates * spent).sum() + x["beta"] * (exposed - START).sum()
    pm.Potential("exposures", pt.log(x["beta"] + (rates * at_work).sum(axis=1)).sum() - hazard)
    pm.Potential("latent", pm.logp(pm.Gamma.dist(x["shape[E]"], x["shape[E]"] * x["sigma"]), onsets - exposed).sum())
    pm.Gamma("stays", x["shape[I]"], x["shape[I]"] * x["mu"], observed=removals - onsets)
    return list(HAGELLOCH), exposed


def tomato(folder: Path) -> tuple[list[str], Any]:
    seen = pd.read_csv(folder / "snapshots.csv").query("state == 'I'").groupby("node")["time"].min()
    nodes = pd.read_csv(folder / "nodes.csv", index_col="node")
    found, points = seen.reindex(nodes.index, fill_value=np.inf).to_numpy(), nodes[["x", "y"]].to_numpy()
    first, cases, healthy = (
        np.flatnonzero(own)
        for own in (found <= FIRST_VISIT, (found > FIRST_VISIT) & np.isfinite(found), np.isinf(found))
    )
    distances = np.linalg.norm(points[np.r_[cases, healthy], None] - points[np.r_[first, cases]], axis=2)
    delta, power = pm.Exponential("delta", 2, initval=0.002), pm.Exponential("power", 1, initval=2)
    pm.Deterministic("delta:log(distance)", -power)
    middles = found[cases] - np.random.default_rng(1).uniform(1, 13, len(cases))
    times = pm.Uniform("times", found[cases] - 14, found[cases], initval=middles)
    rates = delta * pt.exp(-power * np.log(np.where(distances > 0, distances, 1)))
    ends, begins = (
        pt.concatenate([times, np.full(len(healthy), LAST_VISIT)]),
        pt.concatenate([np.full(len(first), FIRST_VISIT), times]),
    )
    spent = pt.maximum(ends[:, None] - begins, 0)
    pm.Potential("infections", pt.log((rates * (spent > 0))[: len(cases)].sum(axis=1)).sum() - (rates * spent).sum())
    return ["delta", "delta:log(distance)"], times


def main(name: str, folder: str, sampler: str, draws: str) -> None:
    """Two chains on two cores. The time is that of tuning and drawing."""
    with pm.Model():
        names, times = {"hagelloch": hagelloch, "tomato": tomato}[name](Path(folder))
        options: dict[str, Any] = {"draws": int(draws), "tune": int(draws), "chains": 2, "cores": 2, "random_seed": 1}
        options |= {"step": [pm.Metropolis([times])]} if sampler == "metropolis" else {"init": "adapt_diag"}
        began = time.perf_counter()
        idata = pm.sample(**options, nuts_sampler="pymc", progressbar=False, compute_convergence_checks=False)
    seconds = idata["posterior"].attrs.get("sampling_time", time.perf_counter() - began)
    chains = {name: idata["posterior"][name].values for name in names}
    found = {name: (float(x.mean()), float(x.std()), float(az.ess(x, method="bulk"))) for name, x in chains.items()}
    print(json.dumps({"seconds": seconds, "parameters": found}))


if __name__ == "__main__":
    main(*sys.argv[1:])
