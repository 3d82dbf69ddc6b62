"""Plain pointers for compiled code.

Unlike arrays, they need no reference counts and no test for negative indices, and series that lie in
different arrays can be read without being copied together. `lanes.run` checks every bound beforehand.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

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
    """Ask for the numbers at a pointer to be cached. It is only a hint, and harmless beyond an array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_close, as_data = number(0), number(3), number(1)
        builder.call(
            function, [builder.bitcast(arguments[0], cgutils.voidptr_t), to_read, keep_close, as_data]
        )
        return context.get_dummy_value()

    return types.none(POINTER), emit
