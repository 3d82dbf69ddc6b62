"""`monthly_means`: hours from twelve means of each variable (Singh 2016, ch. 2)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hresflow.clock import HOUR_OF_DAY, HOURS
from hresflow.config.weather import MonthlyMeans
from hresflow.weather import graham, weibull
from hresflow.weather.filters import correlated_normals
from hresflow.weather.fit import Fit, YearByYear, lognormal
from hresflow.weather.record import Record
from hresflow.weather.seasonal import through_the_months, with_monthly_means

WARMEST_HOUR = 15.0


@dataclass(frozen=True)
class CorrelatedWind(YearByYear):
    """Weibull speeds with a daily pattern, driven by a first-order normal process."""

    monthly_m_s: np.ndarray
    pattern: np.ndarray
    factors: np.ndarray  # with mean 1, along NORMAL_GRID
    autocorrelation: float
    year_sd: float

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 speeds."""
        level = lognormal(self.year_sd, random.standard_normal())
        normal = correlated_normals(random, HOURS, self.autocorrelation)
        speed = self.pattern * np.interp(normal, graham.NORMAL_GRID, self.factors)
        return with_monthly_means(speed, level * self.monthly_m_s)


@dataclass(frozen=True)
class SameEachYear(YearByYear):
    """A year without chance."""

    values: np.ndarray

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 values."""
        return self.values


def fit(settings: MonthlyMeans, record: Record, variable: str) -> Fit:
    """Fit one variable's monthly means; of an hourly record, nothing else is used."""
    means = record.monthly(variable)
    if variable == "temperature":
        temp_c = through_the_months(means) + settings.daily_range_c / 2 * daily_wave(WARMEST_HOUR)
        return Fit(SameEachYear(variable, temp_c), {"daily_range_c": settings.daily_range_c})
    note = (
        f"Monthly means can't show how years differ: a spread of {settings.sun_year_sd:.1%} between yearly "
        f"means of sun and {settings.wind_year_sd:.1%} of wind is assumed. "
        "Set them with sun_year_sd and wind_year_sd in scenarios.weather."
    )
    if variable == "sun":
        clearness = graham.monthly_clearness(means, record.sky)
        details = {"clearness": clearness.round(4).tolist(), "year_sd": settings.sun_year_sd}
        return Fit(
            graham.fit_sun(clearness, record.sky, settings.sun_year_sd), details, (note,), flatters=True
        )
    details = settings.model_dump(include={"weibull_k", "autocorrelation", "diurnal_strength", "peak_hour"})
    return Fit(_wind(settings, means), details | {"year_sd": settings.wind_year_sd}, (note,), flatters=True)


def daily_wave(peak_hour: float) -> np.ndarray:
    """Return a cosine over each day of the year, taken at mid-hour."""
    return np.cos(2 * np.pi * (HOUR_OF_DAY + 0.5 - peak_hour) / 24)


def _wind(settings: MonthlyMeans, means: np.ndarray) -> CorrelatedWind:
    pattern = 1 + settings.diurnal_strength * daily_wave(settings.peak_hour)
    # The daily pattern brings some of the spread that weibull_k asks for, so the draws bring the rest.
    rest = (1 + weibull.variation_of(settings.weibull_k) ** 2) / (1 + settings.diurnal_strength**2 / 2) - 1
    shape = float(weibull.shape_of(max(rest, 0.0) ** 0.5))
    above = np.array([NormalDist().cdf(-normal) for normal in graham.NORMAL_GRID])
    factors = (-np.log(above)) ** (1 / shape) / weibull.unit_mean(shape)
    return CorrelatedWind("wind", means, pattern, factors, settings.autocorrelation, settings.wind_year_sd)
