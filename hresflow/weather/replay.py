"""`record`: the real years as they are, in turn."""

from dataclasses import dataclass

import numpy as np

from hresflow.config.weather import Generator
from hresflow.weather.days import InTurn
from hresflow.weather.fit import Fit, Years
from hresflow.weather.record import NAMES, SUN_PARTS, Record


@dataclass(frozen=True)
class Replay:
    """Hands out real years."""

    values: dict[str, np.ndarray]

    def sample(self, seed: int, numbers: np.ndarray, made: Years) -> Years:
        """Return these scenarios."""
        return {name: years[numbers % len(years)] for name, years in self.values.items()}


def fit(settings: Generator, record: Record, variable: str) -> Fit:
    """Keep one variable of an hourly record; with the sun go its direct and diffuse parts."""
    names = (NAMES[variable], *(SUN_PARTS if variable == "sun" else ()))
    values = {name: record.values[name] for name in names if name in record.values}
    return Fit(Replay(values), plan=InTurn(len(record.years)))
