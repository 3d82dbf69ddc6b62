"""Cuckoo Search (Yang and Deb 2009; Singh 2016, ch. 4)."""

import math

import numpy as np

from hresflow.search.algorithms.base import OnArrays
from hresflow.search.algorithms.members import Members
from hresflow.search.algorithms.operators import some_axes
from hresflow.search.history import best_first

LEVY_INDEX = 1.5


def levy_steps(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Return steps whose tails fall off with the power LEVY_INDEX, by Mantegna's method."""
    above = math.gamma(1 + LEVY_INDEX) * math.sin(math.pi * LEVY_INDEX / 2)
    below = math.gamma((1 + LEVY_INDEX) / 2) * LEVY_INDEX * 2 ** ((LEVY_INDEX - 1) / 2)
    steps = random.normal(0, (above / below) ** (1 / LEVY_INDEX), shape)
    return steps / np.abs(random.standard_normal(shape)) ** (1 / LEVY_INDEX)


class Cuckoo(OnArrays):
    """Generations of Lévy flights (eq. 4.1) take turns with generations in which nests are rebuilt."""

    def __init__(self, pop_size: int = 100, discovery_rate: float = 0.25, step_size: float = 0.5) -> None:
        super().__init__(pop_size)
        self.discovery_rate, self.step_size = discovery_rate, step_size

    def propose(self) -> np.ndarray:
        """Return one new egg for each nest."""
        nests, random = self.members.positions, self.random_state
        if self.n_iter % 2 == 0:
            best = nests[best_first(self.members.objectives, self.members.shortfalls)[0]]
            return nests + self.step_size * levy_steps(nests.shape, random) * (nests - best)
        # A biased random walk: its steps are as long as the nests are far apart.
        walk = random.random((len(nests), 1)) * (random.permutation(nests) - random.permutation(nests))
        return nests + walk * some_axes(nests.shape, self.discovery_rate, random)

    def accept(self, new: Members) -> None:
        """Let each egg take the place of a random nest that it beats."""
        hosts = self.members[self.random_state.permutation(len(new))]
        self.members = hosts.replaced(new.beat(hosts), new)
