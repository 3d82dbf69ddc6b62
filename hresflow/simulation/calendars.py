"""What follows the calendar: price periods, peak hours, and the grid's planned and logged outages."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.clock import HOURS, MONTH_OF_DAY
from hresflow.config.numbers import Decision, Distribution
from hresflow.economics.tariff import period_prices, period_table
from hresflow.simulation.series import Series


@dataclass(frozen=True)
class Calendars:
    """Tables of (month, weekday, hour) by name, and a log of (year, hour)."""

    tables: dict[str, np.ndarray]
    log: np.ndarray | None = None  # the share of each hour in which the grid is up

    def series(self, weekday: np.ndarray, numbers: np.ndarray) -> dict[str, Series]:
        """Return each table by the hour, in scenarios with these weekdays."""
        if not self.tables:
            return {}
        logged = np.zeros(len(numbers), np.int64) if self.log is None else numbers % len(self.log)
        rows: dict[tuple[bytes, int], int] = {}
        keys = zip(map(np.ndarray.tobytes, weekday), logged.tolist(), strict=True)
        which = np.array([rows.setdefault(key, len(rows)) for key in keys])
        firsts = np.unique(which, return_index=True)[1]
        hourly = {
            name: table[MONTH_OF_DAY, weekday[firsts]].reshape(-1, HOURS)
            for name, table in self.tables.items()
        }
        if self.log is not None:
            hourly["grid_up"] = hourly["grid_up"] * self.log[logged[firsts]]
        return {name: Series.of(values, which) for name, values in hourly.items()}


def calendars_of(study: Any, files: dict[str, Any]) -> Calendars:
    """Return the calendars that a study uses: `period`, `off_peak` and `grid_up`."""
    grid, tables = study.grid, {}
    if grid is None:
        return Calendars({})
    if grid.periods:
        tables["period"] = period_table(grid)
    if "peak_hours" in study.dispatch.rules:
        tables["off_peak"] = ~(_within(study.dispatch.peak) if study.dispatch.peak else _dearest(grid))
    log = files.get("grid.outage.log")
    if log is not None or (grid.outage is not None and grid.outage.schedule):
        tables["grid_up"] = ~_within(grid.outage.schedule)
    return Calendars(tables, None if log is None else 1 - log["down"].to_numpy())


def _within(windows: tuple[Any, ...]) -> np.ndarray:
    return np.any([np.zeros((12, 7, 24), dtype=bool), *(window.mask() for window in windows)], axis=0)


def _dearest(grid: Any) -> np.ndarray:
    """Return the hours that have their month's highest import price."""
    prices = np.array([_typical(price) for price in period_prices(grid)[0]])[period_table(grid)]
    return prices == prices.max(axis=(1, 2), keepdims=True)


def _typical(price: Any) -> float:
    if isinstance(price, Decision):
        return float(np.mean(price.choices or (price.min, price.max)))  # type: ignore[arg-type]
    return price.mean() if isinstance(price, Distribution) else price
