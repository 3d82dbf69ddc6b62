"""Drive a pymoo algorithm by ask and tell, through the unit cube of a space."""

from collections.abc import Iterator
from importlib import import_module

import numpy as np
from pymoo.core.problem import Problem
from pymoo.termination.max_gen import MaximumGenerationTermination

from hresflow import draws
from hresflow.config.optimize import Optimize
from hresflow.search.algorithms import CLASSES
from hresflow.search.history import Ledger


class Sizing(Problem):
    """The unit cube, with one constraint: the shortfall. Algorithms may consult its ledger."""

    def __init__(self, ledger: Ledger, objectives: int) -> None:
        super().__init__(n_var=len(ledger.space.axes), n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
        self.ledger = ledger


def evolve(ledger: Ledger, optimize: Optimize, seed: int) -> Iterator[None]:
    """Run the study's algorithm, pausing after each generation."""
    module, name = CLASSES[optimize.algorithm.name]
    kind = getattr(import_module(f"hresflow.search.algorithms.{module}"), name)
    algorithm = kind(pop_size=optimize.population, **optimize.algorithm.settings)
    algorithm.setup(
        Sizing(ledger, len(optimize.objectives)),
        termination=MaximumGenerationTermination(optimize.generations),
        seed=draws.key(seed, "search", 0),
    )
    for generation in range(optimize.generations):
        members = algorithm.ask()
        rows = ledger.rows(ledger.space.cells(np.array([member.X for member in members])), generation)
        answers = zip(members, ledger["objectives"][rows], ledger["shortfall"][rows, None], strict=True)
        for member, objectives, shortfall in answers:
            member.F, member.G, member.CV = objectives, shortfall, shortfall
        yield
        algorithm.tell(infills=members)
