"""`weibull_beta`: independent hours, with a distribution for each month and hour (Kamjoo 2015, ch. 6).

Both fits are by moments, so that every month and hour keeps its mean.
"""

from dataclasses import dataclass

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.weather import GeneratorSettings
from hresflow.weather.fit import Fit, YearByYear, by_month_and_hour
from hresflow.weather.numerics import weibull_mean, weibull_shape
from hresflow.weather.record import SiteRecord
from hresflow.weather.seasonal import CELL_OF_HOUR, cell_maxima, cell_moments, ratio


@dataclass(frozen=True)
class WeibullWind(YearByYear):
    """Calm, or else Weibull. Each array has a value for every hour."""

    calm_share: np.ndarray
    shape: np.ndarray
    scale_m_s: np.ndarray

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 speeds."""
        blows = random.random(HOURS) >= self.calm_share
        return blows * self.scale_m_s * random.standard_exponential(HOURS) ** (1 / self.shape)


@dataclass(frozen=True)
class BetaSun(YearByYear):
    """A Beta share of the brightest that the hour has been. The arrays cover the lit hours."""

    lit: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    brightest_w_m2: np.ndarray

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 irradiances."""
        ghi = np.zeros(HOURS)
        ghi[self.lit] = self.brightest_w_m2 * random.beta(self.alpha, self.beta)
        return ghi


def fit(settings: GeneratorSettings, record: SiteRecord, variable: str) -> Fit:
    """Fit the sun or the wind of an hourly record."""
    return _fit_sun(record) if variable == "sun" else _fit_wind(record.series("wind"))


def _fit_wind(speed: np.ndarray) -> Fit:
    blows = (speed > 0).astype(float)
    calm_share = 1 - cell_moments(blows)[0]
    mean, sd = cell_moments(speed, blows)
    shape = weibull_shape(ratio(sd, mean))
    scale = mean / np.array([weibull_mean(k) for k in shape])
    cells = {"calm_share": calm_share, "weibull_k": shape, "weibull_scale_m_s": scale}
    sampler = WeibullWind("wind", *(values[CELL_OF_HOUR] for values in cells.values()))
    return Fit(sampler, {name: by_month_and_hour(values) for name, values in cells.items()}, optimistic=True)


def _fit_sun(record: SiteRecord) -> Fit:
    top, clearness = record.sky.top_w_m2, record.clearness()
    highest = cell_maxima(clearness)
    mean, sd = cell_moments(ratio(clearness, highest[CELL_OF_HOUR]), top)
    mean = np.clip(mean, 1e-6, 1 - 1e-6)
    size = np.clip(ratio(mean * (1 - mean), sd**2, np.inf) - 1, 0.01, 1e6)  # α + β
    alpha, beta = mean * size, (1 - mean) * size
    brightest = top * highest[CELL_OF_HOUR]
    lit = np.flatnonzero(brightest > 0)
    sampler = BetaSun("sun", lit, alpha[CELL_OF_HOUR[lit]], beta[CELL_OF_HOUR[lit]], brightest[lit])
    cells = {"alpha": alpha * (highest > 0), "beta": beta * (highest > 0), "highest_clearness": highest}
    return Fit(sampler, {name: by_month_and_hour(values) for name, values in cells.items()}, optimistic=True)
