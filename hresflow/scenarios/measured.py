"""Measured series (loads and profiles), and which of their days goes with each day of the weather."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.clock import DAYS, HOURS, weekdays
from hresflow.weather.record import Record
from hresflow.weather.seasonal import by_day

ANALOGUE_REACH_DAYS = 21


@dataclass(frozen=True)
class Measured:
    """A file's years."""

    values: np.ndarray  # (year, hour)
    years: tuple[int, ...]
    dated: bool
    weekday: np.ndarray  # (year × 365,)

    @classmethod
    def of(cls, dataset: Any, name: str) -> "Measured":
        """Read one variable of a Dataset from `inputs`."""
        years = tuple(int(year) for year in dataset["year"].values)
        values = np.ascontiguousarray(dataset[name].transpose("year", "hour").values, dtype=float)
        if "weekday" in dataset.coords:
            weekday = dataset["weekday"].transpose("year", "hour").values[:, 12::24].ravel()
        else:
            weekday = np.concatenate([weekdays(year) for year in years])
        return cls(values, years, bool(dataset.attrs.get("dated")), weekday.astype(np.int8))

    def partners(self, other: "Record | Measured") -> np.ndarray:
        """Return the position here of each of the other's years; -1 where these dates aren't measured."""
        mine = {year: at for at, year in enumerate(self.years)} if self.dated and other.dated else {}
        return np.array([mine.get(year, -1) for year in other.years], dtype=np.int64)


def take_days(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return (scenario, hour) from (year, hour) values and each scenario's source days."""
    return values.reshape(-1, 24).take(days, axis=0).reshape(-1, HOURS)


def same_dates(days: np.ndarray, partners: np.ndarray, years: int, turns: np.ndarray) -> np.ndarray:
    """Return the same dates in a series of so many years: in the same year where it has it, else in turn."""
    year, date = np.divmod(days, DAYS)
    spare = (year + (turns // len(partners) * len(partners))[:, None]) % years
    return np.where(partners[year] >= 0, partners[year], spare) * DAYS + date


def analogue_days(load: Measured, record: Record) -> np.ndarray:
    """Return the load's day for each day of the record.

    That is the same day where the load has it. Elsewhere it is the measured day of the same weekday and
    season whose weather was most alike: by temperature, or by whatever the record has in its place.
    """
    partners = load.partners(record)
    daily = by_day(record.series(record.variables[-1])).mean(axis=2)
    spread = max(float(np.sqrt(np.diff(daily).var())), 1e-9)
    weather, shared = daily.ravel() / spread, np.flatnonzero(partners >= 0)
    steps = np.arange(-ANALOGUE_REACH_DAYS, ANALOGUE_REACH_DAYS + 1)
    dates = np.tile((np.arange(DAYS)[:, None] + steps) % DAYS, len(shared))
    in_record = dates + DAYS * np.repeat(shared, len(steps))
    in_load = dates + DAYS * np.repeat(partners[shared], len(steps))
    remoteness = np.tile(np.abs(steps), len(shared)) / ANALOGUE_REACH_DAYS
    table = partners[:, None] * DAYS + np.arange(DAYS)
    for year in np.flatnonzero(partners < 0):
        unlike = np.abs(weather[in_record] - daily[year, :, None] / spread) + 0.5 * remoteness
        unlike[load.weekday[in_load] != weekdays(record.years[year])[:, None]] = np.inf
        table[year] = in_load[np.arange(DAYS), unlike.argmin(axis=1)]
    return table.ravel()


def same_weekdays(series: Measured, lead: Measured) -> np.ndarray:
    """Return the series' day for each of the lead's: the nearest date that has the same weekday."""
    partners = series.partners(lead)
    year = np.where(partners >= 0, partners, np.arange(len(partners)) % len(series.years))
    steps = np.array(sorted(range(-7, 8), key=abs))
    near = year[:, None, None] * DAYS + np.clip(np.arange(DAYS)[:, None] + steps, 0, DAYS - 1)
    near = near.reshape(-1, len(steps))
    return near[np.arange(len(near)), (series.weekday[near] == lead.weekday[:, None]).argmax(axis=1)]
