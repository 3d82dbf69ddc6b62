"""A dynamic multi-objective particle swarm, after §4 of the Winnipeg study.

That text names two ideas, several leaders and a cell-based density that follows the front, and no formulas.
The details here are ours.
"""

import numpy as np

from hresflow.search.algorithms import operators
from hresflow.search.algorithms.base import OnArrays
from hresflow.search.algorithms.members import Members
from hresflow.search.front import normalized

TOP_SPEED = 0.5  # of an axis, in a generation


def density_cells(objectives: np.ndarray, divisions: int) -> np.ndarray:
    """Return a cell number for each point, on a grid over the points' own range. Each end is a cell alone."""
    places = np.minimum(normalized(objectives) * divisions, divisions - 1).astype(int)
    places[objectives.argmin(axis=0), np.arange(objectives.shape[1])] = -1
    return np.unique(places, axis=0, return_inverse=True)[1].ravel()


class Dmopso(OnArrays):
    """Each particle follows a leader of its own, drawn from the thinly filled cells of an archived front."""

    def __init__(
        self,
        pop_size: int = 100,
        inertia: float = 0.4,
        cognitive: float = 1.5,
        social: float = 1.5,
        mutation_rate: float = 0.2,
        archive_size: int = 200,
    ) -> None:
        super().__init__(pop_size)
        self.inertia, self.cognitive, self.social = inertia, cognitive, social
        self.mutation_rate, self.archive_size = mutation_rate, archive_size

    def start(self, first: Members) -> None:
        """Start the swarm at rest."""
        self.positions, self.velocities, self.own_best = (
            first.positions,
            np.zeros_like(first.positions),
            first,
        )
        self._archive(first)

    def propose(self) -> np.ndarray:
        """Move each particle, and mutate some."""
        random, here = self.random_state, self.positions
        cells = self._cells(self.members)
        odds = np.bincount(cells)[cells] ** -2.0
        leaders = random.choice(self.members.positions, len(here), p=odds / odds.sum())
        pull = self.cognitive * random.random(here.shape) * (self.own_best.positions - here)
        pull += self.social * random.random(here.shape) * (leaders - here)
        self.velocities = np.clip(self.inertia * self.velocities + pull, -TOP_SPEED, TOP_SPEED)
        moved = np.clip(here + self.velocities, 0, 1)
        mutants = operators.polynomial(moved, min(0.5, 2 / here.shape[1]), random)
        return np.where(random.random((len(here), 1)) < self.mutation_rate, mutants, moved)

    def accept(self, new: Members) -> None:
        """Renew each particle's own best, by a coin where neither wins, and the archive."""
        coin = (self.random_state.random(len(new)) < 0.5) & ~self.own_best.beat(new)
        self.positions = new.positions
        self.own_best = self.own_best.replaced(new.beat(self.own_best) | coin, new)
        self._archive(self.members + new)

    def survivors(self) -> Members:
        """Return each particle's own best."""
        return self.own_best

    def motion(self) -> np.ndarray:
        """Return the particles' positions and velocities."""
        return np.array([self.positions, self.velocities])

    def resume(self, motion: np.ndarray, front: Members) -> None:
        """Put the particles back where they were, and fill the archive."""
        self.positions, self.velocities = motion
        self._archive(self.members + front)

    def _cells(self, members: Members) -> np.ndarray:
        # A front of m objectives has m - 1 dimensions: this gives it about half as many cells as places.
        dimensions = max(members.objectives.shape[1] - 1, 1)
        return density_cells(members.objectives, max(2, round((self.archive_size / 2) ** (1 / dimensions))))

    def _archive(self, candidates: Members) -> None:
        """Keep the front. If it is too large, every cell keeps one member before any keeps two."""
        front = candidates[self.random_state.permutation(candidates.front())]
        cells = self._cells(front)
        order = np.argsort(cells, kind="stable")
        place_in_cell = np.arange(len(front)) - np.searchsorted(cells[order], cells[order])
        self.members = front[order[np.argsort(place_in_cell, kind="stable")][: self.archive_size]]
