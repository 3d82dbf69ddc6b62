"""Several diesels: the cheapest available combination that covers the need runs.

Within a combination, each unit gives its minimum, and the rest goes to the cheapest kWh first. Its cost is
then convex in the output: the greatest of a few straight lines, one for each of its units.
"""

from collections.abc import Sequence

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.arithmetic import multiply_add
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import inlined, internal


def combinations(
    lows: Sequence[np.ndarray],
    highs: Sequence[np.ndarray],
    per_hour: Sequence[np.ndarray],
    per_kwh: Sequence[np.ndarray],
) -> dict[int, np.ndarray]:
    """Return the rows that `commit` reads, from each unit's limits in kW and its two running costs."""
    settings = {r.of(r.COST_PER_KWH, unit): cost for unit, cost in enumerate(per_kwh)}
    line = 0
    for choice in range(1, 1 << len(lows)):
        members = [unit for unit in range(len(lows)) if choice >> unit & 1]
        settings[r.of(r.COMBINED_MIN_KW, choice)] = np.asarray(sum(lows[unit] for unit in members))
        settings[r.of(r.COMBINED_MAX_KW, choice)] = np.asarray(sum(highs[unit] for unit in members))
        for marginal in members:
            cost = np.zeros(())
            for unit in members:  # cheaper units are at their maximum, and dearer ones at their minimum
                dearer_by = per_kwh[unit] - per_kwh[marginal]
                cost = cost + per_hour[unit] + dearer_by * np.where(dearer_by < 0, highs[unit], lows[unit])
            settings[r.of(r.LINE_COST, line)] = cost
            line += 1
    return settings


@internal
def commit(s: Pointer, lanes: int, units: int) -> None:
    """Choose the units that run. If no combination covers the need, the largest does."""
    line = 0
    for choice in range(1, 1 << units):
        combined, keep = shifted(s, choice * r.BLOCK), 0.0
        for number in range(units):
            if choice >> number & 1:
                unit, cost = shifted(s, number * r.BLOCK), shifted(s, r.LINE_COST + line * r.BLOCK)
                if choice >> number == 1:  # its last unit
                    _take_if_better(s, lanes, combined, unit, cost, keep, float(choice))
                else:
                    _raise_cost(s, lanes, combined, unit, cost, keep)
                line, keep = line + 1, 1.0


@inlined
def _cost(s: Pointer, i: int, combined: Pointer, unit: Pointer, line: Pointer, keep: float) -> float:
    """Return the greatest of a combination's lines so far, or UNLIMITED if one of their units is down."""
    low, high = combined[r.COMBINED_MIN_KW + i], combined[r.COMBINED_MAX_KW + i]
    cost = line[i] + unit[r.COST_PER_KWH + i] * min(max(s[r.FLEET_GAP_KW + i], low), high)
    return max(keep * s[r.SCRATCH + i], cost if unit[r.DIESEL_UP + i] > 0.0 else r.UNLIMITED)


@over_lanes
def _raise_cost(s: Pointer, i: int, combined: Pointer, unit: Pointer, line: Pointer, keep: float) -> None:
    s[r.SCRATCH + i] = _cost(s, i, combined, unit, line, keep)


@over_lanes
def _take_if_better(
    s: Pointer, i: int, combined: Pointer, unit: Pointer, line: Pointer, keep: float, choice: float
) -> None:
    need, most = s[r.FLEET_NEED_KW + i], combined[r.COMBINED_MAX_KW + i]
    cost, covered, before = (
        _cost(s, i, combined, unit, line, keep),
        min(most, need),
        min(s[r.FLEET_MAX_KW + i], need),
    )
    cheaper = (covered == before) & (cost < s[r.FLEET_COST + i])
    new = 1.0 if ((covered > before) | cheaper) & (cost < r.UNLIMITED) else 0.0
    old = 1.0 - new
    s[r.FLEET_CHOICE + i] = multiply_add(old, s[r.FLEET_CHOICE + i], new * choice)
    s[r.FLEET_COST + i] = multiply_add(old, s[r.FLEET_COST + i], new * cost)
    s[r.FLEET_MIN_KW + i] = multiply_add(old, s[r.FLEET_MIN_KW + i], new * combined[r.COMBINED_MIN_KW + i])
    s[r.FLEET_MAX_KW + i] = multiply_add(old, s[r.FLEET_MAX_KW + i], new * most)


@internal
def share_output(s: Pointer, lanes: int, units: int) -> None:
    """Divide the hour's output among several running units, and add to their totals."""
    for number in range(units):
        unit, keep, last = shifted(s, number * r.BLOCK), 0.0, units - 1 - (number == units - 1)
        for other in range(last):
            if other != number:
                _yield_to(s, lanes, number, other, keep)
                keep = 1.0
        _run(s, lanes, unit, number, last, keep)


@inlined
def _runs(s: Pointer, i: int, number: int) -> bool:
    return np.int32(s[r.FLEET_CHOICE + i]) & (1 << number) != 0


@inlined
def _ahead_kw(s: Pointer, i: int, number: int, other: int, keep: float) -> float:
    """Return what the other units so far can add to their minimum more cheaply. The first wins a tie."""
    unit, rival = shifted(s, number * r.BLOCK), shifted(s, other * r.BLOCK)
    own, theirs = unit[r.COST_PER_KWH + i], rival[r.COST_PER_KWH + i]
    span = rival[r.DIESEL_MAX_KW + i] - rival[r.DIESEL_MIN_KW + i]
    is_ahead = _runs(s, i, other) & ((theirs < own) | ((theirs == own) & (other < number)))
    return keep * s[r.SCRATCH + i] + (span if is_ahead else 0.0)


@over_lanes
def _yield_to(s: Pointer, i: int, number: int, other: int, keep: float) -> None:
    s[r.SCRATCH + i] = _ahead_kw(s, i, number, other, keep)


@over_lanes
def _run(s: Pointer, i: int, unit: Pointer, number: int, other: int, keep: float) -> None:
    on, low = 1.0 if _runs(s, i, number) else 0.0, unit[r.DIESEL_MIN_KW + i]
    left = s[r.FLEET_KW + i] - s[r.FLEET_MIN_KW + i] - _ahead_kw(s, i, number, other, keep)
    unit[r.DIESEL_KWH + i] += on * min(low + max(left, 0.0), unit[r.DIESEL_MAX_KW + i])
    unit[r.DIESEL_HOURS + i] += on
    unit[r.DIESEL_STILL_HOURS + i] = multiply_add(on, unit[r.DIESEL_ON + i], unit[r.DIESEL_STILL_HOURS + i])
    unit[r.DIESEL_ON + i] = on
