"""Small stages of an hour, before and after the step. Each is a plain loop over the lanes."""

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.jit import internal

# A blackout of n hours is in the class whose edge is the last at or below n.
LENGTH_EDGES_HOURS = np.array([1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 168, 8761])


@internal
def drain_tank(s: Pointer, lanes: int) -> None:
    """Draw the deferrable load's hour from its tank. What the tank lacks can't wait, and joins the load."""
    for i in range(lanes):
        left = s[r.TANK + i] - s[r.TANK_DRAIN_KW + i]
        level, urgent = max(left, 0.0), min(max(-left, 0.0), s[r.PUMP_KW + i])
        s[r.TANK + i] = level
        s[r.ADDED_KW + i] += urgent
        s[r.PUMP_SPARE_KW + i] = max(min(s[r.PUMP_KW + i] - urgent, s[r.TANK_SIZE + i] - level), 0.0)


@internal
def meter(s: Pointer, lanes: int, periods: int, one_calendar: bool) -> None:
    """Add the hour's grid flows to their price period, and follow the month's peak."""
    first = int(s[r.PERIOD]) if one_calendar else 0
    for number in range(first, first + 1 if one_calendar else periods):
        period = shifted(s, number * r.BLOCK)
        for i in range(lanes):
            inside = 1.0 if s[r.PERIOD + i] == number else 0.0
            period[r.IMPORTED + i] += inside * s[r.IMPORT_KW + i]
            period[r.EXPORTED + i] += inside * s[r.EXPORT_KW + i]
    for i in range(lanes):
        s[r.PEAK_KW + i] += max(s[r.IMPORT_KW + i] - s[r.PEAK_KW + i], 0.0)


@internal
def add_own_use(s: Pointer, lanes: int, sources: int) -> None:
    """Credit each source with its part of the PV and wind that was neither sold nor spilled."""
    for number in range(sources):
        source = shifted(s, number * r.BLOCK)
        for i in range(lanes):
            source[r.OWN_USE + i] += source[r.SOURCE_KW + i] * s[r.OWN_SHARE + i]


@internal
def note_patterns(s: Pointer, lanes: int, hour: int, is_last: bool) -> None:
    """Add blackout and spill to their hour of the day, and count the blackouts that end by their length."""
    clock = shifted(s, hour % 24 * r.BLOCK)
    ended = 0
    for i in range(lanes):
        clock[r.DARK_AT + i] += min(s[r.STREAK + i], 1.0)
        clock[r.SPILLED_AT + i] += s[r.SPILLED + i] - s[r.SPILLED_BEFORE + i]
        s[r.SPILLED_BEFORE + i] = s[r.SPILLED + i]
        ended += s[r.STREAK + i] < s[r.STREAK_BEFORE + i]
    for i in range(lanes if ended or is_last else 0):
        streak, before = s[r.STREAK + i], s[r.STREAK_BEFORE + i]
        length = before if streak < before else streak * is_last
        if length > 0.0:
            kind = 0
            while length >= LENGTH_EDGES_HOURS[kind + 1]:
                kind += 1
            s[r.LENGTH_COUNT + kind * r.BLOCK + i] += 1.0
    for i in range(lanes):
        s[r.STREAK_BEFORE + i] = s[r.STREAK + i]
