"""The converter. Its flow is measured on the AC side, and is positive from DC to AC.

Seen through it, the DC side is a supply and a battery like any on the AC side, so one step serves both.
"""

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer
from hresflow.jit import inlined


@inlined
def flow_from(s: Pointer, i: int, dc_kw: float) -> float:
    """Return the flow when the DC side has this power over, or lacks it."""
    limit = s[r.CONVERTER_KW + i]
    flow = min(dc_kw * s[r.CONVERTER_EFFICIENCY + i], dc_kw * s[r.CONVERTER_INVERSE + i])
    return min(max(flow, -limit), limit)


@inlined
def drawn_by(s: Pointer, i: int, flow_kw: float) -> float:
    """Return the power that a flow draws from the DC side."""
    return max(flow_kw * s[r.CONVERTER_EFFICIENCY + i], flow_kw * s[r.CONVERTER_INVERSE + i])
