"""One demand, such as the load or its critical part, in each sampled year."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow import draws
from hresflow.clock import DAYS, HOURS, MONTH_OF_DAY
from hresflow.config.load import Demand
from hresflow.config.numbers import Distribution
from hresflow.config.paths import leaves
from hresflow.config.seasons import name_of_each_month
from hresflow.scenarios.measured import take_days
from hresflow.scenarios.shapes import week_of
from hresflow.scenarios.values import drawn
from hresflow.weather.seasonal import by_day, ratio


@dataclass(frozen=True)
class DemandModel:
    """A demand as a table of days. Numbers that may be uncertain are kept by their path."""

    path: str
    days_kw: np.ndarray  # (day, 24): measured days, or one for each month and weekday
    measured: bool
    factors: dict[str, Any]
    daily_kwh: dict[str, tuple[Any, np.ndarray]]  # each with the days of the year that it covers
    noise: dict[str, Any]  # the spreads that aren't zero, by `hourly` and `daily`
    uniform: bool
    uses: tuple[Any, ...] = ()  # of an occupancy: those that are drawn
    degrees: Any = None  # of heating or cooling that follows the temperature

    @property
    def is_random(self) -> bool:
        """Whether anything in it is drawn."""
        numbers = leaves([self.factors, self.daily_kwh, getattr(self.degrees, "base_c", None)])
        return bool(self.noise or self.uses) or any(isinstance(value, Distribution) for _, value in numbers)

    def sample(self, seed: int, numbers: np.ndarray, days: np.ndarray, weekday: np.ndarray) -> np.ndarray:
        """Return kW as (scenario, hour), given each day's weekday and, if measured, its source day."""
        days = days if self.measured else MONTH_OF_DAY * 7 + weekday
        load_kw = take_days(self.days_kw, days)
        for use in self.uses:
            use.add_to(load_kw, seed, numbers)
        daily = self._to_daily_energy(seed, numbers, days)
        for path, factor in self.factors.items():
            daily *= drawn(seed, path, factor, numbers)
        if "daily" in self.noise:
            daily *= self._noise(seed, numbers, "daily", DAYS)
        if (daily != 1).any():
            by_day(load_kw)[...] *= daily[:, :, None]
        if "hourly" in self.noise:
            load_kw *= self._noise(seed, numbers, "hourly", HOURS)
        return load_kw

    def _to_daily_energy(self, seed: int, numbers: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Return the factor of each day that gives each part of the year its mean daily energy."""
        factor, energy = np.ones(days.shape), self.days_kw.sum(axis=1).take(days)
        for path, (kwh, within) in self.daily_kwh.items():
            mean = (energy * within).sum(axis=1, keepdims=True) / within.sum()
            np.copyto(factor, ratio(drawn(seed, path, kwh, numbers), mean), where=within)
        return factor

    def _noise(self, seed: int, numbers: np.ndarray, step: str, count: int) -> np.ndarray:
        path = f"{self.path}.noise.{step}"
        factors = np.empty((len(numbers), count))
        for row, number, spread in zip(
            factors, numbers, drawn(seed, path, self.noise[step], numbers), strict=True
        ):
            random = draws.generator(seed, f"{path}.draws", number)
            unit = random.uniform(-1, 1, count) if self.uniform else random.standard_normal(count)
            np.clip(1 + spread * unit, 0, 2, out=row)  # cut at both ends, which keeps the mean
        return factors


def fit_demand(path: str, demand: Any, measured_kw: np.ndarray | None, southern: bool) -> DemandModel:
    """Return the model of a demand. Seasons are those of the site's hemisphere."""
    factors = {f"{path}.scale": demand.scale}
    if demand.constant_kw is not None:
        factors[f"{path}.constant_kw"] = demand.constant_kw
    days_kw = _weeks(demand, southern) if measured_kw is None else measured_kw
    uses: tuple[Any, ...] = ()
    degrees = None
    if demand.occupancy is not None:
        from hresflow.scenarios.occupancy import fit_occupancy

        days_kw[...], uses = fit_occupancy(path, demand.occupancy)
    if getattr(demand, "kw_per_c", None) is not None:
        from hresflow.scenarios.degree_hours import Degrees

        factors[f"{path}.kw_per_c"], degrees = demand.kw_per_c, Degrees(path, demand.base_c)
    spreads = {step: getattr(demand.noise, step, 0) for step in ("daily", "hourly")}
    return DemandModel(
        path=path,
        days_kw=days_kw.reshape(-1, 24),
        measured=measured_kw is not None,
        factors=factors,
        daily_kwh=_parts_of_the_year(f"{path}.daily_kwh", demand.daily_kwh, southern),
        noise={step: spread for step, spread in spreads.items() if spread != 0},
        uniform=demand.noise is not None and demand.noise.distribution == "uniform",
        uses=uses,
        degrees=degrees,
    )


def _weeks(demand: Demand, southern: bool) -> np.ndarray:
    """Return power as (month, weekday, hour)."""
    day: Any = demand.typical_day_kw
    if isinstance(day, dict):
        day = np.array([day[name] for name in name_of_each_month(day, southern)])[:, None]
    elif day is None:
        day = week_of(demand.shape) if demand.shape else 1.0
    return np.full((12, 7, 24), day, dtype=float)


def _parts_of_the_year(path: str, daily_kwh: Any, southern: bool) -> dict[str, tuple[Any, np.ndarray]]:
    if not isinstance(daily_kwh, dict):
        return {} if daily_kwh is None else {path: (daily_kwh, np.ones(DAYS, dtype=bool))}
    name_of_day = np.array(name_of_each_month(daily_kwh, southern))[MONTH_OF_DAY]
    return {f"{path}.{name}": (kwh, name_of_day == name) for name, kwh in daily_kwh.items()}
