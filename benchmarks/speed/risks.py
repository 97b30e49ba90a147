"""Covariates, distance and mixing: the tomato virus, a population that all mixes, and farms on a map."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tools import BAYES_HC, agree, process, shared_data

TOMATO = {"delta": (0.00250, 0.00022), "delta:log(distance)": (-2.154, 0.135)}  # another sampler's mean and sd


def tomato_command(folder: Path) -> tuple[object, ...]:
    flags = "--snapshots", "--model=si", "--start=42", "--end=98", "--fix=beta=0", "--coordinates=x,y"
    priors = "--prior=delta=Exponential(2)", "--prior=delta:log(distance)=-Exponential(1)"
    files = folder / "snapshots.csv", "--nodes", folder / "nodes.csv"
    return *BAYES_HC, "fit", *files, *flags, *priors, "--covariate=delta=log(distance)"


def _tomato(folder: Path) -> Iterator[str]:
    done = process(*tomato_command(folder), "--seed=1", "--json")
    yield "the tomato virus, beside another sampler:"
    for name, p in json.loads(done.output)["fits"]["bayes"]["parameters"].items():
        mean, sd = TOMATO[name]
        agree(f"the means of {name}", [p["estimate"]], [mean], 4 * p["mcse"] + 0.05 * sd)
        yield (
            f"  {name} {p['estimate']:.4g} ± {p['mcse']:.2g}, sd {p['sd']:.3g} (reference {mean:g}, sd {sd:g}); "
            f"R-hat {p['r_hat']:.3f}, ESS {min(p['ess_bulk'], p['ess_tail']):.0f}"
        )


def _outbreak(size: int, cases: int, pressure: Callable[[int], np.ndarray], rng: np.random.Generator) -> pd.DataFrame:
    """SI from ten nodes, by Gillespie's method. `pressure` gives the rate from one node on each."""
    rates, healthy, time, rows = np.zeros(size), np.ones(size, bool), 0.0, []
    for count in range(cases):
        node = count
        if count >= 10:
            sums = np.cumsum(rates * healthy)
            time, node = time + rng.exponential(1 / sums[-1]), int(np.searchsorted(sums, rng.uniform(0, sums[-1])))
        healthy[node] = False
        rates += pressure(node)
        rows.append((time, node, "I"))
    return pd.DataFrame(rows, columns=["time", "node", "state"])


def _fitted(log: pd.DataFrame, nodes: pd.DataFrame, truth: dict[str, float], *flags: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(events := Path(folder, "log.csv"), index=False)
        nodes.to_csv(table := Path(folder, "nodes.csv"), index=False)
        command = *BAYES_HC, "fit", events, "--nodes", table, "--model=si", "--method=mle", "--json", *flags
        done = min(process(*command) for _ in range(2))
        reading = process(BAYES_HC[0], "-c", f"import pandas; pandas.read_csv({str(events)!r})", repeats=3)
    found = [json.loads(done.output)["fits"]["mle"]["parameters"][name] for name in truth]
    agree(
        "the estimates and the truth", [p["estimate"] for p in found], [*truth.values()], [4 * p["sd"] for p in found]
    )
    ratio = done.seconds / reading.seconds
    return f"{done.seconds:.1f} s ({ratio:.0f}x reading the log with pandas), {done.peak_bytes / 1e9:.2f} GB"


def mixing(size: int, cases: int) -> Iterator[str]:
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({"node": range(size), "old": rng.integers(2, size=size)})
    rates = np.exp(0.5 * nodes["old"].to_numpy()) / size
    log, title = _outbreak(size, cases, lambda _: rates, rng), f"{size:,} nodes who all mix, {cases:,} cases"
    yield f"{title}: {_fitted(log, nodes, {}, '--mixing=all/size')} (target: seconds)"
    truth = {"delta[all]": 1, "delta:old": 0.5}
    yield f"  with a covariate: {_fitted(log, nodes, truth, '--mixing=all/size', '--covariate=delta=old')}"


def farms(size: int, cases: int) -> Iterator[str]:
    rng = np.random.default_rng(1)
    points = rng.uniform(0, size**0.5, (size, 2))
    nodes = pd.DataFrame({"node": range(size), "x": points[:, 0], "y": points[:, 1]})
    log = _outbreak(size, cases, lambda node: 0.01 * np.hypot(*(points - points[node]).T).clip(1e-9) ** -2.5, rng)
    flags, truth = (
        ("--coordinates=x,y", "--covariate=delta=log(distance)"),
        {"delta": 0.01, "delta:log(distance)": -2.5},
    )
    yield f"{size:,} farms with a kernel, {cases:,} cases: {_fitted(log, nodes, truth, *flags)} (target: 60 s, 2 GB)"


def run() -> Iterator[str]:
    if folder := shared_data("tswv"):
        yield from _tomato(folder)
    yield from mixing(50_000, 30_000)
    yield from farms(10_000, 1_000)
