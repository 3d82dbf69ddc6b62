"""Plain pointers for compiled code.

Unlike arrays, they need no reference counts and no test for negative indices, and series that lie in
different arrays can be read without being copied together. `lanes.run` checks every bound beforehand.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hresflow.dispatch.rows import LANES, VECTOR
from hresflow.jit import intrinsic

Pointer = Any  # to float64; only compiled code ever holds one
POINTER = types.CPointer(types.float64)


@intrinsic
def pointer(typing_context: Any, address: Any) -> Any:
    """Return the pointer to the numbers at an address."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(POINTER))

    return POINTER(types.int64), emit


@intrinsic
def shifted(typing_context: Any, start: Any, count: Any) -> Any:
    """Return the pointer that lies `count` numbers further on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return POINTER(POINTER, types.int64), emit


@intrinsic
def prefetch(typing_context: Any, place: Any) -> Any:
    """Ask for the numbers at a pointer to be cached. This is a hint, and harmless beyond an array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_close, as_data = number(0), number(3), number(1)
        start = builder.bitcast(arguments[0], cgutils.voidptr_t)
        builder.call(function, [start, to_read, keep_close, as_data])
        return context.get_dummy_value()

    return types.none(POINTER), emit


@intrinsic
def transpose(typing_context: Any, addresses: Any, hour: Any, rows: Any) -> Any:
    """Copy VECTOR hours of the series at VECTOR addresses into as many rows, each series to its lane.

    Whole loads and shuffles do this several times faster than a processor's own gathering.
    """
    vector, places = ir.VectorType(ir.DoubleType(), VECTOR), ir.VectorType(ir.IntType(32), VECTOR)
    zips = [[first + at // 2 + at % 2 * VECTOR for at in range(VECTOR)] for first in (0, VECTOR // 2)]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def vector_at(start: Any, count: Any) -> Any:
            return builder.bitcast(builder.gep(start, [count]), vector.as_pointer())

        table, count = context.make_array(addresses)(context, builder, arguments[0]).data, ir.IntType(64)
        starts = [builder.load(builder.gep(table, [count(lane)])) for lane in range(VECTOR)]
        series = [builder.inttoptr(start, context.get_value_type(POINTER)) for start in starts]
        values = [builder.load(vector_at(start, arguments[1]), align=8) for start in series]
        for _ in range(VECTOR.bit_length() - 1):  # perfect shuffles, which add up to a transposition
            pairs = zip(values[: VECTOR // 2], values[VECTOR // 2 :], strict=True)
            values = [builder.shuffle_vector(*pair, places(order)) for pair in pairs for order in zips]
        for row, value in enumerate(values):
            builder.store(value, vector_at(arguments[2], count(row * LANES)), align=8)
        return context.get_dummy_value()

    return types.none(addresses, types.int64, POINTER), emit
