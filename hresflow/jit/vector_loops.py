"""All that relies on numba's private parts: three compiler options, and loops with hints for LLVM.

A plain loop over lanes gives the same digits. But LLVM would test its rows for overlap in every step, and
would take 32 lanes at a time and leave the rest to scalar code. Here it is told that neither is needed.
"""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

from hresflow.jit import VECTOR
from hresflow.jit.operations import at_lane

NO_ARRAYS: dict[str, Any] = {"_nrt": False}
NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
INLINE: dict[str, Any] = {"forceinline": True}


def define_loop(loop: Callable[..., None], one_lane: Callable[..., None], options: dict[str, Any]) -> None:
    """Compile calls of `loop` into a vector loop around `one_lane`."""
    dispatcher = njit(**options)(one_lane)

    def typer(lanes: Any, *arguments: Any) -> Any:
        return types.none(types.int64, *map(types.unliteral, arguments))

    own = inspect.signature(one_lane).parameters.values()
    first = inspect.Parameter("number_of_lanes", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    vars(typer)["__signature__"] = inspect.Signature([first, *own])

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        callee = types.Dispatcher(dispatcher)
        kinds, values = signature.args[1:], given[1:]
        function = context.get_function(
            callee, context.typing_context.resolve_function_type(callee, kinds, {})
        )
        whole, width = given[0].type, _vector_width(context)
        lanes = builder.and_(builder.add(given[0], whole(width - 1)), whole(-width))
        with cgutils.for_range(builder, lanes) as counter:
            body = builder.block
            function(
                builder, [at_lane(builder, *each, counter.index) for each in zip(kinds, values, strict=True)]
            )
            last = builder.block
        _mark_independent(builder.module, body, last)
        return context.get_dummy_value()

    extending.type_callable(loop)(lambda context: typer)
    extending.lower_builtin(loop, types.VarArg(types.Any))(emit)


def _vector_width(context: Any) -> int:
    """Return the lanes that one instruction can take, at most. Loops are padded to a multiple of that."""
    _, _, features = context.codegen().magic_tuple()
    return VECTOR if "+avx512f" in features else VECTOR // 2


class _Distinct(ir.MDValue):
    """Metadata that is equal to no other, as LLVM needs for loops and groups of accesses."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, module: ir.Module) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)


def _mark_independent(module: ir.Module, body: ir.Block, last: ir.Block) -> None:
    accesses, loop = _Distinct(module), _Distinct(module)
    hints = [["llvm.loop.parallel_accesses", accesses], ["llvm.loop.interleave.count", ir.IntType(32)(1)]]
    loop.operands = (loop, *map(module.add_metadata, [*hints, ["llvm.loop.unroll.disable"]]))
    for call in body.instructions:
        if isinstance(call, ir.CallInstr):
            call.set_metadata("llvm.access.group", accesses)  # passes to all that is inlined here
    last.terminator.set_metadata("llvm.loop", loop)
