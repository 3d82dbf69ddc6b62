"""Typical years, whose months come from different years, and years that have no number."""

from dataclasses import replace

import numpy as np

from hresflow import clock
from hresflow.inputs.reading import Reading
from hresflow.inputs.stamps import DAY_S
from hresflow.inputs.timeline import Timeline


def as_typical_year(timeline: Timeline, marks: str | None, reading: Reading) -> tuple[Timeline, np.ndarray]:
    """Move such a year onto the plain year. Return the timeline, changed or not, and the rows to keep."""
    dates = ((timeline.seconds - (marks == "end")) // DAY_S).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12, (dates - months).astype(np.int64)
    day_of_year = clock.MONTH_START_HOURS[month] // 24 + day
    if not timeline.stamped or (timeline.dated and not _is_mixed(dates, day_of_year)):
        return timeline, np.ones(len(dates), bool)
    if timeline.dated:
        reading.note("is a typical year: its months come from different years.")
    moved = clock.dates().astype(np.int64)[day_of_year] - dates.astype(np.int64)
    is_leap_day = (month == 1) & (day == 28)
    return replace(timeline, seconds=timeline.seconds + moved * DAY_S, dated=False), ~is_leap_day


def _is_mixed(dates: np.ndarray, day_of_year: np.ndarray) -> bool:
    """Whether each day of the year is there once, over far more than a year, and not by one mistyped date."""
    days = np.unique(dates).astype(np.int64)
    once = 360 <= len(np.unique(day_of_year)) <= len(days) <= clock.DAYS + 13  # a month may end at 00:00
    return bool(once and np.ptp(days[10:-10]) > clock.DAYS)
