"""The command as a whole process, which may set what a library must leave alone."""

import gc
import os
import signal
import socket
import sys
import threading
import time
from typing import Any

from bayes_hc.cli.main import INTERRUPTED, main

_PATIENCE = 1.0  # seconds


def run() -> int:
    gc.set_threshold(100_000)  # searching the libraries' many objects for garbage would take about a second
    _leave_soon_after_ctrl_c()
    try:
        return main()
    finally:
        gc.freeze()


def _leave_soon_after_ctrl_c() -> None:
    """Python hears Ctrl-C only between calls, and one sort or linear programme can take minutes.

    Leaving in the middle of one is safe, since results are written under another name and then moved into place.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while heard.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_PATIENCE)
        if not INTERRUPTED.is_set():
            print("bayes-hc: interrupted", file=sys.stderr, flush=True)
        os._exit(130)

    def report_unraisable(lost: Any) -> None:
        """A Ctrl-C that lands in a library's callback cannot be raised, but `watch` has heard it."""
        if lost.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(lost)

    sys.unraisablehook = report_unraisable
    threading.Thread(target=watch, daemon=True).start()
