"""A search on the cluster, checkpointed after each generation."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count as counter
from typing import Any

import numpy as np

from hresflow.config.fingerprint import fingerprint
from hresflow.config.optimize import Optimize
from hresflow.search.history import History
from hresflow.search.run import GRID_SEARCHES, search
from hresflow.store.checkpoint import Checkpoint
from hresflow.studies.chance import ChanceSampler
from hresflow.studies.designs import Designs, prefixed, unprefixed
from hresflow.studies.racing import Heat, Race, stages
from hresflow.studies.simulator import Simulator

OnGeneration = Callable[[int, int], None]


@dataclass(frozen=True)
class Search:
    """A finished search."""

    history: History
    years: np.ndarray  # how many each design met


def search_seed(simulator: Simulator) -> int:
    """Return the seed of a case's main search."""
    study = simulator.case.study
    return study.seed if study.optimize.seed is None else study.optimize.seed


def run_search(
    simulator: Simulator,
    optimize: Optimize,
    seed: int,
    work: Checkpoint,
    name: str,
    report: OnGeneration | None = None,
) -> Search:
    """Search, or go on with a search, or find it finished in the checkpoint."""
    generations = work.within(f"{name}-generations")

    def finish() -> tuple[dict[str, np.ndarray], Any]:
        evaluator = _Evaluator(simulator, optimize, generations)
        history = search(simulator.case.decisions, optimize, seed, evaluator, report, _Clock(generations))
        scores = {key: getattr(history, key) for key in ("objectives", "violations", "generation")}
        scores["years"] = np.concatenate(evaluator.years)
        return prefixed("design", history.designs) | scores, history.stopped

    entry = work.remember(name, finish)
    generations.clear()
    history = History(
        unprefixed("design", entry),
        entry["objectives"],
        entry["violations"],
        entry["generation"],
        entry.facts,
    )
    return Search(history, entry["years"])


class _Evaluator:
    """Scores batches of designs. A search that is replayed gets its earlier answers back."""

    def __init__(self, simulator: Simulator, optimize: Optimize, checkpoint: Checkpoint) -> None:
        # A grid search promises the exact optimum, so it never drops a design.
        racing = optimize.racing and optimize.algorithm.name not in GRID_SEARCHES
        if optimize.chance:
            self._race = Race(optimize, [simulator.case.years.search[:1]], ChanceSampler(simulator))
        else:
            self._race = Race(optimize, stages(simulator.case.years.search, racing), simulator.sample)
        self._aims, self._checkpoint = len(optimize.objectives), checkpoint
        self.years: list[np.ndarray] = []

    def __call__(self, designs: Designs) -> tuple[np.ndarray, np.ndarray]:
        name = f"{len(self.years):06d}-{fingerprint(designs)}"
        heat = Heat(**self._checkpoint.remember(name, lambda: (vars(self._race.run(designs)), None)))
        self._race.learn(heat)
        self.years.append(heat.years)
        return heat.scores[:, -1, : self._aims], heat.scores[:, -1, self._aims :]


class _Clock:
    """The seconds that a search has taken, over all its sittings."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._readings = checkpoint, counter()
        self._seconds, self._since = 0.0, time.monotonic()

    def __call__(self) -> float:
        seconds = self._seconds + time.monotonic() - self._since
        self._seconds = self._checkpoint.remember(
            f"clock-{next(self._readings)}", lambda: ({}, seconds)
        ).facts
        self._since = time.monotonic()
        return self._seconds
