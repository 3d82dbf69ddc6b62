"""A demand from occupancy patterns with random use (Winnipeg study, §3.2.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow import draws
from hresflow.clock import DAYS


@dataclass(frozen=True)
class RandomUse:
    """One thing that all households use so many times a day, each time within one hour."""

    stream: str
    times: int
    kwh: float  # of each time
    chances: np.ndarray  # of each hour of the day

    def add_to(self, load_kw: np.ndarray, seed: int, numbers: np.ndarray) -> None:
        """Add its drawn hours to (scenario, hour)."""
        hours = np.flatnonzero(self.chances)
        for year, number in zip(load_kw, numbers, strict=True):
            counts = draws.generator(seed, self.stream, number).multinomial(
                self.times, self.chances[hours], DAYS
            )
            year.reshape(DAYS, 24)[:, hours] += self.kwh * counts


def fit_occupancy(path: str, occupancy: Any) -> tuple[np.ndarray, tuple[RandomUse, ...]]:
    """Return the 24 kW that every day has, and the uses that are drawn on top of them."""
    weights = np.array(occupancy.pattern_weights) / sum(occupancy.pattern_weights)
    steady_kw, drawn = np.zeros(24), []
    for name, use in sorted(occupancy.uses.items()):
        daily_kwh = occupancy.households * use.daily_kwh
        if use.times_per_day is None:
            steady_kw += daily_kwh / 24
            continue
        is_open = use.open_hours()
        chances = (weights / np.maximum(is_open.sum(axis=1), 1) * is_open.T).sum(axis=1)
        if occupancy.random:
            times = occupancy.households * use.times_per_day
            drawn.append(RandomUse(f"{path}.uses.{name}", times, daily_kwh / times, chances))
        else:
            steady_kw += daily_kwh * chances
    return steady_kw, tuple(drawn)
