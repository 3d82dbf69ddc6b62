"""pymoo's multi-objective swarm with crowding distance (Raquel and Naval, 2005), made to heed constraints."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.core.population import Population
from pymoo.operators.sampling.lhs import LHS

from hresflow.search.algorithms.base import Resumable
from hresflow.search.algorithms.members import Members
from hresflow.search.algorithms.operators import tournament
from hresflow.search.front import crowding


class Mopso(Resumable, MOPSO_CD):
    """The particles move as pymoo has it. Its archive ignores constraints, so that part is replaced."""

    def __init__(
        self,
        pop_size: int,
        inertia: float = 0.6,
        cognitive: float = 2,
        social: float = 2,
        archive_size: int = 200,
    ) -> None:
        super().__init__(
            pop_size,
            inertia,
            cognitive,
            social,
            archive_size=archive_size,
            sampling=LHS(criterion=None),
            output=None,
        )

    def survivors(self) -> Members:
        """Return each particle's own best."""
        return Members.of(self.pbest, self.problem)

    def motion(self) -> np.ndarray:
        """Return the particles' positions and velocities."""
        return np.array([self.pop.get("X"), self.velocities])

    def resume(self, motion: np.ndarray, front: Members) -> None:
        """Put the particles back where they were, and fill the archive."""
        self.pop = Population.new(X=motion[0])
        self.velocities: np.ndarray = motion[1].copy()
        self._keep_front(self.front + front)
        self._set_optimum()

    def _setup(self, problem: Any, **ignored: Any) -> None:
        # pymoo's own evaluates a population here, outside ask and tell.
        self.v_max = self.max_velocity_rate * (problem.xu - problem.xl)

    def _initialize_advance(self, infills: Any = None, **ignored: Any) -> None:
        self.pbest = infills.copy()
        self._keep_front(Members.of(infills, self.problem))

    def _advance(self, infills: Any = None, **ignored: Any) -> None:
        new = Members.of(infills, self.problem)
        improved = new.beat(Members.of(self.pbest, self.problem))
        self.pop, self.pbest[improved] = infills, infills[improved]
        self._keep_front(self.front + new)

    def _keep_front(self, candidates: Members) -> None:
        self.front = candidates[candidates.front()].best(self.archive_size)

    def _select_diverse_leaders(self) -> Population:
        return self.opt[tournament(-crowding(self.front.objectives), self.pop_size, self.random_state)]

    def _set_optimum(self, **ignored: Any) -> None:
        self.opt = self.front.population(self.problem)
