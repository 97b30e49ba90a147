"""Jobs on a Dask cluster. Results come back to this machine, so the workers need no shared folder."""

import logging
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

from bayes_hc import __version__
from bayes_hc.core.errors import InputError
from bayes_hc.core.progress import announce
from bayes_hc.studies.local import Finished
from bayes_hc.studies.worker import Work, pack, perform_packed

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2_000
_KEPT = "Finished replicates are kept."


def run_on_dask(work: Work, jobs: Sequence[Any], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "bayes-hc[dask]"') from None
    packed = pack(work)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Start one with `dask scheduler`, and give the address "
            "that it prints."
        ) from None

    try:
        if not client.nthreads():
            announce(f"The scheduler has no workers yet. Start some with: dask worker {address} --nthreads 1")
        shared = client.submit(bytes, packed, pure=False)  # sent once, not with every job
        waiting = list(reversed(jobs))
        running: dict[Any, Any] = {}
        finished = distributed.as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT:
                job = waiting.pop()
                future = client.submit(perform_packed, shared, job, __version__, pure=False, priority=len(waiting))
                running[future] = job
                finished.add(future)
            future = next(finished)
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = None
            yield running.pop(future), result
    except (CancelledError, OSError, distributed.client.ClosedClientError):
        raise InputError(f"--scheduler {address}: the connection was lost. {_KEPT} Run it again to resume.") from None
    finally:
        log = logging.getLogger("distributed.client")  # it prints a traceback if closed while it tries to reconnect
        was_disabled, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = was_disabled
