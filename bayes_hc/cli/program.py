"""The command as a whole process, which may set what a library must leave alone."""

import gc
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from bayes_hc.cli.main import main

INTERRUPTED = 130
_PATIENCE = 1.0  # seconds


def run() -> int:
    gc.set_threshold(100_000)  # searching the libraries' many objects for garbage would take about a second
    ctrl_c = _CtrlC()
    try:
        return main()
    except BaseException:
        if not ctrl_c.pressed:  # a library may have turned it into an error of another kind
            raise
        ctrl_c.say_so()
        with suppress(OSError):
            sys.stdout.flush()
        return INTERRUPTED
    finally:
        gc.freeze()


class _CtrlC:
    """Python hears Ctrl-C only between calls, and one linear programme can take minutes. So a thread listens too.

    Leaving in the middle of a call is safe, since results are written under another name and then moved into place.
    """

    def __init__(self) -> None:
        self.pressed, self._said = False, False
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            heard, told = socket.socketpair()
            told.setblocking(False)
            signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)
            signal.signal(signal.SIGINT, self._raise)
            threading.Thread(target=self._watch, args=(heard,), daemon=True).start()

    def _raise(self, *_: Any) -> None:
        self.pressed, sys.unraisablehook = True, lambda _: None  # in a library's callback it would only be printed
        raise KeyboardInterrupt

    def _watch(self, heard: socket.socket) -> None:
        while heard.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_PATIENCE)
        self.say_so()
        os._exit(INTERRUPTED)

    def say_so(self) -> None:
        if not self._said:
            self._said = True
            print("bayes-hc: interrupted", file=sys.stderr, flush=True)
