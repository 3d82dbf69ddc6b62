"""The Grey Wolf Optimizer (Mirjalili and others, 2014), and its hybrids (Hossain 2019, ch. 3 and 4)."""

import numpy as np

from hresflow.search.algorithms import operators
from hresflow.search.algorithms.base import OnArrays
from hresflow.search.algorithms.members import Members

MUTATION_SD = 0.1  # of an axis


def hunt(wolves: np.ndarray, leaders: np.ndarray, progress: float, random: np.random.Generator) -> np.ndarray:
    """Return the wolves' next positions (eq. 3.3-3.5). `leaders` is (leader, wolf or 1, axis)."""
    shape = (len(leaders), *wolves.shape)
    reach = 2 * (1 - progress) * random.uniform(-1, 1, shape)
    return (leaders - reach * np.abs(random.uniform(0, 2, shape) * leaders - wolves)).mean(axis=0)


class Gwo(OnArrays):
    """The pack closes in on the three best positions found so far."""

    def start(self, first: Members) -> None:
        """Choose the first leaders."""
        self.pack, self.members = first.positions, first.best(3)

    def propose(self) -> np.ndarray:
        """Move every wolf."""
        return hunt(self.pack, self.members.positions[:, None], self.progress, self.random_state)

    def accept(self, new: Members) -> None:
        """Let the wolves stay where they went, and renew the leaders."""
        self.pack, self.members = new.positions, (self.members + new).best(3)

    def motion(self) -> np.ndarray:
        """Return where the wolves are."""
        return self.pack

    def resume(self, motion: np.ndarray, front: Members) -> None:
        """Put the wolves back where they were."""
        self.pack, self.members = motion, (self.members + front).best(3)


class GaGwo(OnArrays):
    """Half of each generation are children of the better half of the members, and half are hunting wolves."""

    def __init__(self, pop_size: int = 100, crossover_rate: float = 0.8, mutation_rate: float = 0.4) -> None:
        super().__init__(pop_size)
        self.crossover_rate, self.mutation_rate = crossover_rate, mutation_rate

    def propose(self) -> np.ndarray:
        """Breed, then send parents and children hunting."""
        random, positions = self.random_state, self.members.positions
        children = self.breed(self.pop_size // 2)
        wolves = random.permutation(np.concatenate([positions, children]))[: self.pop_size - len(children)]
        return np.concatenate([children, hunt(wolves, self.leaders(wolves), self.progress, random)])

    def parents(self, count: int) -> np.ndarray:
        """Return positions drawn from the better half."""
        return self.random_state.choice(self.members.positions[: self.pop_size // 2], count)

    def leaders(self, wolves: np.ndarray) -> np.ndarray:
        """Return the three best positions."""
        return self.members.positions[:3, None]

    def breed(self, count: int) -> np.ndarray:
        """Return children by line crossover (eq. 3.1) and Gaussian mutation (eq. 3.2)."""
        random, mothers = self.random_state, self.parents(count)
        crossed = random.random((count, 1)) < self.crossover_rate
        children = np.where(crossed, operators.arithmetic(mothers, self.parents(count), random), mothers)
        mutated = ~crossed | (random.random((count, 1)) < self.mutation_rate)
        axes = operators.some_axes(children.shape, 1 / children.shape[1], random)
        return children + mutated * axes * random.normal(0, MUTATION_SD, children.shape)


class NsgaGwo(GaGwo):
    """Hunting and breeding take turns, and NSGA-II's ranking chooses who stays after each."""

    def __init__(self, pop_size: int = 100, crossover_rate: float = 0.7, mutation_rate: float = 0.4) -> None:
        super().__init__(pop_size, crossover_rate, mutation_rate)

    def propose(self) -> np.ndarray:
        """Send every member hunting, or breed a whole generation."""
        if self.n_iter % 2:
            return self.breed(self.pop_size)
        wolves = self.members.positions
        return hunt(wolves, self.leaders(wolves), self.progress, self.random_state)

    def parents(self, count: int) -> np.ndarray:
        """Return the winners of tournaments by front and crowding."""
        return self.members.positions[
            operators.tournament(np.arange(len(self.members)), count, self.random_state)
        ]

    def leaders(self, wolves: np.ndarray) -> np.ndarray:
        """Return three neighbours on the front for each wolf: distant ones would point to its middle."""
        front = self.members[self.members.front()]
        if len(front) < 3:
            return super().leaders(wolves)
        return front.positions[
            self.random_state.integers(len(front) - 2, size=len(wolves)) + np.arange(3)[:, None]
        ]
