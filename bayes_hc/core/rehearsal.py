"""A second process that fills the caches with what a first fit will need later, while this one compiles the rest."""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from bayes_hc.core.cache import cache_folder, can_write
from bayes_hc.core.progress import Progress

_PLANNED = ContextVar("rehearsal", default="")
_started: dict[str, subprocess.Popen[bytes]] = {}


@contextmanager
def planned(job: str) -> Iterator[None]:
    """If anything has to be compiled inside this block, that job of `api/rehearsals.py` starts beside it."""
    token = _PLANNED.set(job)
    try:
        yield
    finally:
        _PLANNED.reset(token)


def begin() -> None:
    job, is_python = _PLANNED.get(), Path(sys.executable or "").name.lower().startswith("python")
    if job and job not in _started and is_python and (os.cpu_count() or 1) > 1 and can_write(str(cache_folder())):
        places = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
        command, nowhere = [sys.executable, "-P", "-m", "bayes_hc.api.rehearsals", job], subprocess.DEVNULL
        with suppress(OSError):  # this process then compiles it all
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(places)}
            _started[job] = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment)
            atexit.register(_stop, _started[job])


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()


def is_running(job: str) -> bool:
    return job in _started and _started[job].poll() is None


def wait_for(job: str, task: str) -> None:
    progress, seconds = Progress(task), 0.0
    while is_running(job):
        with suppress(subprocess.TimeoutExpired):
            _started[job].wait(0.1)
        progress.count(int(seconds := seconds + 0.1), "s more")
