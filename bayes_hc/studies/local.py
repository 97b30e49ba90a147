"""Jobs on this machine's cores.

The workers are fresh interpreters that never import the caller's script, so it needs no `__main__` guard, and a
notebook serves as well. They end when the caller does, even if it is killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

from bayes_hc.studies.worker import Work, pack, perform

_ATTEMPTS = 2
Finished = Generator[tuple[Any, Any], None, None]  # each job with its result, or with None if it killed its workers


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(work: Work, jobs: Sequence[Any]) -> Finished:
    for job in jobs:
        yield job, perform(work, job)


def run_on_processes(work: Work, jobs: Sequence[Any], count: int) -> Finished:
    packed = pack(work)
    answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
    waiting = [(job, 1) for job in reversed(jobs)]
    busy: dict[_Worker, tuple[Any, int]] = {}
    workers: list[_Worker] = []
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                if not idle:
                    workers.append(_Worker(packed, answers))
                    idle.append(workers[-1])
                worker = idle.pop()
                busy[worker] = waiting.pop()
                worker.send(pickle.dumps(busy[worker][0]))
            worker, answer = answers.get()
            if worker not in busy:  # it died with nothing to do
                idle.remove(worker)
                continue
            job, attempt = busy.pop(worker)
            if isinstance(answer, Exception):
                raise answer
            if answer is not None:
                idle.append(worker)
            if answer is None and attempt < _ATTEMPTS:
                waiting.append((job, attempt + 1))
            else:
                yield job, answer
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """Puts each of its answers in a queue, and then None when it dies."""

    def __init__(self, packed: bytes, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", "bayes_hc.studies.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths},
        )
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()
        self.send(packed)

    def _listen(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        with self._process.stdout as source, suppress(Exception):
            while True:
                answers.put((self, pickle.load(source)))
        answers.put((self, None))

    def send(self, request: bytes) -> None:
        with suppress(OSError):  # it has died, and its listener says so
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
