"""Many households and many groups, as whole commands; and how time and memory grow with those, visits and cases."""

import itertools
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_hc as hc
from benchmarks.outbreaks import KINDS
from benchmarks.speed.imputing import GAP, truth_at
from benchmarks.tools import BAYES_HC, Process, agree, process, random_edges

Command = Sequence[object]


def _fit(folder: Path, log: pd.DataFrame, edges: pd.DataFrame) -> Command:
    own = Path(tempfile.mkdtemp(dir=folder))
    log.to_csv(own / "log.csv", index=False)
    edges.to_csv(own / "edges.csv", index=False)
    return *BAYES_HC, "fit", own / "log.csv", "--graph", own / "edges.csv", "--seed=1", "--json"


def _households(folder: Path, count: int, as_one: bool = False) -> Command:
    pairs = [(4 * home + a, 4 * home + b) for home in range(count) for a, b in itertools.combinations(range(4), 2)]
    edges, rates = pd.DataFrame(pairs, columns=["source", "target"]), {"mu": 0.3, "beta": 0.01, "delta": 0.2}
    log = hc.simulate(edges, "sir", rates, until=30, infected=range(0, 4 * count, 4), seed=1).to_frame()
    flags = "--model=sir", "--end=30", "--method=mle"
    if as_one:
        return *_fit(folder, log, edges), *flags
    log["home"], edges["home"] = log["node"].astype(int) // 4, edges["source"] // 4
    return *_fit(folder, log, edges), *flags, "--trajectory=home"


def _groups(folder: Path, count: int) -> Command:
    """Of ten nodes and about 90 events each."""
    edges, nodes = random_edges(10 * count, 6), folder / f"nodes{count}.csv"
    log = hc.simulate(edges, "contact", {"mu": 1, "beta": 0.1, "delta": 0.3}, until=10, infected=0.3, seed=1)
    pd.DataFrame({"node": range(10 * count), "farm": np.arange(10 * count) // 10}).to_csv(nodes, index=False)
    return *_fit(folder, log.to_frame(), edges), "--nodes", nodes, "--by=delta=farm"


def _visits(folder: Path, count: int) -> Command:
    edges = random_edges(300, 6)
    path = hc.simulate(edges, "contact", truth_at(6), until=GAP * count, infected=0.3, seed=1)
    return *_fit(folder, hc.thin(path, "contact", GAP).to_frame(), edges), "--snapshots"


def _cases(folder: Path, nodes: int) -> Command:
    kind, edges = KINDS["onset and recovery"], random_edges(nodes, 6)
    flags = "--model=seir", "--unseen=E", "--duration=E=gamma", "--duration=I=gamma", f"--end={kind.until}"
    return *_fit(folder, kind.log(hc.load_network(edges), kind.truth, 1).to_frame(), edges), *flags


def _growth(title: str, command: Callable[[int], Command], size: int) -> str:
    """The smaller runs twice, and so compiles."""
    small, large = min(process(*command(size)) for _ in range(2)), process(*command(10 * size))
    ratios = f"{large.seconds / small.seconds:.1f}x the time and {large.peak_bytes / small.peak_bytes:.1f}x the memory"
    return f"{size:,} to {10 * size:,} {title}: {ratios} (target 13x), to {_cost(large)}"


def _cost(done: Process) -> str:
    is_healthy = all(notice["code"] != "unhealthy" for notice in json.loads(done.output)["notices"])
    return f"{done.seconds:.1f} s and {done.peak_bytes / 1e9:.2f} GB" + ", unhealthy" * (not is_healthy)


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one, many = (process(*_households(folder, 5000, as_one), repeats=3) for as_one in (True, False))
        found = (
            [p["estimate"] for p in json.loads(x.output)["fits"]["mle"]["parameters"].values()] for x in (one, many)
        )
        agree("the two fits", *found, 1e-9)
        yield f"5,000 households: {many.seconds / one.seconds:.1f}x one network (target 3x), {_cost(many)}"
        yield _growth("households", lambda count: _households(folder, count), 5000)
        yield _growth("groups by mle", lambda count: (*_groups(folder, count), "--method=mle"), 200)
        yield _growth("groups by default (target 60 s)", lambda count: _groups(folder, count), 200)
        yield _growth("visits", lambda count: _visits(folder, count), 20)
        yield _growth("nodes with unseen exposure, most of them cases", lambda count: _cases(folder, count), 100)
