"""How kernels are compiled: with numba, cached on disk where a folder can be written."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache, partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from bayes_hc.core import rehearsal
from bayes_hc.core.cache import code_digest, is_private
from bayes_hc.core.progress import Progress, announce
from bayes_hc.kernels.late_code import as_helper, late_code
from bayes_hc.kernels.packing import Packed
from bayes_hc.model.durations.base import Duration
from bayes_hc.model.priors.base import Prior
from bayes_hc.model.terms.base import Term

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}


class _Watch(event.Listener):
    """Numba tells when a function is not in its cache. This explains the wait, and keeps it short."""

    def __init__(self) -> None:
        self._open: dict[Any, ExitStack] = {}
        self._count, self._progress = 0, Progress("Compiling")

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if not self._open and function in _ENTRIES:
            if not self._count:
                announce("Compiling kernels. Each is compiled when it is first needed, and then kept.")
            rehearsal.begin()
            self._open[function] = ExitStack()
            self._open[function].enter_context(late_code())

    def on_end(self, ended: Any) -> None:
        is_ours = bool(self._open)
        self._open.pop(ended.data["dispatcher"].py_func, ExitStack()).close()
        if is_ours:
            self._count += 1
            self._progress.count(self._count, "functions so far")


_ENTRIES: set[Any] = set()
event.register("numba:compile", _Watch())


def _cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """numba names a cache after its function, and notices no change in another file. So the name covers all code."""
    digest = "_" + code_digest(_cached, Term, Prior, Duration, function, *_modules_used(function))
    function.__qualname__ = function.__qualname__.removesuffix(digest) + digest
    with suppress(RuntimeError):  # numba found no folder for its cache
        folder = Path(numba.njit(cache=True)(function).stats.cache_path)
        if folder.is_relative_to(Path(__file__).parents[1]) or is_private(folder):
            return compiler(cache=True)(function)
    return compiler()(function)


def _modules_used(function: Callable[..., Any]) -> list[Any]:
    """The files of kernels that its own file imports from."""
    names = {str(getattr(value, "__module__", "")) for value in function.__globals__.values()}
    return [sys.modules[name] for name in sorted(names) if name.startswith("bayes_hc.kernels.")]


def _entry(function: F, allocates: bool) -> F:
    """Python calls it with its named tuples packed. For other kernels it is a part."""
    _ENTRIES.add(function)
    options = _OPTIONS | {"_nrt": allocates}
    inner = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    inner.__qualname__ = function.__qualname__
    dispatcher = cache(lambda: _cached(partial(numba.njit, nogil=True, **options), function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher()(*[Packed(given) if isinstance(given, tuple) else given for given in arguments])

    as_helper(call, inner, **options)
    return call  # type: ignore[return-value]


def one_of(functions: Sequence[Callable[..., Any]]) -> Callable[[int, float, tuple[float, ...]], float]:
    """A part `f(index, x, arguments)` that calls one of these plain functions, with x and the arguments it takes."""
    if not functions:
        return inlined(lambda index, x, arguments: 0.0)
    first, count, others = part(functions[0]), functions[0].__code__.co_argcount - 1, one_of(functions[1:])

    def call(index: int, x: float, arguments: tuple[float, ...]) -> float:
        return first(x, *arguments[:count]) if index == 0 else others(index - 1, x, arguments)

    call.__qualname__ = f"{first.__qualname__}_or_later_{len(functions)}"  # compiled code is linked by name
    return inlined(call)


def compiled(function: F) -> F:
    """Compile a function that may create arrays."""
    return _entry(function, True)


def kernel(function: F) -> F:
    """Compile a function that creates no array.

    It runs without reference counting, which otherwise dominates loops that pass tuples of arrays to helpers.
    """
    return _entry(function, False)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function, at once, for C code to call."""
    with late_code():
        return _cached(partial(numba.cfunc, signature, error_model="numpy", _nrt=True), function)


def part(function: F) -> F:
    """A kernel that only compiled code calls. It needs no wrapper for Python, which is most of the time to compile."""
    as_helper(function, function, **_OPTIONS, _nrt=False)
    return function


def inlined(function: F) -> F:
    """A part that is merged into its callers."""
    as_helper(function, function, **_OPTIONS | {"forceinline": True}, _nrt=False)
    return function


def aligned(array: Any) -> Any:
    """A copy that starts on a line of the processor's cache, so that no short record lies across two."""
    memory = np.empty(array.nbytes + 64, np.uint8)
    copy = memory[-memory.ctypes.data % 64 :][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy
