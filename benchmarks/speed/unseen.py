"""Fits with unseen changes: how the time per sweep grows, and the memory for 10,000 nodes."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import bayes_hc as hc
from bayes_hc.data.observations import Observations
from bayes_hc.inference.imputation.priors import starting_values
from bayes_hc.inference.imputation.proposing import ProposingChain
from bayes_hc.inference.panels.scales import rough_from
from bayes_hc.inference.pipeline import prepare
from bayes_hc.inference.request import Request
from bayes_hc.model.builtin import BUILT_IN
from benchmarks.outbreaks import KINDS
from benchmarks.tools import BAYES_HC, process, random_edges, timed

HAGELLOCH = Path(__file__).parents[2] / "notebooks" / "data" / "hagelloch"
LAYERS = ("household", "class1", "class2", "nothousehold")
LATENT = "--model=seir", "--unseen=E", "--duration=E=gamma", "--duration=I=gamma", "--start=-14"


def hagelloch_command() -> tuple[object, ...]:
    return (
        *BAYES_HC,
        "fit",
        HAGELLOCH / "events.csv",
        *(f"--graph={name}={HAGELLOCH}/edges_{name}.csv" for name in LAYERS),
    )


def _sweep(nodes: int, degree: int) -> tuple[float, int]:
    """Of a study of removals, and its number of cases."""
    kind = KINDS["removals only"]
    path = kind.log(hc.load_network(random_edges(nodes, degree)), kind.truth | {"delta": 0.5 / degree}, 1)
    model = replace(BUILT_IN[kind.model], durations=kind.durations)
    evidence, settings = prepare(Observations({"": path}, unseen=["I"]), model, Request(fix=kind.options()["fix"]))
    start = starting_values(evidence.panel, settings, rough_from(evidence.defaults, settings))
    chain = ProposingChain(evidence.panel, settings, start, 1, entries=evidence.gaps.joined, unseen=["I"])
    chain.begin(20)
    return timed(lambda: chain.run(5, np.zeros(0), 1), 5)[0] / 5, evidence.data["events"]


def _large(title: str, until: float, folder: str) -> str:
    kind, edges = KINDS[title]._replace(until=until), random_edges(10_000, 6)
    path = kind.log(hc.load_network(edges), kind.truth | {"beta": 0.0005}, 1, 0.01)
    path.to_frame().to_csv(log := Path(folder, "log.csv"), index=False)
    edges.to_csv(graph := Path(folder, "edges.csv"), index=False)
    flags = [f"--unseen={state}" for state in kind.gaps["unseen"]] + [f"--duration={s}=gamma" for s in kind.durations]
    flags += [f"--fix={name}={kind.truth[name]}" for name in kind.known]
    done = process(
        *BAYES_HC, "fit", log, "--graph", graph, "--model", kind.model, "--end", until, *flags, "--seed=1", "--json"
    )
    report = json.loads(done.output)
    health = "unhealthy" if any(notice["code"] == "unhealthy" for notice in report["notices"]) else "healthy"
    cases = len(set(path.nodes[path.times > 0]))
    title += f", 10,000 nodes and {cases:,} cases"
    return f"{title}: {done.peak_bytes / 1e9:.2f} GB (target 2), {done.seconds:.0f} s, {health}"


def run() -> Iterator[str]:
    base, cases = _sweep(1000, 6)
    yield f"a sweep of 1,000 nodes with mean degree 6 and {cases} removals takes {1000 * base:.1f} ms. Beside that,"
    for name, sizes in {"nodes and edges": (10_000, 6), "edges": (1000, 60)}.items():
        took, count = _sweep(*sizes)
        yield f"10x the {name} ({count:,} removals): {took / base:.1f}x"
    with tempfile.TemporaryDirectory() as folder:
        yield _large("onset and recovery", 28, folder)
        yield _large("removals only", 10, folder)
