"""Named tuples reach the kernels by reference.

Numba passes a tuple field by field, and an array as seven numbers or more. A sampler's memory would be a thousand
arguments to every helper, which is slow to compile and slow to run. So a tuple is written once into a row of words,
and compiled code reads from there only the fields that it uses.
"""

import hashlib
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, lower_getattr_generic, models, register_model, unbox
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)


class PackedType(types.Type):
    """`fields` has each field's first word and its type.

    An array has its address, its shape and, unless it is in C order, its strides.
    """

    def __init__(self, title: str, kinds: tuple[tuple[str, Any], ...]) -> None:
        self.fields, self.words = dict[str, tuple[int, Any]](), 0
        for name, kind in kinds:
            self.fields[name] = self.words, kind
            axes = kind.ndim * (1 + (kind.layout != "C")) if isinstance(kind, types.Array) else 0
            self.words += kind.words if isinstance(kind, PackedType) else 1 + axes
        super().__init__(f"{title}_{hashlib.sha256(repr(kinds).encode()).hexdigest()[:10]}")


class Packed:
    """A named tuple of numbers, arrays and other such tuples. It keeps them alive."""

    def __init__(self, given: Any) -> None:
        words: list[int] = []
        self.given, self._numba_type_ = given, _type_of(_write(given, words))
        self.words = np.array(words, np.int64)
        self.address = self.words.ctypes.data


def _write(value: Any, words: list[int]) -> Any:
    """Return a key for its type."""
    if isinstance(value, np.ndarray):
        is_plain = value.flags.c_contiguous
        words += (value.ctypes.data, *value.shape, *(() if is_plain else value.strides))
        return value.dtype, (value.ndim, "C" if is_plain else "A")
    if isinstance(value, tuple):
        return type(value), tuple([_write(item, words) for item in value])
    kind = bool if isinstance(value, bool | np.bool_) else float if isinstance(value, float | np.floating) else int
    words.append(int(np.float64(value).view(np.int64) if kind is float else value))
    return kind, 0


@cache
def _type_of(key: tuple[Any, Any]) -> Any:
    kind, detail = key
    if isinstance(kind, np.dtype):
        return types.Array(numba.from_dtype(kind), *detail)
    if issubclass(kind, tuple):
        return PackedType(kind.__name__, tuple(zip(kind._fields, map(_type_of, detail), strict=True)))  # type: ignore[attr-defined]
    return {bool: types.boolean, int: types.int64, float: types.float64}[kind]


@register_model(PackedType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PackedType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(PackedType)
def _unbox(_: Any, packed: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(packed, "address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@intrinsic
def unpacked(_: Any, packed: PackedType) -> Any:
    """All fields, as a plain tuple."""
    kinds = types.Tuple([kind for _, kind in packed.fields.values()])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        items = [_read(context, builder, packed, values[0], name) for name in packed.fields]
        return context.make_tuple(builder, kinds, items)

    return kinds(packed), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = PackedType

    def generic_resolve(self, packed: PackedType, name: str) -> Any:
        return packed.fields[name][1] if name in packed.fields else None


def _read(context: Any, builder: Any, packed: PackedType, words: Any, name: str) -> Any:
    first, kind = packed.fields[name]
    if isinstance(kind, PackedType):
        return builder.gep(words, [_WORD(first)])

    def word(offset: int, as_type: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(builder.gep(words, [_WORD(first + offset)]), as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it may stay in a register
        return value

    if kind == types.boolean:
        return builder.trunc(word(0), cgutils.bool_t)
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    shape, size = [word(1 + axis) for axis in range(kind.ndim)], _WORD(context.get_abi_sizeof(item))
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    if kind.layout != "C":
        strides = [word(1 + kind.ndim + axis) for axis in range(kind.ndim)]
    populate_array(array, word(0, item.as_pointer()), shape, strides, size, None)
    return array._getvalue()


lower_getattr_generic(PackedType)(_read)
