"""Which real day stands behind each sampled day. Days count from the record's first, 365 to a year."""

from dataclasses import dataclass

import numpy as np

from hresflow import draws
from hresflow.clock import DAYS
from hresflow.jit import compiled, inlined
from hresflow.weather.arrays import for_kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
TRIAL_JUMPS = 20_000


@dataclass(frozen=True)
class InTurn:
    """Whole years, one after another."""

    years: int

    def days(self, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Return the source of each day, as (scenario, 365)."""
        return (numbers % self.years)[:, None] * DAYS + np.arange(DAYS)


@dataclass(frozen=True)
class Runs:
    """Runs of consecutive days, each from any year and a nearby date.

    Each midnight may bring an offer to jump to another day. The more alike the eves of the two days, the
    likelier it is taken, so a spell tends to go on across a seam. The rule is symmetric (Metropolis), so
    every day of the record is still used equally often.
    """

    eves: np.ndarray  # (day, feature): the weather that led into each day
    window_days: int
    offer_chance: float

    def days(self, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Return the source of each day, as (scenario, 365)."""
        days = np.empty((len(numbers), DAYS), dtype=np.int64)
        eves = for_kernel(self.eves)
        _walk(draws.keys(seed, "weather.days", numbers), eves, self.window_days, self.offer_chance, days)
        return days


DayPlan = InTurn | Runs


def fit_runs(features: np.ndarray, run_days: float, window_days: int) -> Runs:
    """Return the plan with this mean length of run. `features` is (day, feature), in standard deviations."""
    eves = np.roll(features, 1, axis=0)
    random = draws.generator(0, "weather.trial_jumps", 0)
    here = random.integers(len(eves), size=TRIAL_JUMPS)
    years = random.integers(len(eves) // DAYS, size=TRIAL_JUMPS)
    there = (here + DAYS * years + random.integers(-window_days, window_days + 1, TRIAL_JUMPS)) % len(eves)
    distance = ((eves[here] - eves[there]) ** 2).sum(axis=1)
    for strictness in 0.7 ** np.arange(12):  # short runs need more jumps than close matches can supply
        taken = float(np.mean(np.exp(-0.5 * strictness**2 * distance) * (here != there)))
        if taken * run_days >= 1:
            break
    return Runs(eves * strictness, window_days, 1 / max(taken * run_days, 1.0))


@inlined
def _uniform(key: np.uint64, count: int) -> float:
    """Return a key's draw of this number, by SplitMix64."""
    bits = key + np.uint64(count + 1) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@compiled
def _walk(keys: np.ndarray, eves: np.ndarray, window: int, offer_chance: float, days: np.ndarray) -> None:
    count, width = len(eves), 2 * window + 1
    for row in range(len(keys)):
        key, source = keys[row], 0
        for day in range(DAYS):
            source = source + 1 if source + 1 < count else 0
            if day == 0 or _uniform(key, 3 * day) < offer_chance:
                pick = int(_uniform(key, 3 * day + 1) * (count // DAYS * width))
                offer = (pick // width * DAYS + day + pick % width - window) % count
                distance = 0.0
                for feature in range(eves.shape[1]):
                    gap = eves[offer, feature] - eves[source, feature]
                    distance += gap * gap
                if day == 0 or _uniform(key, 3 * day + 2) < np.exp(-0.5 * distance):
                    source = offer
            days[row, day] = source
