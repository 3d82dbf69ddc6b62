"""The one clock: 8,760 hours of local standard time, stamped at their start, without 29 February."""

import numpy as np

HOURS = 8760
DAYS = 365
DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)  # January is 0
MONTH_OF_HOUR = np.repeat(MONTH_OF_DAY, 24)
HOUR_OF_DAY = np.arange(HOURS) % 24
MONTH_START_HOURS = np.concatenate([[0], np.cumsum(DAYS_IN_MONTH) * 24])  # 13 edges

# Stands in where data has no calendar year of its own. It has 365 days and starts on a Monday.
PLAIN_YEAR = 2018


def dates(year: int = PLAIN_YEAR) -> np.ndarray:
    """Return the 365 dates of a calendar year, without 29 February."""
    days = np.arange(np.datetime64(f"{year:04d}-01-01"), np.datetime64(f"{year + 1:04d}-01-01"))
    return np.delete(days, 59) if len(days) > DAYS else days


def weekdays(year: int = PLAIN_YEAR) -> np.ndarray:
    """Return the real weekday of each of a year's 365 days. Monday is 0."""
    return ((dates(year).astype(np.int64) + 3) % 7).astype(np.int8)  # day 0 of the epoch was a Thursday
