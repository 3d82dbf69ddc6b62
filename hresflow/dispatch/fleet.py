"""Several diesels: the cheapest available combination that covers the need runs.

Within a combination, each unit gives its minimum, and the rest goes to the cheapest kWh first. Its cost is
then convex in the output: the greatest of a few straight lines, one for each of its units.
"""

from collections.abc import Sequence

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.jit import internal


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
        combined = shifted(s, choice * r.BLOCK)
        keep = 0.0
        for unit in range(units):
            if choice >> unit & 1:
                _raise_cost(s, lanes, combined, shifted(s, unit * r.BLOCK), shifted(s, line * r.BLOCK), keep)
                line += 1
                keep = 1.0
        _take_if_better(s, lanes, combined, float(choice))


@internal
def _raise_cost(s: Pointer, lanes: int, combined: Pointer, unit: Pointer, line: Pointer, keep: float) -> None:
    for i in range(lanes):
        output = min(
            max(s[r.FLEET_GAP_KW + i], combined[r.COMBINED_MIN_KW + i]), combined[r.COMBINED_MAX_KW + i]
        )
        cost = line[r.LINE_COST + i] + unit[r.COST_PER_KWH + i] * output
        s[r.SCRATCH + i] = max(keep * s[r.SCRATCH + i], cost + (1.0 - unit[r.DIESEL_UP + i]) * r.UNLIMITED)


@internal
def _take_if_better(s: Pointer, lanes: int, combined: Pointer, choice: float) -> None:
    for i in range(lanes):
        need, cost, most = s[r.FLEET_NEED_KW + i], s[r.SCRATCH + i], combined[r.COMBINED_MAX_KW + i]
        covered, before = min(most, need), min(s[r.FLEET_MAX_KW + i], need)
        cheaper = (covered == before) & (cost < s[r.FLEET_COST + i])
        new = 1.0 if ((covered > before) | cheaper) & (cost < r.UNLIMITED) else 0.0
        old = 1.0 - new
        s[r.FLEET_CHOICE + i] = old * s[r.FLEET_CHOICE + i] + new * choice
        s[r.FLEET_COST + i] = old * s[r.FLEET_COST + i] + new * cost
        s[r.FLEET_MIN_KW + i] = old * s[r.FLEET_MIN_KW + i] + new * combined[r.COMBINED_MIN_KW + i]
        s[r.FLEET_MAX_KW + i] = old * s[r.FLEET_MAX_KW + i] + new * most


@internal
def share_output(s: Pointer, lanes: int, units: int) -> None:
    """Divide the hour's output among the running units, and add to their totals."""
    for number in range(units):
        _switch(s, lanes, shifted(s, number * r.BLOCK), 1 << number)
    for number in range(units):
        unit = shifted(s, number * r.BLOCK)
        for i in range(lanes):
            s[r.SCRATCH + i] = s[r.FLEET_KW + i] - s[r.FLEET_MIN_KW + i]
        for other in range(units):
            if other != number:
                _yield_to(s, lanes, unit, shifted(s, other * r.BLOCK), other < number)
        for i in range(lanes):
            above = min(max(s[r.SCRATCH + i], 0.0), unit[r.DIESEL_SPAN_KW + i])
            unit[r.DIESEL_KWH + i] += unit[r.DIESEL_ON + i] * unit[r.DIESEL_MIN_KW + i] + above


@internal
def _switch(s: Pointer, lanes: int, unit: Pointer, bit: int) -> None:
    for i in range(lanes):
        on = 1.0 if np.int32(s[r.FLEET_CHOICE + i]) & bit else 0.0
        unit[r.DIESEL_STARTS + i] += max(on - unit[r.DIESEL_ON + i], 0.0)
        unit[r.DIESEL_ON + i] = on
        unit[r.DIESEL_HOURS + i] += on
        unit[r.DIESEL_SPAN_KW + i] = on * (unit[r.DIESEL_MAX_KW + i] - unit[r.DIESEL_MIN_KW + i])


@internal
def _yield_to(s: Pointer, lanes: int, unit: Pointer, other: Pointer, wins_ties: bool) -> None:
    for i in range(lanes):
        own, theirs = unit[r.COST_PER_KWH + i], other[r.COST_PER_KWH + i]
        ahead = 1.0 if (theirs < own) | (wins_ties & (theirs == own)) else 0.0
        s[r.SCRATCH + i] -= ahead * other[r.DIESEL_SPAN_KW + i]
