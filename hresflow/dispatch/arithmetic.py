"""Two operations that take one instruction where plain Python would take two or three.

The kernels' speed follows their count of floating-point instructions. Both give the same digits in every
lane, which letting the compiler fuse as it likes would not.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hresflow.jit import intrinsic

REAL = types.float64


def _call(builder: Any, name: str, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def multiply_add(typing_context: Any, first: Any, second: Any, added: Any) -> Any:
    """Return `first * second + added`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.fmuladd.f64", list(arguments))

    return REAL(REAL, REAL, REAL), emit


@intrinsic
def record(typing_context: Any, so_far: Any, value: Any) -> Any:
    """Return the greater of two numbers, the first of which is not negative, by comparing their bits.

    A running `max` would become a masked store, which halves the speed on AVX2.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = [builder.bitcast(argument, ir.IntType(64)) for argument in arguments]
        return builder.bitcast(_call(builder, "llvm.smax.i64", bits), ir.DoubleType())

    return REAL(REAL, REAL), emit
