"""What a load column's numbers mean: their unit, and whether they are a running total."""

import re

import numpy as np

from hresflow import clock
from hresflow.inputs.intervals import Intervals
from hresflow.inputs.meter import stated_unit
from hresflow.inputs.reading import counted
from hresflow.inputs.table import Table
from hresflow.inputs.units import Unit, parse_unit

DOUBTFUL_KW, UNLIKELY_KW = 100, 10_000  # means at which numbers without a unit may well be W
OTHER_UNIT = r"[(\[](a|amps|v|%|mj|gj)[)\]]|(?<![a-z])([km]var?h?|k?btu|therms?)\b"
SHARE = Unit("share", per_row=True)


def load_unit(table: Table, column: int, values: np.ndarray, intervals: Intervals, is_ramp: bool) -> Unit:
    """Return the unit that a key gives, the file states or the values show. Ask where none does."""
    reading, keys, label = table.reading, table.reading.keys, table.label(column)
    stated = stated_unit(table, column) if keys.unit is None else None
    unit = SHARE if keys.unit == "share" else parse_unit(keys.unit, "power") if keys.unit else stated
    years = max(1, round(intervals.lengths_s.sum() / 3600 / clock.HOURS))
    if unit is None and abs(np.nansum(values) / years - 1) < 0.01:
        unit = SHARE
    if unit is SHARE and keys.annual_kwh is None:
        raise reading.error(f"{label} holds shares of a year's energy, not kW.", "annual_kwh to that energy")
    if unit is not None:
        return unit
    if is_register(values):
        raise reading.error(
            f"{label} only ever rises, like a meter's total, but names no unit.", "unit to kWh or Wh"
        )
    if keys.annual_kwh is not None and not np.ptp(intervals.lengths_s):
        return SHARE  # only the shape counts
    if re.search(OTHER_UNIT, table.names[column].lower()):
        problem = f"{label} is in no known unit of power or energy. Convert it to kW."
        raise reading.error(problem, "unit to kW to take it as it is")
    if is_ramp:
        reading.warn(
            "looks like RAMP's output, and is read as W for each minute.", "unit to confirm or change that"
        )
        return Unit("W", 1e-3)
    mean = float(np.nanmean(values))
    if intervals.lengths_s.min() < 3600:
        minutes = f"{np.median(intervals.lengths_s) / 60:g}"
        raise reading.error(
            f"{label} names no unit: it may be mean kW, or kWh per {minutes} minutes.",
            "unit to kW, kWh, W or Wh",
        )
    if mean > UNLIKELY_KW:
        raise reading.error(f"{label} names no unit, and its mean of {mean:,.0f} may be W, kW or MW.", "unit")
    tell = reading.warn if mean > DOUBTFUL_KW else reading.note
    tell(f"{label} names no unit, and is taken as kW.", "unit if it is another")
    return Unit("kW")


def is_register(values: np.ndarray) -> bool:
    """Whether values are a running total."""
    steps = np.diff(values[~np.isnan(values)])
    rising = len(steps) >= 48 and np.mean(steps < 0) < 0.001 and np.mean(steps > 0) > 0.2
    return bool(rising and steps.std() > 0.05 * abs(steps.mean()))  # an even ramp is no meter


def differences(totals: np.ndarray, intervals: Intervals) -> np.ndarray:
    """Return the energy up to each reading. What was used during a gap is spread evenly over it."""
    known = ~np.isnan(totals)
    if (np.diff(totals[known]) < 0).any():  # the meter was reset: its step back is a missing value
        rise = np.diff(totals, prepend=np.nan)
        return np.where(
            (rise >= 0) & (np.diff(intervals.seconds, prepend=0) == intervals.lengths_s), rise, np.nan
        )
    edges = (intervals.seconds, intervals.seconds - intervals.lengths_s)
    end, start = (np.interp(edge, intervals.seconds[known], totals[known], np.nan, np.nan) for edge in edges)
    return end - start


def not_negative(values: np.ndarray, table: Table, column: int, intervals: Intervals) -> np.ndarray:
    """Raise values from just below zero, and refuse those well below."""
    negative = values < 0
    if not negative.any():
        return values + 0.0
    if (large := values < -0.01 * np.nanmax(np.abs(values))).any():
        at = int(np.argmax(large))
        raise table.reading.error(
            f"{table.label(column)} is {values[at]:g}, "
            f"but a load can't be negative ({counted(int(negative.sum()), 'row')}). "
            "If the meter nets out generation, add that back; if the value is missing, empty the cell.",
            line=table.lines[intervals.rows[at]],
        )
    table.reading.note(f"raised {counted(int(negative.sum()), 'value')} from just below zero to zero.")
    return np.maximum(values, 0.0)
