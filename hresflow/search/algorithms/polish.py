"""Local moves around the best designs so far.

The cheapest feasible design lies on a requirement's edge, in a valley that runs across the axes: more wind,
less battery. Moves of one axis at a time leave that valley; differences between good designs run along it.
"""

import numpy as np

from hresflow.search.history import Ledger


def along_the_valley(ledger: Ledger, count: int, random: np.random.Generator) -> np.ndarray:
    """Return cells that lie from a leader as one leader lies from another."""
    leaders = ledger.space.positions(ledger["cells"][ledger.leaders])
    start = leaders[_mostly_early(len(leaders), count, random)]
    first, second = leaders[random.integers(len(leaders), size=(2, count))]
    return ledger.space.cells(start + random.uniform(0.3, 1.2, (count, 1)) * (first - second))


def near_the_leaders(ledger: Ledger, count: int, random: np.random.Generator) -> np.ndarray:
    """Return cells near the best designs on the first objective."""
    rows = ledger.leaders[_mostly_early(len(ledger.leaders), count, random)]
    return ledger.space.near(ledger["cells"][rows], random)


def near_the_front(ledger: Ledger, count: int, random: np.random.Generator) -> np.ndarray:
    """Return cells near the front of all that has been evaluated."""
    rows = random.choice(ledger.front if len(ledger.front) else ledger.leaders, count)
    return ledger.space.near(ledger["cells"][rows], random)


def _mostly_early(size: int, count: int, random: np.random.Generator) -> np.ndarray:
    return (size * random.random(count) ** 2).astype(int)
