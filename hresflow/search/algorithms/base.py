"""The base of our own algorithms, and random search as their yardstick."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from hresflow.search.algorithms.members import Members, unscaled
from hresflow.search.algorithms.operators import latin_hypercube


class Resumable:
    """What lets an algorithm stop at a trade between islands, and go on in another process.

    A new instance is told the `survivors` as its first generation. A swarm then gets its `motion` back.
    """

    pop: Any
    problem: Any

    def survivors(self) -> Members:
        """Return the population, or each particle's own best."""
        return Members.of(self.pop, self.problem)

    def motion(self) -> np.ndarray:
        """Return whatever else the algorithm needs to go on, such as positions and velocities."""
        return np.zeros(0)

    def resume(self, motion: np.ndarray, front: Members) -> None:
        """Take back the `motion`, with the best designs that any island knows."""


class OnArrays(Resumable, Algorithm):
    """A pymoo algorithm written on arrays: a subclass gives `propose`, and perhaps `start` and `accept`."""

    members: Members
    random_state: np.random.Generator

    def __init__(self, pop_size: int = 100) -> None:
        super().__init__()
        self.pop_size = pop_size

    @property
    def progress(self) -> float:
        """Return how much of the run has passed, from 0 to 1."""
        return self.termination.perc

    def start(self, first: Members) -> None:
        """Take in the first generation."""
        self.members = first.best(self.pop_size)

    def propose(self) -> np.ndarray:
        """Return the next generation's positions. Those outside the unit cube are moved onto it."""
        raise NotImplementedError

    def accept(self, new: Members) -> None:
        """Take in an evaluated generation. By default the best of old and new stay, best first."""
        self.members = (self.members + new).best(self.pop_size)

    def survivors(self) -> Members:
        """Return the members."""
        return self.members

    def _initialize_infill(self) -> Population:
        positions = latin_hypercube(self.pop_size, self.problem.n_var, self.random_state)
        return Population.new(X=unscaled(positions, self.problem))

    def _initialize_advance(self, infills: Any = None, **ignored: Any) -> None:
        self.start(Members.of(infills, self.problem))

    def _infill(self) -> Population:
        return Population.new(X=unscaled(self.propose(), self.problem))

    def _advance(self, infills: Any = None, **ignored: Any) -> None:
        self.accept(Members.of(infills, self.problem))

    def _set_optimum(self) -> None:
        self.opt = self.members[self.members.front()].population(self.problem)


class RandomSearch(OnArrays):
    """Draws every generation afresh."""

    def propose(self) -> np.ndarray:
        """Return uniform positions."""
        return self.random_state.random((self.pop_size, self.problem.n_var))
