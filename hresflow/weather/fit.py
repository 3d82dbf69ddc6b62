"""What every generator gives: `fit(settings, record, variable)` returns a Fit."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from hresflow import draws
from hresflow.clock import HOURS
from hresflow.weather.days import DayPlan
from hresflow.weather.record import NAMES

SampledYears = dict[str, np.ndarray]  # each variable as (scenario, hour)


class Sampler(Protocol):
    """Makes one variable's years. It holds plain arrays only, so that it can be sent to workers."""

    def sample(self, seed: int, numbers: np.ndarray, made: SampledYears) -> SampledYears:
        """Return these scenarios. `made` has those of the variables that were sampled before."""


@dataclass(frozen=True)
class Fit:
    """A generator, fitted to one variable."""

    sampler: Sampler
    details: dict[str, Any] = field(default_factory=dict)  # parameters and test results, fit for JSON
    notes: tuple[str, ...] = ()
    plan: DayPlan | None = None  # the real days that it copies, which a load or a profile can follow
    optimistic: bool = False  # it lacks long spells, or the spread between years


@dataclass(frozen=True)
class YearByYear:
    """A sampler that makes each year from that year's own random generator."""

    variable: str

    def year(self, random: np.random.Generator) -> np.ndarray:
        """Return 8,760 values."""
        raise NotImplementedError

    def sample(self, seed: int, numbers: np.ndarray, made: SampledYears) -> SampledYears:
        """Return these scenarios."""
        years = np.empty((len(numbers), HOURS))
        for row, number in enumerate(numbers):
            years[row] = self.year(random_of(seed, self.variable, number))
        return {NAMES[self.variable]: years}


def random_of(seed: int, variable: str, number: int) -> np.random.Generator:
    """Return one variable's stream in one scenario."""
    return draws.generator(seed, f"weather.{variable}", number)


def lognormal(sd: float, normal: Any) -> Any:
    """Turn standard normal draws into factors with mean 1 and this standard deviation."""
    log_sd = np.sqrt(np.log1p(sd**2))
    return np.exp(log_sd * normal - log_sd**2 / 2)


def by_month_and_hour(cells: np.ndarray) -> list[list[float]]:
    """Return 288 parameters as twelve lists of 24, for a fit's details."""
    return np.round(cells, 4).reshape(12, 24).tolist()
