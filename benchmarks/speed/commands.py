"""Whole processes, after a first run on this machine: the default fit, and --help."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx

import bayes_hc as hc
from benchmarks.tools import BAYES_HC, agree, grid_path, process


def run() -> Iterator[str]:
    path = grid_path(1)
    with TemporaryDirectory() as folder:
        events, edges, table = (Path(folder, f"{name}.csv") for name in ("events", "edges", "table"))
        path.to_frame().to_csv(events, index=False)
        nx.to_pandas_edgelist(hc.power_grid()).to_csv(edges, index=False)
        hc.node_table(path).to_frame().to_csv(table, index=False)
        commands = [
            (*BAYES_HC, "fit", events, "--graph", edges, "--seed", 1, "--json"),
            (sys.executable, Path(__file__).with_name("plain_pymc.py"), table),
        ]
        for command in commands:
            process(*command)
        ours, theirs = (process(*command, repeats=3) for command in commands)
    fits = json.loads(ours.output)["fits"]
    found, means = fits["bayes"]["parameters"].values(), [float(word) for word in theirs.output.split()[-3:]]
    agree("the means", [p["estimate"] for p in found], means, [0.15 * p["sd"] for p in found])
    yield (
        f"fit by {len(fits)} methods: {ours.seconds / theirs.seconds:.2f} of a plain PyMC script (target at most 0.7): "
        f"{ours.seconds:.1f} s against {theirs.seconds:.1f} s"
    )
    ours, theirs = process(*BAYES_HC, "--help", repeats=11), process(sys.executable, "-c", "import numpy", repeats=11)
    yield (
        f"--help: {ours.seconds / theirs.seconds:.2f}x importing numpy (target at most 2x): "
        f"{ours.seconds:.3f} s against {theirs.seconds:.3f} s"
    )
