"""The generators that take years in turn.

`record` gives the real years as they are. `noise` adds independent noise to each hour of them, or of their
mean (Maheri 2014, Table 3; the Winnipeg study's eq. 19).
"""

from dataclasses import dataclass

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.weather import GeneratorSettings, Noise
from hresflow.weather.days import InTurn
from hresflow.weather.fit import Fit, SampledYears, random_of
from hresflow.weather.persistent import FEW_YEARS
from hresflow.weather.record import NAMES, SUN_PARTS, SiteRecord
from hresflow.weather.seasonal import CELL_OF_HOUR, cell_moments, ratio

SPREAD_KEYS = {"sun": "sun_spread", "wind": "wind_spread", "temperature": "temp_spread_c"}
MAHERI_SPREADS = {"sun": 0.05, "wind": 0.15, "temperature": 0.0}


@dataclass(frozen=True)
class RecordedYears:
    """Gives the real years unchanged."""

    values: dict[str, np.ndarray]

    def sample(self, seed: int, numbers: np.ndarray, made: SampledYears) -> SampledYears:
        """Return these scenarios."""
        return {name: years[numbers % len(years)] for name, years in self.values.items()}


def fit_record(settings: GeneratorSettings, record: SiteRecord, variable: str) -> Fit:
    """Keep one variable of an hourly record; with the sun go its direct and diffuse parts."""
    names = (NAMES[variable], *(SUN_PARTS if variable == "sun" else ()))
    values = {name: record.values[name] for name in names if name in record.values}
    return Fit(RecordedYears(values), plan=InTurn(len(record.years)))


@dataclass(frozen=True)
class NoisyYears:
    """Years in turn, with noise. The arrays are (year, hour)."""

    variable: str
    centre: np.ndarray
    spread: np.ndarray
    low: float
    high: np.ndarray
    uniform: bool
    parts: dict[str, np.ndarray]  # direct and diffuse irradiance, which move in step with the global

    def sample(self, seed: int, numbers: np.ndarray, made: SampledYears) -> SampledYears:
        """Return these scenarios."""
        positions = numbers % len(self.centre)
        years = np.empty((len(numbers), HOURS))
        for row, position, number in zip(years, positions, numbers, strict=True):
            random = random_of(seed, self.variable, number)
            unit = random.uniform(-1, 1, HOURS) if self.uniform else random.standard_normal(HOURS)
            np.clip(
                self.centre[position] + self.spread[position] * unit, self.low, self.high[position], out=row
            )
        factor = ratio(years, self.centre[positions], 1.0) if self.parts else 1.0
        return {NAMES[self.variable]: years} | {
            name: part[positions] * factor for name, part in self.parts.items()
        }


def fit_noise(settings: Noise, record: SiteRecord, variable: str) -> Fit:
    """Fit one variable of an hourly record."""
    given, uniform = getattr(settings, SPREAD_KEYS[variable]), settings.distribution == "uniform"
    on_record = settings.around == "record"
    centre, sd = (record.series(variable), None) if on_record else _mean_year(record, variable)
    if given is None and sd is not None:
        spread = sd * (3**0.5 if uniform else 1.0)
    else:
        given = MAHERI_SPREADS[variable] if given is None else given
        spread = np.full(centre.shape, given) if variable == "temperature" else given * np.abs(centre)
    high = np.maximum(centre, record.sky.top_w_m2) if variable == "sun" else np.full((len(centre), 1), np.inf)
    parts = {name: record.values[name] for name in SUN_PARTS if name in record.values}
    low = -np.inf if variable == "temperature" else 0.0
    sampler = NoisyYears(
        variable, centre, spread, low, high, uniform, parts if variable == "sun" and on_record else {}
    )
    return Fit(
        sampler,
        {"distribution": settings.distribution, "around": settings.around, "spread": given},
        plan=InTurn(len(centre)) if on_record else None,
        optimistic=variable != "temperature" and len(centre) < FEW_YEARS,
    )


def _mean_year(record: SiteRecord, variable: str) -> tuple[np.ndarray, np.ndarray]:
    """Return each hour's mean and standard deviation, by month and hour, as one year."""
    values = record.clearness() if variable == "sun" else record.series(variable)
    scale = record.sky.top_w_m2 if variable == "sun" else 1.0
    mean, sd = cell_moments(values, scale)
    return (mean[CELL_OF_HOUR] * scale)[None], (sd[CELL_OF_HOUR] * scale)[None]
