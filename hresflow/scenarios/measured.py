"""Measured series (loads and profiles), and which of their days goes with each day of the weather."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hresflow.clock import DAYS, TimeAxis, weekdays
from hresflow.weather.record import SiteRecord
from hresflow.weather.seasonal import by_day

if TYPE_CHECKING:
    import xarray as xr

ANALOGUE_REACH_DAYS = 21


@dataclass(frozen=True)
class MeasuredYears:
    """A file's years."""

    values: np.ndarray  # (year, step)
    years: tuple[int, ...]
    dated: bool
    weekday: np.ndarray  # (year × 365,)

    @classmethod
    def of(cls, dataset: "xr.Dataset", name: str, axis: TimeAxis) -> "MeasuredYears":
        """Read one variable of a Dataset from `inputs`."""
        years = tuple(int(year) for year in dataset["year"].values)
        values = axis.resample(np.ascontiguousarray(dataset[name].transpose("year", ...).values, dtype=float))
        if "weekday" in dataset.coords:
            days = dataset["weekday"].transpose("year", ...).values.reshape(len(years) * DAYS, -1)
            weekday = days[:, days.shape[1] // 2]
        else:
            weekday = np.concatenate([weekdays(year) for year in years])
        return cls(values, years, bool(dataset.attrs.get("dated")), weekday.astype(np.int8))

    @property
    def days(self) -> np.ndarray:
        """The values as (day, step of the day), with the days of all years in a row."""
        return self.values.reshape(len(self.weekday), -1)

    def matching_years(self, other: "SiteRecord | MeasuredYears") -> np.ndarray:
        """Return the position here of each of the other's years; -1 where these dates aren't measured."""
        mine = {year: at for at, year in enumerate(self.years)} if self.dated and other.dated else {}
        return np.array([mine.get(year, -1) for year in other.years], dtype=np.int64)


def take_days(table: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return (scenario, step) from a table of (day, step of the day) and each scenario's source days."""
    return table.take(days, axis=0).reshape(-1, DAYS * table.shape[1])


def same_dates(days: np.ndarray, matching_years: np.ndarray, years: int, positions: np.ndarray) -> np.ndarray:
    """Return the same dates in a series of so many years: in the same year where it has it, else in turn."""
    year, date = np.divmod(days, DAYS)
    spare = (year + (positions // len(matching_years) * len(matching_years))[:, None]) % years
    return np.where(matching_years[year] >= 0, matching_years[year], spare) * DAYS + date


def analogue_days(load: MeasuredYears, record: SiteRecord) -> np.ndarray:
    """Return the load's day for each day of the record.

    That is the same day where the load has it. Elsewhere it is the measured day of the same weekday and
    season whose weather was most alike: by temperature, or by whatever the record has in its place.
    """
    matching_years = load.matching_years(record)
    daily = by_day(record.series(record.variables[-1])).mean(axis=2)
    spread = max(float(np.sqrt(np.diff(daily).var())), 1e-9)
    weather, shared = daily.ravel() / spread, np.flatnonzero(matching_years >= 0)
    steps = np.arange(-ANALOGUE_REACH_DAYS, ANALOGUE_REACH_DAYS + 1)
    dates = np.tile((np.arange(DAYS)[:, None] + steps) % DAYS, len(shared))
    in_record = dates + DAYS * np.repeat(shared, len(steps))
    in_load = dates + DAYS * np.repeat(matching_years[shared], len(steps))
    remoteness = np.tile(np.abs(steps), len(shared)) / ANALOGUE_REACH_DAYS
    table = matching_years[:, None] * DAYS + np.arange(DAYS)
    for year in np.flatnonzero(matching_years < 0):
        unlike = np.abs(weather[in_record] - daily[year, :, None] / spread) + 0.5 * remoteness
        unlike[load.weekday[in_load] != weekdays(record.years[year])[:, None]] = np.inf
        table[year] = in_load[np.arange(DAYS), unlike.argmin(axis=1)]
    return table.ravel()


def same_weekdays(series: MeasuredYears, leading: MeasuredYears) -> np.ndarray:
    """Return the series' day for each day of `leading`: the nearest date that has the same weekday."""
    matching_years = series.matching_years(leading)
    year = np.where(matching_years >= 0, matching_years, np.arange(len(matching_years)) % len(series.years))
    steps = np.array(sorted(range(-7, 8), key=abs))
    near = year[:, None, None] * DAYS + np.clip(np.arange(DAYS)[:, None] + steps, 0, DAYS - 1)
    near = near.reshape(-1, len(steps))
    return near[np.arange(len(near)), (series.weekday[near] == leading.weekday[:, None]).argmax(axis=1)]
