"""How long a command takes to end after Ctrl-C, sent at several points of each kind of long work."""

import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import bayes_hc as hc
from benchmarks.tools import BAYES_HC, RATES, random_edges

DELAYS = (1, 2, 3, 4, 6, 8)  # seconds from the start
_LOGS = {"short": 300_000, "long": 2_000_000}  # events
_SIMULATE = "simulate --graph edges.csv --param mu=1 --param beta=0.1 --param delta=0.3 --out new.csv --events"
COMMANDS = {
    "simulating": f"{_SIMULATE} 400000000",
    "writing a log": f"{_SIMULATE} 10000000",
    "reading, tabulating and lad": "fit long.csv --graph edges.csv --method lad",
    "sampling": "fit short.csv --graph edges.csv --method class-bayes",
    "imputing": "fit visits.csv --graph edges.csv --snapshots",
    "counting classes": "classes --graph small.csv --model reversible",
    "a study": "study paper --out study",
}


def _seconds_to_end(command: str, folder: str, delay: float) -> float | None:
    """None if the command was done before the delay."""
    with subprocess.Popen(
        [*BAYES_HC, *command.split()],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        time.sleep(delay)
        if child.poll() == 0:
            return None
        began, _ = time.perf_counter(), child.send_signal(signal.SIGINT)
        said = child.communicate()[1].decode()
    if child.returncode not in (0, 130, -signal.SIGINT) or "Traceback" in said:
        raise AssertionError(f"{command} ended with {child.returncode}:\n{said}")
    return time.perf_counter() - began


def run() -> Iterator[str]:
    links = random_edges(10_000, 10)
    with TemporaryDirectory() as folder:
        logs = {name: hc.simulate(links, "contact", RATES, events=n, seed=1) for name, n in _LOGS.items()}
        logs["visits"] = hc.thin(logs["short"], "contact", 2)
        frames = {name: log.to_frame() for name, log in logs.items()} | {"edges": links, "small": random_edges(26, 4)}
        for name, frame in frames.items():
            frame.to_csv(Path(folder, f"{name}.csv"), index=False)
        for name, command in COMMANDS.items():
            waits = [wait for delay in DELAYS if (wait := _seconds_to_end(command, folder, delay)) is not None]
            yield f"{name}: at most {max(waits):.2f} s in {len(waits)} tries (target: a second or two)"
