"""A population as arrays, and the orders that algorithms put it in. A feasible member beats any other."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pymoo.core.population import Population
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from hresflow.search.front import crowding, non_dominated
from hresflow.search.history import best_first


@dataclass(frozen=True)
class Members:
    """Positions in the unit cube, with their objectives and shortfalls."""

    positions: np.ndarray
    objectives: np.ndarray
    shortfalls: np.ndarray

    @classmethod
    def of(cls, population: Population, problem: Any) -> Self:
        """Read an evaluated population of pymoo."""
        positions, objectives, shortfalls = population.get("X", "F", "CV")
        return cls((positions - problem.xl) / (problem.xu - problem.xl), objectives, shortfalls[:, 0])

    def population(self, problem: Any) -> Population:
        """Return these members as pymoo holds them."""
        shortfalls = self.shortfalls[:, None]
        return Population.new(
            X=unscaled(self.positions, problem), F=self.objectives, G=shortfalls, CV=shortfalls
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.positions[rows], self.objectives[rows], self.shortfalls[rows])

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([mine, vars(other)[name]]) for name, mine in vars(self).items()))

    def beat(self, other: Self) -> np.ndarray:
        """Return which members beat the one in the same row of `other`."""
        gains = other.objectives - self.objectives
        dominates = (gains >= 0).all(axis=1) & (gains > 0).any(axis=1)
        return np.where(self.shortfalls == other.shortfalls, dominates, self.shortfalls < other.shortfalls)

    def replaced(self, where: np.ndarray, other: Self) -> Self:
        """Return these members, but those of `other` in the rows marked."""
        return (self + other)[np.arange(len(self)) + len(self) * where]

    def best(self, count: int) -> Self:
        """Return the best members, best first: by shortfall, front and crowding. Repeats come last."""
        return self[self.order(count)]

    def order(self, count: int) -> np.ndarray:
        """Return the rows of `best`."""
        repeats = np.ones(len(self), dtype=bool)
        repeats[self.distinct()] = False
        if self.objectives.shape[1] == 1:
            order = best_first(self.objectives, self.shortfalls)
            return order[np.argsort(repeats[order], kind="stable")][:count]
        rank, distance = np.full(len(self), len(self)), np.zeros(len(self))
        rows = np.flatnonzero((self.shortfalls <= 0) & ~repeats)
        for number, front in enumerate(
            NonDominatedSorting().do(self.objectives[rows], n_stop_if_ranked=count)
        ):
            rank[rows[front]], distance[rows[front]] = number, crowding(self.objectives[rows[front]])
        return np.lexsort([-distance, rank, self.shortfalls, repeats])[:count]

    def front(self) -> np.ndarray:
        """Return the rows of the distinct members that no other beats."""
        rows = self.distinct()
        rows = rows[self.shortfalls[rows] == self.shortfalls.min()]
        return rows[non_dominated(self.objectives[rows])]

    def distinct(self) -> np.ndarray:
        """Return the first row of each different outcome."""
        return np.unique(np.column_stack([self.shortfalls, self.objectives]), axis=0, return_index=True)[1]


def unscaled(positions: np.ndarray, problem: Any) -> np.ndarray:
    """Return the problem's variables at these positions, held within its bounds."""
    return problem.xl + np.clip(positions, 0, 1) * (problem.xu - problem.xl)
