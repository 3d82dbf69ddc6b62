"""One battery in one lane: what it can do in this hour, and what the hour does to it."""

from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.arithmetic import multiply_add
from hresflow.dispatch.memory import Pointer
from hresflow.jit import inlined

Offer = tuple[float, float, float, float, float, float]

TINY = 1e-30


@inlined
def offer(s: Pointer, unit: Pointer, i: int, features: int) -> Offer:
    """Return the power at the terminals that a battery offers.

    `give` is all that it can discharge, `spare` the part of it that any load may have, and `free` the part
    of that which goes before the grid. `take` is all that it can charge, and `wish` the part of it that
    the grid should supply. `lack` is the energy that it is short of its set point.
    """
    stored = unit[r.STORED + i]
    most_out, most_in = unit[r.DISCHARGE_LIMIT_KW + i], unit[r.CHARGE_LIMIT_KW + i]
    if features & has.OUTAGES:
        most_out *= unit[r.BATTERY_UP + i]
        most_in *= unit[r.BATTERY_UP + i]
    efficiency, inverse = unit[r.DISCHARGE_EFFICIENCY + i], unit[r.CHARGE_INVERSE + i]
    give = min(max(stored - unit[r.FLOOR + i], 0.0) * efficiency, most_out)
    take = min(max(unit[r.CEILING + i] - stored, 0.0) * inverse, most_in)
    spare, free, wish, lack = give, give, 0.0, 0.0
    if features & has.KEEPING:
        kept = max(unit[r.KEPT_LEVEL + i], unit[r.CEILING + i] * s[r.KEEPS_ALL + i])
        spare = min(max(stored - unit[r.CRITICAL_LEVEL + i], 0.0) * efficiency, give)
        free = min(max(stored - kept, 0.0) * efficiency, spare)
        wish = min(max(kept - stored, 0.0) * inverse, take) * unit[r.CHARGES_FROM_GRID + i]
    if features & has.FILLING:
        lack = min(max(unit[r.SET_POINT + i] - stored, 0.0), most_in)
    return give, spare, free, take, wish, lack


@inlined
def cycle(unit: Pointer, i: int, features: int, charge: float, discharge: float, fossil: float) -> float:
    """Apply an hour's flows at the terminals, and return the share of the discharge that is fossil.

    `fossil` is the part of the charge that came from diesel or grid.
    """
    before, floor = unit[r.STORED + i], unit[r.FLOOR + i]
    efficiency = unit[r.CHARGE_EFFICIENCY + i]
    stored = multiply_add(charge, efficiency, multiply_add(-discharge, unit[r.DISCHARGE_INVERSE + i], before))
    if features & has.SELF_DISCHARGE:
        stored -= min(stored * unit[r.LEAK + i], max(stored - floor, 0.0))
    unit[r.STORED + i] = stored
    unit[r.THROUGHPUT + i] += charge + discharge
    share = 0.0
    if features & has.DETAIL:
        unit[r.DISCHARGE_KW + i] = discharge
        share, usable = unit[r.FOSSIL_SHARE + i], max(before - floor, 0.0)
        # TINY guards the division, and keeps a fading share away from the slow subnormal numbers.
        fossil_kwh = multiply_add(share, usable, multiply_add(fossil, efficiency, TINY))
        unit[r.FOSSIL_SHARE + i] = fossil_kwh / (usable + multiply_add(charge, efficiency, TINY))
    return share
