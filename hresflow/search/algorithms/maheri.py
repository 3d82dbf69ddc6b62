"""The genetic algorithm of Maheri (2014, §5), whose mutation shrinks as the population agrees."""

import numpy as np

from hresflow.search.algorithms import operators
from hresflow.search.algorithms.base import OnArrays
from hresflow.search.algorithms.members import Members

EXPLOIT_FROM = 0.9  # the mean fitness, as a share of the best
FIRST_FLOOR = 0.3  # of an axis: the narrowest mutation interval at the start


def relative_fitness(members: Members) -> np.ndarray:
    """Return each member's fitness over the best's: best cost / cost (eq. 39), and 0 if it is infeasible."""
    feasible = members.shortfalls <= 0
    costs = members.objectives[:, 0] if feasible.any() else members.shortfalls
    counted = feasible | ~feasible.any()
    best = costs[counted].min()
    # Written by the gap, so that it also serves objectives that are zero or negative.
    return counted / (1 + np.maximum(costs - best, 0) / (abs(best) or 1.0))


class MaheriGa(OnArrays):
    """Explores with random parents and wide mutations, then exploits with fit parents and narrow ones."""

    def __init__(self, pop_size: int = 100, crossover_rate: float = 0.8, mutation_rate: float = 0.7) -> None:
        super().__init__(pop_size)
        self.crossover_rate, self.mutation_rate = crossover_rate, mutation_rate

    def propose(self) -> np.ndarray:
        """Breed by arithmetic crossover, and mutate within the interval of eq. 38."""
        random, fitness = self.random_state, relative_fitness(self.members)
        exploiting = fitness.mean() > EXPLOIT_FROM
        odds = fitness / fitness.sum() if exploiting else None
        mothers, fathers = random.choice(self.members.positions, (2, self.pop_size), p=odds)
        crossed = random.random((self.pop_size, 1)) < self.crossover_rate
        children = np.where(crossed, operators.arithmetic(mothers, fathers, random, reach=0.5), mothers)
        mutated = random.random((self.pop_size, 1)) < self.mutation_rate
        axes = operators.some_axes(children.shape, 1 / children.shape[1], random)
        # The floor is ours. Where most of a cost is fixed, all fitnesses agree long before the designs do.
        interval = max(1 - fitness.mean(), FIRST_FLOOR * (1 - self.progress) ** 2)
        return children + mutated * axes * interval * random.uniform(-1, 1, children.shape)
