"""Hourly irradiance from monthly means (Graham, Hollands and Unny 1988; Graham and Hollands 1990)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hresflow.clock import DAYS, HOURS, MONTH_OF_DAY
from hresflow.config.seasons import MONTHS
from hresflow.errors import InputError
from hresflow.weather.filters import correlated_normals
from hresflow.weather.fit import YearByYear, lognormal
from hresflow.weather.seasonal import by_day, means_of_days, monthly_means, ratio
from hresflow.weather.sky import Sky

DAY_TO_DAY, HOUR_TO_HOUR = 0.29, 0.54  # correlations, on the normal scale
CLEAREST_DAY, CLEAREST_HOUR = 0.864, 0.9
TWILIGHT_W_M2 = 5.0  # what a month may have beyond the geometric limit, near polar night
NORMAL_GRID = np.linspace(-4.5, 4.5, 181)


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
