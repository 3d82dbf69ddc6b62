"""Turn a function of one lane into a vector loop over all lanes."""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hresflow.dispatch.rows import VECTOR
from hresflow.jit import inlined, intrinsic


def over_lanes(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a function of lane `i` into a loop, which is called with the number of lanes in place of `i`.

    The function may write only to its own lane, and the number must be a multiple of VECTOR. A plain loop
    would do the same, but LLVM would test its rows for overlap in every hour, and would take 32 lanes at a
    time and leave the rest to scalar code. Here it is told that neither is needed.
    """
    one_lane: Any = inlined(function)
    at = list(inspect.signature(function).parameters).index("i")

    def loop(typing_context: Any, *given: Any) -> Any:
        callee = types.Dispatcher(one_lane)
        inner = typing_context.resolve_function_type(callee, tuple(map(types.unliteral, given)), {})

        def emit(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            arguments = cgutils.unpack_tuple(builder, packed[0])
            lanes = builder.and_(arguments[at], arguments[at].type(-VECTOR))
            with cgutils.for_range(builder, lanes) as counter:
                body, arguments[at] = builder.block, counter.index
                context.get_function(callee, inner)(builder, arguments)
                last = builder.block
            _mark_independent(builder.module, body, last)
            return context.get_dummy_value()

        return types.none(types.StarArgTuple.from_types(inner.args)), emit

    loop.__name__ = function.__name__
    return intrinsic(loop)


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
