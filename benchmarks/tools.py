"""Clocks, inputs and wording that the jobs share."""

import math
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayes_hc as hc

RATES = {"mu": 1.0, "beta": 0.1, "delta": 0.3}
BAYES_HC = (sys.executable, "-m", "bayes_hc")

# A child's peak memory counts that of its parent, so a small process stands between.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), status)
"""


class Process(NamedTuple):
    seconds: float
    peak_bytes: int
    output: str


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    stack = f"Python {platform.python_version()}, PyMC {version('pymc')}"
    return f"{os.cpu_count()} cores of {names[0] if names else platform.processor()}; {stack}"


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        began, result = time.perf_counter(), function()
        times.append(time.perf_counter() - began)
    return median(times), result


def process(*command: object, repeats: int = 1) -> Process:
    """Run a whole process, and return the run with the median time."""
    runs = []
    for _ in range(repeats):
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True
        )
        output, _, last = done.stdout.rstrip().rpartition("\n")
        if done.returncode or last.split()[2] != "0":
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        runs.append(Process(float(last.split()[0]), int(last.split()[1]), output))
    return sorted(runs)[repeats // 2]


def agree(what: str, ours: Sequence[float], theirs: Sequence[float], tolerance: Any) -> None:
    if not (np.abs(np.subtract(ours, theirs)) <= tolerance).all():
        raise AssertionError(f"{what} disagree: {ours} and {theirs}")


def random_edges(nodes: int, degree: int, seed: int = 1) -> pd.DataFrame:
    """A ring, so that every node has an edge, and distinct random chords up to the mean degree."""
    ring, count = np.arange(nodes), nodes * degree // 2
    pairs = np.vstack(
        [np.column_stack([ring, np.roll(ring, 1)]), np.random.default_rng(seed).integers(nodes, size=(count, 2))]
    )
    frame = pd.DataFrame(np.sort(pairs), columns=["source", "target"])
    return frame.query("source != target").drop_duplicates().head(count).reset_index(drop=True)


def grid_path(seed: int, events: int = 10_000) -> hc.Trajectory:
    return hc.simulate(hc.power_grid(), "contact", RATES, events=events, seed=seed)


def share(flags: Sequence[Any]) -> str:
    """A proportion with its Monte Carlo error."""
    mean = float(np.mean(flags))
    return f"{int(np.sum(flags))} of {len(flags)} ({mean:.1%} ± {math.sqrt(mean * (1 - mean) / len(flags)):.1%})"


def shared_data(name: str) -> Any:
    """A folder of the public data that the tests also read, or None with a notice."""
    folder = Path(os.environ.get("BAYES_HC_DATA") or Path(__file__).parents[2] / "shared" / "data") / name
    if not folder.is_dir():
        print(f"  {name} is left out: put the reference data in ../shared/data, or set BAYES_HC_DATA")
    return folder if folder.is_dir() else None
