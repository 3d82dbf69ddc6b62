"""Plain pointers for compiled code.

Unlike arrays, they need no reference counts and no test for negative indices, and series that lie in
different arrays can be read without being copied together. `lanes.run` checks every bound beforehand.
"""

from typing import Any

from numba import types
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
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return POINTER(POINTER, types.int64), emit
