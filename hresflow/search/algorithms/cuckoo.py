"""Cuckoo Search (Yang and Deb 2009; Singh 2016, ch. 4)."""

import math

import numpy as np

from hresflow.search.algorithms.base import OnArrays
from hresflow.search.algorithms.members import Members

LEVY_INDEX = 1.5


def levy_steps(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Return steps whose tails fall off with the power LEVY_INDEX, by Mantegna's method."""
    above = math.gamma(1 + LEVY_INDEX) * math.sin(math.pi * LEVY_INDEX / 2)
    below = math.gamma((1 + LEVY_INDEX) / 2) * LEVY_INDEX * 2 ** ((LEVY_INDEX - 1) / 2)
    steps = random.normal(0, (above / below) ** (1 / LEVY_INDEX), shape)
    return steps / np.abs(random.standard_normal(shape)) ** (1 / LEVY_INDEX)


class Cuckoo(OnArrays):
    """The better nests lay an egg a Lévy flight away (eq. 4.1), and the worst are built anew."""

    def __init__(self, pop_size: int = 100, discovery_rate: float = 0.25, step_size: float = 0.5) -> None:
        super().__init__(pop_size)
        self.discovery_rate, self.step_size = discovery_rate, step_size

    def propose(self) -> np.ndarray:
        """Return one new egg for each nest."""
        nests, random = self.members.positions, self.random_state
        kept = nests[: max(1, len(nests) - round(self.discovery_rate * len(nests)))]
        flights = kept + self.step_size * levy_steps(kept.shape, random) * (kept - nests[0])
        # A biased random walk from a kept nest: its steps are as long as the nests are far apart.
        count = len(nests) - len(kept)
        first, second = random.choice(nests, (2, count))
        rebuilt = random.choice(kept, count) + random.random((count, 1)) * (first - second)
        return np.concatenate([flights, rebuilt])

    def accept(self, new: Members) -> None:
        """Let each egg replace its own nest if it is better, so that the nests stay diverse."""
        self.members = self.members.replaced(new.beat(self.members), new).best(self.pop_size)
