"""Give each sampled year its own level, so that years differ as much as real ones do."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hresflow import draws
from hresflow.clock import DAYS
from hresflow.weather.copying import Days
from hresflow.weather.fit import lognormal
from hresflow.weather.seasonal import ratio

# Spread between years that no run of days shows: climate modes, aerosols, drifting instruments.
SLOW_SD = {"sun": 0.025, "wind": 0.045, "temperature": 0.4}
PRIOR_YEARS = 2  # the assumed spread counts for as much as this many real years
PILOT_YEARS = 1000
GAINS = np.array([0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.35, 1.6, 2.0, 3.0])


@dataclass(frozen=True)
class Levelled:
    """Copied days whose yearly means have a set mean and spread. Temperature is shifted, the rest scaled."""

    variable: str
    days: Days
    daily_index: np.ndarray  # (record day,)
    day_weights: np.ndarray  # (365,): with daily_index, a year's mean before it is copied
    centre: float  # the mean of those means
    kept: float  # how much of a year's own departure from the centre stays
    added_sd: float
    means_at_gains: np.ndarray  # not proportional, because clear hours can't be lifted
    record_mean: float

    def copy(self, seed: int, numbers: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Return (scenario, hour) from these source days."""
        shares = draws.uniforms(seed, f"weather.{self.variable}.level", numbers)
        normal = np.array([NormalDist().inv_cdf(share) for share in shares])
        own = (self.daily_index[sources] * self.day_weights).sum(axis=1)
        wanted = self.centre + self.kept * (own - self.centre)
        if self.variable == "temperature":
            return self.days.copy(sources, np.ones(len(own)), wanted - own + self.added_sd * normal)
        in_place = (self.daily_index.reshape(-1, DAYS).mean(axis=0) * self.day_weights).sum()
        factor = (
            ratio(wanted, own, 1.0) * ratio(in_place, self.centre, 1.0) * lognormal(self.added_sd, normal)
        )
        gains = np.interp(self.record_mean * factor, self.means_at_gains, GAINS)
        return self.days.copy(sources, gains, np.zeros(len(own)))


def fit_levels(
    variable: str,
    series: np.ndarray,
    days: Days,
    sources_of: Callable[[int, np.ndarray], np.ndarray],
    year_sd: float | None,
    sensitivity: float = 1.0,
) -> tuple[Levelled, float]:
    """Return the levelled days and the spread of their yearly means: `year_sd`, or one from the record.

    `sensitivity` is the percentage by which the series moves when its variable moves by 1%.
    """
    energy = (days.index.reshape(-1, DAYS, 24) * days.scale).sum(axis=2)
    daily_index = ratio(energy, days.scale.sum(axis=1)).ravel()
    day_weights = days.scale.mean(axis=1) / DAYS
    pilot = (daily_index[sources_of(0, np.arange(PILOT_YEARS))] * day_weights).sum(axis=1)
    mean, centre, shifted = float(series.mean()), float(pilot.mean()), variable == "temperature"
    own_sd = float(ratio(pilot.std(), 1.0 if shifted else centre))
    if year_sd is None:
        yearly = ratio(series.mean(axis=1), 1.0 if shifted else mean)
        year_sd = _foreseen_sd(yearly, own_sd, sensitivity * SLOW_SD[variable])
    kept = min(1.0, year_sd / own_sd) if own_sd > 0 else 1.0
    added_sd = max(year_sd**2 - own_sd**2, 0.0) ** 0.5
    means = np.array([] if shifted else [days.mean_at(gain) for gain in GAINS])
    return Levelled(variable, days, daily_index, day_weights, centre, kept, added_sd, means, mean), year_sd


def _foreseen_sd(yearly: np.ndarray, own_sd: float, slow_sd: float) -> float:
    """Return how far a coming year may lie from the record's mean.

    The record's variance is blended with an assumed one, which is all there is for a single year.
    The mean of n years is itself off by 1/n of that variance, which a coming year inherits.
    """
    count = len(yearly)
    variance = (PRIOR_YEARS * (own_sd**2 + slow_sd**2) + count * yearly.var()) / (PRIOR_YEARS + count - 1)
    return max(float(variance * (1 + 1 / count)) ** 0.5, own_sd)
