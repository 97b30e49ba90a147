"""The wait for compiling: a first fit with empty caches, less the same fit again."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

from benchmarks.speed.unseen import hagelloch_command
from benchmarks.tools import BAYES_HC, process, shared_data


def run() -> Iterator[str]:
    commands = {"the default fit of Hagelloch": (*hagelloch_command(), "--model=sir")}
    if cattle := shared_data("ecoli_cattle"):
        commands["then snapshots"] = (
            *BAYES_HC,
            "fit",
            cattle / "panel.csv",
            "--graph",
            cattle / "edges.csv",
            "--snapshots",
        )
    with tempfile.TemporaryDirectory() as folder:
        places = {"NUMBA_CACHE_DIR": f"{folder}/numba", "BAYES_HC_CACHE": f"{folder}/own"}
        with mock.patch.dict(os.environ, places | {"PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor"}):
            for title, command in commands.items():
                cold, warm = (process(*command, "--seed=1").seconds for _ in range(2))
                yield f"{title}: {cold - warm:.0f} s of compiling (target 20), {cold / warm:.1f}x a run of {warm:.1f} s"
