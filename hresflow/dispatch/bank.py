"""Several batteries: the step sees their sum, and they then serve in the order listed."""

from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.battery import TINY, cycle, offer
from hresflow.dispatch.memory import Pointer
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import inlined


@over_lanes
def add_offer(s: Pointer, unit: Pointer, i: int, features: int, keep: float) -> None:
    """Add a battery's offer to the bank's. `keep` is 0 for the first battery, and 1 for the others."""
    give, spare, free, take, wish, lack = offer(s, unit, i, features)
    s[r.BANK_GIVE + i] = keep * s[r.BANK_GIVE + i] + give
    s[r.BANK_SPARE + i] = keep * s[r.BANK_SPARE + i] + spare
    s[r.BANK_FREE + i] = keep * s[r.BANK_FREE + i] + free
    s[r.BANK_TAKE + i] = keep * s[r.BANK_TAKE + i] + take
    s[r.BANK_WISH + i] = keep * s[r.BANK_WISH + i] + wish
    s[r.BANK_LACK + i] = keep * s[r.BANK_LACK + i] + lack


@inlined
def order(s: Pointer, i: int, charge: float, discharge: float, fossil: float, delivered: float) -> None:
    """Replace each part of the bank's offer by how much of it is taken up, the least guarded part first."""
    free, spare = min(discharge, s[r.BANK_FREE + i]), min(discharge, s[r.BANK_SPARE + i])
    wish = min(charge, s[r.BANK_WISH + i])
    s[r.BANK_FREE + i], s[r.BANK_SPARE + i], s[r.BANK_GIVE + i] = free, spare - free, discharge - spare
    s[r.BANK_WISH + i], s[r.BANK_TAKE + i] = wish, charge - wish
    s[r.BANK_FOSSIL_SHARE + i] = fossil / max(charge, TINY)
    s[r.BANK_DELIVERED_SHARE + i] = delivered / max(discharge, TINY)


@inlined
def _claim(s: Pointer, at: int, most: float) -> float:
    claimed = min(s[at], most)
    s[at] -= claimed
    return claimed


@over_lanes
def serve_order(s: Pointer, unit: Pointer, i: int, features: int) -> None:
    """Let one battery do as much as it can of what is left of the order."""
    give, spare, free, take, wish, _ = offer(s, unit, i, features)
    discharge = _claim(s, r.BANK_FREE + i, free) + _claim(s, r.BANK_SPARE + i, spare - free)
    discharge += _claim(s, r.BANK_GIVE + i, give - spare)
    charge = _claim(s, r.BANK_WISH + i, wish) + _claim(s, r.BANK_TAKE + i, take - wish)
    share = cycle(unit, i, features, charge, discharge, charge * s[r.BANK_FOSSIL_SHARE + i])
    if features & has.DETAIL:
        s[r.FOSSIL_SERVED + i] += share * discharge * s[r.BANK_DELIVERED_SHARE + i]
