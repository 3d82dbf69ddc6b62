"""`dufo_lopez`: smoothed Weibull wind that keeps each month's mean (the Winnipeg study's eq. 11-18)."""

from dataclasses import dataclass

import numpy as np

from hresflow.clock import HOURS, MONTH_OF_HOUR
from hresflow.config.weather import DufoLopez
from hresflow.weather.fit import Fit, YearByYear
from hresflow.weather.numerics import smoothed, weibull_mean, weibull_shape
from hresflow.weather.record import SiteRecord
from hresflow.weather.seasonal import CELL_OF_HOUR, cell_moments, ratio, with_monthly_means


@dataclass(frozen=True)
class DufoLopezWind(YearByYear):
    """As printed, the smoothing doesn't keep the Weibull shape: only the means come back."""

    scale_m_s: np.ndarray  # of each hour's draw
    monthly_m_s: np.ndarray
    shape: float
    correlation: float
    subtracted: float

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 speeds."""
        fresh = self.scale_m_s * random.standard_exponential(HOURS) ** (1 / self.shape)  # eq. 17
        fresh[1:] *= 1 - self.correlation  # eq. 15-16
        speed = smoothed(fresh, self.correlation) - self.subtracted * self.monthly_m_s[MONTH_OF_HOUR]
        np.maximum(speed, 0, out=speed)  # eq. 12
        return with_monthly_means(speed, self.monthly_m_s)  # eq. 11 and 13


def fit(settings: DufoLopez, record: SiteRecord, variable: str) -> Fit:
    """Fit the wind. The record's mean by month and hour stands in for the parabola of eq. 14."""
    monthly = record.monthly("wind")
    mean, shape = monthly[MONTH_OF_HOUR], 2.0
    if record.years:
        speed = record.series("wind")
        mean = cell_moments(speed)[0][CELL_OF_HOUR]
        shape = float(weibull_shape(ratio(speed, mean, 1.0).std()))
    shape = settings.weibull_k or shape
    scale = mean / weibull_mean(shape)  # eq. 18
    sampler = DufoLopezWind("wind", scale, monthly, shape, settings.correlation, settings.subtracted)
    details = {"weibull_k": round(shape, 4), "monthly_m_s": monthly.round(4).tolist()}
    return Fit(sampler, details, optimistic=True)
