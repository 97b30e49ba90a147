"""Machine code only for the functions that are called from outside.

Numba optimises every helper and makes machine code for it, and then does both again in each caller. Here a helper is
only linked, which more than halves the time to compile. This leans on the inside of numba's code libraries.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import lookup_environment
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import infer_global

_helpers: dict[Any, Any] = {}


class _LateLibrary(JITCodeLibrary):
    """It waits with the machine code until an address in it, or the code itself, is asked for."""

    is_waiting = False
    is_helper = False

    def finalize(self) -> None:
        self.is_waiting = True
        super().finalize()

    def _optimize_final_module(self) -> None:
        if not self.is_waiting:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self.is_waiting:
            self._finalized = True
        else:
            super()._finalize_final_module()

    def _finish(self) -> None:
        self._ensure_finalized()
        if self.is_waiting:
            self.is_waiting, self._shared_module = False, None
            with global_compiler_lock:
                self._optimize_final_module()
                self._finalize_final_module()
            for variable in self._final_module.global_variables:  # its helpers' too, which had no address so far
                if (environment := lookup_environment(variable.name)) is not None:
                    self._codegen.set_env(variable.name, environment)

    @property
    def codegen(self) -> Any:
        if not self.is_waiting:
            return self._codegen
        return SimpleNamespace(set_env=lambda *_: None)

    @property
    def has_dynamic_globals(self) -> bool:
        """Numba stores no such library in its cache, and a helper needs no entry there."""
        if self.is_waiting and self.is_helper:
            return True
        self._finish()
        return super().has_dynamic_globals

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self.is_waiting and all(function.name != name for function in self._final_module.functions):
            self.is_helper = True  # it has no wrapper for Python
            return 0
        self._finish()
        return super().get_pointer_to_function(name)

    def serialize_using_object_code(self) -> Any:
        self._finish()
        return super().serialize_using_object_code()


class _Helper(CPUDispatcher):
    """It is compiled once for each list of types, and not again for each constant or each caller's options."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def as_helper(name: Any, function: Any, **options: Any) -> None:
    """Where compiled code calls `name`, it gets this function."""
    if name not in _helpers:
        _helpers[name] = _Helper(function, targetoptions=options | {"nopython": True, "no_cpython_wrapper": True})
        infer_global(name, types.Dispatcher(_helpers[name]))


@contextmanager
def late_code() -> Iterator[None]:
    """For what is compiled inside this block. Numba's lock keeps other threads' functions out of it."""
    with global_compiler_lock:
        codegen = cpu_target.target_context.codegen()
        before, codegen._library_class = codegen._library_class, _LateLibrary
        collects = gc.isenabled()
        gc.disable()  # compiling makes very many objects, and searching them takes a tenth of its time
        try:
            yield
        finally:
            if collects:
                gc.enable()
            codegen._library_class = before
