"""The C functions that nutpie calls, so that sampling never passes through Python.

They are compiled once for all models. The PyMC model's compiled density, its data and the sampler's geometry reach them
in a `Directory`.
"""

from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import carray, typeof, types

from bayes_hc.core.arrays import Ints
from bayes_hc.inference.nuts.transform import Geometry, pull_back, to_parameters
from bayes_hc.kernels.compiler import callback
from bayes_hc.kernels.numba_internals import call_density, density_address
from bayes_hc.kernels.packing import Packed, unpacked
from bayes_hc.kernels.stays.blocks import Blocks, evaluate

_DIVERGED = 4  # nutpie takes a positive status for a divergence


class Directory(NamedTuple):
    density: int  # its address
    done: Ints  # one entry, which counts the draws
    data: Any
    geometry: Geometry | tuple[()]  # empty if the density has its own coordinates, and returns the parameters too
    blocks: Blocks | tuple[()]


class _Nothing(NamedTuple):
    pass


@cache
def _row(length: int) -> Any:
    return namedtuple("Data", [f"item{index}" for index in range(length)])


def directory(
    function: Any, data: Sequence[Any], geometry: Geometry | None = None, blocks: Blocks | None = None
) -> Packed | None:
    """None if the compiled density is not of the expected type."""
    if (address := density_address(function, (np.zeros(1), *data), 2 if geometry else 3)) is None:
        return None
    return _packed(address, data, geometry, blocks)


def prepare(data: Sequence[Any], blocks: Blocks | None) -> None:
    """Compile the callbacks, for which the types are enough."""
    ints, floats = np.zeros(1, np.int64), np.zeros(1)
    geometry = Geometry(
        *(ints, ints > 0, ints, floats, floats, ints, floats, floats[None], ints, floats, ints, ints, floats, floats)
    )
    callbacks(_packed(0, data, geometry, blocks))


def _packed(address: int, data: Sequence[Any], geometry: Geometry | None, blocks: Blocks | None) -> Packed:
    parts: Any = _row(len(data))(*data), geometry or _Nothing(), blocks or _Nothing()
    return Packed(Directory(address, np.zeros(1, np.int64), *parts))


def _whitened(size: int, point: Any, gradient: Any, value: Any, given: Any) -> int:
    values, ends, weights = to_parameters(carray(point, size), given.geometry)
    density, slope = call_density(given.density, (values[:size],) + unpacked(given.data), 2)
    value[0] = pull_back(density[()], slope, values, ends, weights, carray(gradient, size))
    return 0 if value[0] > -np.inf else _DIVERGED


def _with_blocks(size: int, point: Any, gradient: Any, value: Any, given: Any) -> int:
    values, ends, weights = to_parameters(carray(point, size), given.geometry)
    density, slope = call_density(given.density, (values[:size],) + unpacked(given.data), 2)
    parts = np.zeros(1)
    more = evaluate(given.blocks, values[:size], parts, np.zeros(0, np.int64), np.zeros(0))
    for index in range(size):
        more[index] = slope[index] + more[index] / values[index]
    value[0] = pull_back(density[()] + parts[0], more, values, ends, weights, carray(gradient, size))
    return 0 if value[0] > -np.inf else _DIVERGED


def _parameters(size: int, _: int, point: Any, found: Any, given: Any) -> int:
    given.done[0] += 1
    values = to_parameters(carray(point, size), given.geometry)[0]
    for index in range(size):
        found[index] = values[index]
    return 0


def _own(size: int, point: Any, gradient: Any, value: Any, given: Any) -> int:
    density, slope, _ = call_density(given.density, (carray(point, size),) + unpacked(given.data), 3)
    total = value[0] = density[()]
    for index in range(size):
        gradient[index], total = slope[index], total + slope[index]
    return 0 if np.isfinite(total) else _DIVERGED


def _own_parameters(size: int, _: int, point: Any, found: Any, given: Any) -> int:
    given.done[0] += 1
    values = call_density(given.density, (carray(point, size),) + unpacked(given.data), 3)[2]
    for index in range(size):
        found[index] = values[index]
    return 0


def callbacks(packed: Packed) -> tuple[Any, Any]:
    """The log density with its gradient, and the map to the parameters, in the forms that nutpie expects."""
    if not packed.given.geometry:
        return _compiled(_own, _own_parameters, typeof(packed))
    return _compiled(_with_blocks if packed.given.blocks else _whitened, _parameters, typeof(packed))


@cache
def _compiled(density: Callable[..., int], parameters: Callable[..., int], kind: Any) -> tuple[Any, Any]:
    size, numbers = types.int64, types.CPointer(types.float64)
    return (
        callback(density, types.int64(size, numbers, numbers, numbers, kind)),
        callback(parameters, types.int64(size, size, numbers, numbers, kind)),
    )
