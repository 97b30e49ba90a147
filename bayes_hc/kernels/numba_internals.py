"""Every use of what numba does not promise to keep: its code generator, and the inside of its compiled functions."""

from collections.abc import Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_RESULTS = types.Array(types.float64, 0, "C"), types.float64[::1], types.float64[::1]


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Ask the processor to fetch a row that will be needed soon. It never faults, wherever the row is."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0])
        offset = builder.mul(context.cast(builder, values[1], row, numba.intp), builder.extract_value(data.strides, 0))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            function,
            [cgutils.pointer_add(builder, data.data, offset, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))],
        )
        return context.get_dummy_value()

    return numba.void(array, row), generate


@intrinsic
def chosen(_: Any, flag: Any, first: Any, second: Any) -> Any:
    """`first if flag else second`, with no branch for the processor to foresee."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        selected = builder.select(*values)
        selected.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selected

    return first(flag, first, first), generate


def density_address(function: Any, arguments: Sequence[Any], outputs: int = 2) -> int | None:
    """Where the machine code for these arguments is; None unless it returns a number and then vectors."""
    # PyTensor declares `*args` or one argument each, by version. Numba passes the two alike.
    kinds = numba.typeof(tuple(arguments))
    overload = function.overloads.get((kinds,)) or function.overloads.get(kinds.types)
    returned = [(part.dtype, part.ndim) for part in overload.signature.return_type] if overload else []
    if returned != [(kind.dtype, kind.ndim) for kind in _RESULTS[:outputs]]:
        return None
    return overload.library.get_pointer_to_function(overload.fndesc.llvm_func_name)


@intrinsic(prefer_literal=True)
def call_density(_: Any, address: Any, arguments: Any, outputs: Any) -> Any:
    """Call the machine code at a `density_address`."""
    returned = types.Tuple(_RESULTS[: outputs.literal_value])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(returned, arguments.types).as_pointer())
        parts = cgutils.unpack_tuple(builder, values[1])
        status, result = convention.call_function(builder, function, returned, arguments.types, parts)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return returned(address, arguments, outputs), generate
