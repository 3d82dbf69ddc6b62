"""`monthly_means`: hours from twelve means of each variable (Singh 2016, ch. 2).

Irradiance follows Graham, Hollands and Unny (1988) and Graham and Hollands (1990).
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hresflow.clock import DAYS, HOUR_OF_DAY, HOURS, MONTH_OF_DAY, MONTHS
from hresflow.config.weather import MonthlyMeans
from hresflow.errors import InputError
from hresflow.weather.fit import Fit, YearByYear, lognormal
from hresflow.weather.numerics import correlated_normals, weibull_mean, weibull_shape, weibull_variation
from hresflow.weather.record import SiteRecord, Sky
from hresflow.weather.seasonal import (
    by_day,
    means_of_days,
    monthly_means,
    ratio,
    through_the_months,
    with_monthly_means,
)

DAY_TO_DAY, HOUR_TO_HOUR = 0.29, 0.54  # correlations, on the normal scale
CLEAREST_DAY, CLEAREST_HOUR = 0.864, 0.9
TWILIGHT_W_M2 = 5.0  # what a month may have beyond the geometric limit, near polar night
NORMAL_GRID = np.linspace(-4.5, 4.5, 181)

WARMEST_HOUR = 15.0


@dataclass(frozen=True)
class GrahamSun(YearByYear):
    """A clearness index for each day, then one for each hour around it."""

    monthly_w_m2: np.ndarray
    daily_clearness: np.ndarray  # (month, NORMAL_GRID)
    top_w_m2: np.ndarray  # (365, 24), as is the next
    air_mass: np.ndarray
    year_sd: float

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 irradiances."""
        level = lognormal(self.year_sd, random.standard_normal())
        normal = correlated_normals(random, DAYS, DAY_TO_DAY)
        tables = enumerate(self.daily_clearness)
        day = np.concatenate([np.interp(normal[at == MONTH_OF_DAY], NORMAL_GRID, row) for at, row in tables])
        top = self.top_w_m2.sum(axis=1)
        for _ in range(3):  # give each month its mean; the limit takes a little back each time
            factor = ratio(level * self.monthly_w_m2, means_of_days(day * top) / 24)
            day = np.clip(day * factor[MONTH_OF_DAY], 0, CLEAREST_DAY)
        day = day[:, None]
        trend = day - 1.167 * day**3 * (1 - day)
        trend = trend + 0.979 * (1 - day) * np.exp(-1.141 * ratio(1 - day, day) * self.air_mass)
        scatter = 0.16 * np.sin(np.pi * day / 0.9) * by_day(correlated_normals(random, HOURS, HOUR_TO_HOUR))
        ghi = np.clip(trend + scatter, 0.1 * day, CLEAREST_HOUR) * self.top_w_m2
        energy = day * top[:, None]
        for _ in range(3):  # and each day its energy
            ghi *= ratio(energy, ghi.sum(axis=1, keepdims=True))
            np.minimum(ghi, CLEAREST_HOUR * self.top_w_m2, out=ghi)
        return ghi.ravel()


def monthly_clearness(ghi_w_m2: np.ndarray, sky: Sky) -> np.ndarray:
    """Return each month's clearness index, and refuse means that no sky can give."""
    top = monthly_means(sky.top_w_m2)
    for month in np.flatnonzero(ghi_w_m2 > CLEAREST_DAY * top + TWILIGHT_W_M2):
        raise InputError(
            f"site: {ghi_w_m2[month] * 0.024:.2f} kWh/m² a day in {MONTHS[month].title()} is more than a "
            f"clear sky gives at this latitude ({CLEAREST_DAY * top[month] * 0.024:.2f}). Check the sign of "
            "site.latitude, and that the monthly means are on level ground and start in January."
        )
    return np.minimum(ratio(ghi_w_m2, top), CLEAREST_DAY)


def fit_sun(clearness: np.ndarray, sky: Sky, year_sd: float) -> GrahamSun:
    """Return the sampler for twelve monthly clearness indices."""
    tables = np.array([_daily_quantiles(mean) for mean in clearness])
    air_mass = 1 / np.maximum(sky.cos_zenith, 0.03)
    return GrahamSun(
        "sun",
        clearness * monthly_means(sky.top_w_m2),
        tables,
        by_day(sky.top_w_m2),
        by_day(air_mass),
        year_sd,
    )


def _daily_quantiles(mean: float) -> np.ndarray:
    """Return daily clearness along NORMAL_GRID, by Hollands and Huget's density (1983) with this mean."""
    edges = np.linspace(0, CLEAREST_DAY, 401)
    middles, tilt = (edges[:-1] + edges[1:]) / 2, 0.0
    for step in 200 * 0.5 ** np.arange(24):
        density = (CLEAREST_DAY - middles) * np.exp(tilt * middles)
        tilt += step * np.sign(mean - np.average(middles, weights=density))
    below = np.r_[0, np.cumsum(density)] / density.sum()
    shares = [NormalDist().cdf(normal) for normal in NORMAL_GRID]
    return np.interp(shares, below, edges) * mean / np.average(middles, weights=density)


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
        speed = self.pattern * np.interp(normal, NORMAL_GRID, self.factors)
        return with_monthly_means(speed, level * self.monthly_m_s)


@dataclass(frozen=True)
class SameEachYear(YearByYear):
    """The same values in every year."""

    values: np.ndarray

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 values."""
        return self.values


def fit(settings: MonthlyMeans, record: SiteRecord, variable: str) -> Fit:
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
        clearness = monthly_clearness(means, record.sky)
        details = {"clearness": clearness.round(4).tolist(), "year_sd": settings.sun_year_sd}
        return Fit(fit_sun(clearness, record.sky, settings.sun_year_sd), details, (note,), optimistic=True)
    details = settings.model_dump(include={"weibull_k", "autocorrelation", "diurnal_strength", "peak_hour"})
    return Fit(_wind(settings, means), details | {"year_sd": settings.wind_year_sd}, (note,), optimistic=True)


def daily_wave(peak_hour: float) -> np.ndarray:
    """Return a cosine over each day of the year, taken at mid-hour."""
    return np.cos(2 * np.pi * (HOUR_OF_DAY + 0.5 - peak_hour) / 24)


def _wind(settings: MonthlyMeans, means: np.ndarray) -> CorrelatedWind:
    pattern = 1 + settings.diurnal_strength * daily_wave(settings.peak_hour)
    # The daily pattern brings some of the spread that weibull_k asks for, so the draws bring the rest.
    rest = (1 + weibull_variation(settings.weibull_k) ** 2) / (1 + settings.diurnal_strength**2 / 2) - 1
    shape = float(weibull_shape(max(rest, 0.0) ** 0.5))
    above = np.array([NormalDist().cdf(-normal) for normal in NORMAL_GRID])
    factors = (-np.log(above)) ** (1 / shape) / weibull_mean(shape)
    return CorrelatedWind("wind", means, pattern, factors, settings.autocorrelation, settings.wind_year_sd)
