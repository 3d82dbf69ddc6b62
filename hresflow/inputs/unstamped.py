"""Time for rows that have no stamps: they start at midnight on 1 January."""

import numpy as np

from hresflow import clock
from hresflow.inputs.stamps import DAY_S
from hresflow.inputs.table import Table

ROWS_PER_HOUR = (1, 2, 3, 4, 6, 12, 30, 60)
DAY_AND_WEEK = (24, 168)


def unstamped_seconds(table: Table, step_minutes: float | None, year: int | None) -> np.ndarray:
    """Return the start of each row, in seconds since 1970."""
    step_s = max(1, round((step_minutes or _step_minutes(table)) * 60))
    elapsed = np.arange(len(table.rows), dtype=np.int64) * step_s
    days = len(table.rows) * step_s / DAY_S
    table.reading.note(
        f"has no time stamps: its rows are taken as steps of {step_s / 60:g} min from 1 January 00:00."
    )
    if year is None and days == 366:
        year = clock.PLAIN_YEAR - 2  # a leap year, so that 29 February is dropped in its place
    first = clock.PLAIN_YEAR if year is None else year
    if days % clock.DAYS:
        return elapsed + clock.dates(first).astype(np.int64)[0] * DAY_S
    dates = np.concatenate([clock.dates(first + later) for later in range(int(days) // clock.DAYS)])
    return dates.astype(np.int64)[elapsed // DAY_S] * DAY_S + elapsed % DAY_S


def _step_minutes(table: Table) -> float:
    count, reading = len(table.rows), table.reading
    if count in (*DAY_AND_WEEK, clock.HOURS):
        return 60
    if count % 8784 == 0 and count // 8784 in ROWS_PER_HOUR:
        return 60 / (count // 8784)
    if count == 12 and reading.section == "site":
        raise reading.error("has twelve rows. If they are monthly means, write them under site.monthly.")
    times = count // clock.HOURS
    if count % clock.HOURS:
        kind = {12: " (monthly values)", 365: " (daily values)", 366: " (daily values)"}.get(count, "")
        raise reading.error(
            f"has {count:,} rows{kind} and no time stamps, but a year has 8,760 hours. "
            "Check that the file is whole; add a column of dates and times, or give the step.",
            "step_minutes",
        )
    if times not in ROWS_PER_HOUR:
        return 60
    # One year in short steps has a strong cycle 365 times over; several hourly years have none there.
    column = max(at for at, kind in enumerate(table.kinds) if kind == "number")
    values = table.numbers(column)
    strength = np.abs(np.fft.rfft(np.nan_to_num(values - np.nanmean(values))))
    noise = 10 * np.median(strength[345:385]) + 1e-6 * strength.max() + 1e-6
    if strength[clock.DAYS] > max(noise, 0.2 * strength[clock.DAYS * times]):
        return 60 / times
    if strength[clock.DAYS * times] > max(noise, 10 * strength[clock.DAYS]):
        return 60
    raise reading.error(
        f"has {count:,} rows and no time stamps: that is {times} years of hours, or one year in steps of "
        f"{60 / times:g} minutes. Add a column of dates and times, or give the step.",
        "step_minutes",
    )
