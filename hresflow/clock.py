"""The year and its steps: 365 days of local standard time, stamped at their start, without 29 February."""

import math
from dataclasses import dataclass

import numpy as np

HOURS = 8760
DAYS = 365
MONTH_NAMES: tuple[str, ...] = ("january", "february", "march", "april", "may", "june")
MONTH_NAMES += ("july", "august", "september", "october", "november", "december")
MONTHS = tuple(name[:3] for name in MONTH_NAMES)
DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)  # January is 0
MONTH_OF_HOUR = np.repeat(MONTH_OF_DAY, 24)
HOUR_OF_DAY = np.arange(HOURS) % 24
MONTH_START_HOURS = np.concatenate([[0], np.cumsum(DAYS_IN_MONTH) * 24])  # 13 edges

# Stands in where data has no calendar year of its own. It has 365 days and starts on a Monday.
PLAIN_YEAR = 2018
STEP_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)  # those that divide an hour


@dataclass(frozen=True)
class TimeAxis:
    """The equal steps that a year is simulated in. A series holds each step's mean, along its last axis."""

    step_minutes: int = 60

    def __post_init__(self) -> None:
        if self.step_minutes not in STEP_MINUTES:
            allowed = ", ".join(map(str, STEP_MINUTES))
            raise ValueError(f"must divide an hour, and be one of {allowed}, not {self.step_minutes!r}.")

    @classmethod
    def of(cls, year: np.ndarray) -> "TimeAxis":
        """Return the axis of a series that is one year long."""
        return cls(60 * HOURS // year.shape[-1])

    @property
    def dimension(self) -> str:
        """The name of this axis in a Dataset."""
        return "hour" if self.steps_per_hour == 1 else "step"

    @property
    def steps_per_hour(self) -> int:
        """The number of steps in an hour."""
        return int(60 // self.step_minutes)

    @property
    def steps_per_day(self) -> int:
        """The number of steps in a day."""
        return 24 * self.steps_per_hour

    @property
    def steps(self) -> int:
        """The number of steps in a year."""
        return HOURS * self.steps_per_hour

    @property
    def step_hours(self) -> float:
        """The length of a step, in hours."""
        return self.step_minutes / 60

    @property
    def month_start_steps(self) -> np.ndarray:
        """The first step of each month, and the year's end: 13 edges."""
        return MONTH_START_HOURS * self.steps_per_hour

    def spread(self, hourly: np.ndarray) -> np.ndarray:
        """Hold each hour's value over its steps. With hourly steps this is the argument itself."""
        return hourly if self.steps_per_hour == 1 else np.repeat(hourly, self.steps_per_hour, axis=-1)

    def hourly_means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of each hour's steps. With hourly steps this is the argument itself."""
        if self.steps_per_hour == 1:
            return values
        hours = values.shape[-1] // self.steps_per_hour
        return values.reshape(*values.shape[:-1], hours, self.steps_per_hour).mean(axis=-1)

    def resample(self, year: np.ndarray) -> np.ndarray:
        """Return a year of any step in these steps, with its energy kept."""
        given, wanted = year.shape[-1], self.steps
        if given == wanted:
            return year
        common = math.lcm(given, wanted)
        held = np.repeat(year, common // given, axis=-1)
        if common == wanted:
            return held
        return held.reshape(*year.shape[:-1], wanted, common // wanted).mean(axis=-1)

    def energy_kwh(self, power_kw: np.ndarray) -> np.ndarray:
        """Return the energy of a series of power."""
        return power_kw.sum(axis=-1) * self.step_hours


HOURLY = TimeAxis()


def dates(year: int = PLAIN_YEAR) -> np.ndarray:
    """Return the 365 dates of a calendar year, without 29 February."""
    days = np.arange(np.datetime64(f"{year:04d}-01-01"), np.datetime64(f"{year + 1:04d}-01-01"))
    return np.delete(days, 59) if len(days) > DAYS else days


def weekdays(year: int = PLAIN_YEAR) -> np.ndarray:
    """Return the real weekday of each of a year's 365 days. Monday is 0."""
    return ((dates(year).astype(np.int64) + 3) % 7).astype(np.int8)  # day 0 of the epoch was a Thursday
