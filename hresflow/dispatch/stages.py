"""Small stages of an hour, before and after the step. Each is a plain loop over the lanes."""

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.arithmetic import multiply_add, record
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import internal

# A blackout of n hours is in the class whose edge is the last at or below n.
LENGTH_EDGES_HOURS = np.array([1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 168, 8761])


@over_lanes
def drain_tank(s: Pointer, i: int) -> None:
    """Draw the deferrable load's hour from its tank. What the tank lacks can't wait, and joins the load."""
    left = s[r.TANK + i] - s[r.TANK_DRAIN_KW + i]
    level, urgent = max(left, 0.0), min(max(-left, 0.0), s[r.PUMP_KW + i])
    s[r.TANK + i] = level
    s[r.ADDED_KW + i] += urgent
    s[r.PUMP_SPARE_KW + i] = max(min(s[r.PUMP_KW + i] - urgent, s[r.TANK_SIZE + i] - level), 0.0)


@over_lanes
def meter(s: Pointer, i: int, number: int) -> None:
    """Add the hour's grid flows to a price period if they lie in it, and follow the month's peak."""
    period, inside = shifted(s, number * r.BLOCK), 1.0 if s[r.PERIOD + i] == number else 0.0
    bought = inside * s[r.IMPORT_KW + i]
    period[r.IMPORTED + i] += bought
    period[r.EXPORTED + i] = multiply_add(inside, s[r.EXPORT_KW + i], period[r.EXPORTED + i])
    s[r.PEAK_KW + i] = record(s[r.PEAK_KW + i], bought)


@over_lanes
def add_own_use(s: Pointer, i: int, source: Pointer) -> None:
    """Credit a source with its part of the PV and wind that was neither sold nor spilled."""
    source[r.OWN_USE + i] += source[r.SOURCE_KW + i] * s[r.OWN_SHARE + i]


@internal
def note_patterns(s: Pointer, lanes: int, hour: int, is_last: bool) -> None:
    """Add blackout and spill to their hour of the day, and count the blackouts that end by their length."""
    for i in range(lanes):
        streak, before = s[r.STREAK + i], s[r.STREAK_BEFORE + i]
        if streak < before or (is_last and streak > 0.0):
            length, kind = max(streak, before), 0
            while length >= LENGTH_EDGES_HOURS[kind + 1]:
                kind += 1
            s[r.LENGTH_COUNT + kind * r.BLOCK + i] += 1.0
    _note_hour(s, lanes, shifted(s, hour % 24 * r.BLOCK))


@over_lanes
def _note_hour(s: Pointer, i: int, clock: Pointer) -> None:
    clock[r.DARK_AT + i] += s[r.WAS_DARK + i]
    clock[r.SPILLED_AT + i] += s[r.SPILLED + i] - s[r.SPILLED_BEFORE + i]
    s[r.SPILLED_BEFORE + i], s[r.STREAK_BEFORE + i] = s[r.SPILLED + i], s[r.STREAK + i]
