"""Searches, checkpointed after each generation or, on islands, after each stretch between two trades."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count as counter
from itertools import product
from typing import Any

import numpy as np

from hresflow.config.fingerprint import fingerprint
from hresflow.config.optimize import Optimize
from hresflow.search.compare import Variables, compare_runs
from hresflow.search.history import Designs, History
from hresflow.search.islands import Stretch, run_stretch, search_islands, uses_islands
from hresflow.search.run import GRID_SEARCHES, search
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.location import Location, MemoryLocation
from hresflow.studies.designs import prefixed, unprefixed
from hresflow.studies.preparation import Case
from hresflow.studies.racing import Race, Raced, stages
from hresflow.studies.simulator import Simulator
from hresflow.studies.task_checkpoint import TaskCheckpoint
from hresflow.studies.tasks import Evaluator, NamedArrays

Advance = Callable[[int, int], None]  # is told the steps that are done, and all of them


@dataclass(frozen=True)
class Search:
    """A finished search."""

    history: History
    years: np.ndarray  # how many each design met
    design_years: int  # all that were spent


def search_seed(simulator: Simulator) -> int:
    """Return the seed of a case's main search."""
    study = simulator.case.study
    return study.seed if study.optimize.seed is None else study.optimize.seed


def run_search(simulator: Simulator, work: Checkpoint, report: Advance) -> Search:
    """Run a case's main search, or go on with it, or find it finished in the checkpoint."""
    return _remembered(
        simulator, simulator.case.study.optimize, search_seed(simulator), work, "search", report
    )


def compare_algorithms(simulator: Simulator, work: Checkpoint, report: Advance) -> tuple[Variables, int]:
    """Run each algorithm with each seed. Return their statistics, and the design-years that they took."""
    optimize, executor = simulator.case.study.optimize, simulator.executor
    if optimize.compare is None or not optimize.compare.algorithms:
        return {}, 0
    algorithms, seeds = optimize.compare.algorithms, optimize.compare.seeds
    # Without racing, so that every algorithm is judged on exact scores.
    jobs: dict[str, dict[str, Any]] = {
        f"run-{place}-{turn}": {
            "optimize": optimize.model_copy(update={"algorithm": algorithms[place], "racing": False}),
            "seed": search_seed(simulator) + turn,
        }
        for place, turn in product(range(len(algorithms)), range(seeds))
    }
    missing = [name for name in jobs if work.get(name) is None]
    generation_seconds = simulator.case.seconds(optimize.population * len(simulator.case.years.search))
    if executor.cores > 1 and len(missing) >= min(executor.cores, executor.task_count(generation_seconds)):
        shared = TaskCheckpoint.of(work, executor)
        tasks = (simulator.task(compare_search, name=name, work=shared, **jobs[name]) for name in missing)
        for done, (name, arrays, stopped) in enumerate(executor.as_completed(tasks), start=1):
            if arrays:
                work.put(name, arrays, stopped)
            report(done, len(missing))
        missing = []
    runs = []
    for name, job in jobs.items():
        runs.append(_remembered(simulator, work=work, name=name, **job))
        if missing:
            report(len(runs), len(jobs))
    histories = {
        algorithm.label: [found.history for found in runs[place * seeds : (place + 1) * seeds]]
        for place, algorithm in enumerate(algorithms)
    }
    return compare_runs(histories, optimize), sum(found.design_years for found in runs)


def compare_search(
    evaluator: Evaluator, *, name: str, optimize: Optimize, seed: int, work: TaskCheckpoint
) -> tuple[str, NamedArrays, str]:
    """Run one whole search as a task. Return its entry, unless that could be stored from here."""
    simulator = Simulator.inline(evaluator)
    if checkpoint := work.here():
        _remembered(simulator, optimize, seed, checkpoint, name)
        return name, {}, ""
    in_memory = Checkpoint(MemoryLocation(Location(name), {}))
    return name, *_search(simulator, optimize, seed, in_memory, None)


def _remembered(
    simulator: Simulator,
    optimize: Optimize,
    seed: int,
    work: Checkpoint,
    name: str,
    report: Advance | None = None,
) -> Search:
    steps = work.within(f"{name}-generations")
    entry = work.remember(name, partial(_search, simulator, optimize, seed, steps, report))
    steps.clear()
    answers = {key: entry[key] for key in ("objectives", "violations", "generation")}
    history = History(unprefixed("design", entry), **answers, stopped=entry.facts)
    return Search(
        history, entry["years"], int(entry["design_years" if "design_years" in entry else "years"].sum())
    )


def _search(
    simulator: Simulator, optimize: Optimize, seed: int, steps: Checkpoint, report: Advance | None
) -> tuple[NamedArrays, str]:
    """Return a search's arrays, and why it stopped."""
    decisions, clock = simulator.case.decisions, _Clock(steps)
    if uses_islands(decisions, optimize):
        run_all = partial(_run_stretches, simulator, steps)
        found = search_islands(decisions, optimize, seed, run_all, report, clock)
        history, spent = found.history, {"years": found.years, "design_years": np.array([found.design_years])}
    else:
        generations = _Generations(simulator, optimize, steps)
        history = search(decisions, optimize, seed, generations.score, report, clock)
        spent = {"years": np.concatenate(generations.years)}
    answers = {key: getattr(history, key) for key in ("objectives", "violations", "generation")}
    return prefixed("design", history.designs) | answers | spent, history.stopped


def _new_race(case: Case, optimize: Optimize) -> Race:
    if optimize.chance:
        return Race(optimize, [case.years.search[:1]])
    # A grid search promises the exact optimum, so it never drops a design.
    racing = optimize.racing and optimize.algorithm.name not in GRID_SEARCHES
    return Race(optimize, stages(case.years.search, racing))


class _Generations:
    """Scores batches of designs. A search that is replayed gets its earlier answers back."""

    def __init__(self, simulator: Simulator, optimize: Optimize, steps: Checkpoint) -> None:
        self._race, self._aims, self._steps = (
            _new_race(simulator.case, optimize),
            len(optimize.objectives),
            steps,
        )
        self._run = partial(simulator.race, self._race, by_chance=bool(optimize.chance))
        self.years: list[np.ndarray] = []

    def score(self, designs: Designs) -> tuple[np.ndarray, np.ndarray]:
        name = f"{len(self.years):06d}-{fingerprint(designs)}"
        raced = Raced(**self._steps.remember(name, lambda: (vars(self._run(designs)), None)))
        self._race.learn(raced)
        self.years.append(raced.years)
        return raced.scores[:, -1, : self._aims], raced.scores[:, -1, self._aims :]


def _run_stretches(
    simulator: Simulator, steps: Checkpoint, stretches: list[Stretch]
) -> list[Mapping[str, np.ndarray]]:
    """Run one task for each island whose stretch isn't in the checkpoint."""
    executor = simulator.executor
    stored = {stretch.name: steps.get(stretch.name) for stretch in stretches}
    found: dict[str, Mapping[str, np.ndarray]] = {
        name: dict(entry) for name, entry in stored.items() if entry
    }
    missing = [stretch for stretch in stretches if stretch.name not in found]
    shared = TaskCheckpoint.of(steps, executor)
    tasks = [simulator.task(search_island, near=each.island, stretch=each, steps=shared) for each in missing]
    for stretch, (arrays, is_stored) in zip(missing, executor.run(tasks), strict=True):
        found[stretch.name] = arrays
        if not is_stored:
            steps.put(stretch.name, arrays)
    return [found[stretch.name] for stretch in stretches]


def search_island(
    evaluator: Evaluator, *, stretch: Stretch, steps: TaskCheckpoint
) -> tuple[NamedArrays, bool]:
    """Run an island from one trade to the next. Return its arrays, and whether they were stored from here."""
    simulator, race = Simulator.inline(evaluator), _new_race(evaluator.case, stretch.optimize)

    def evaluate(designs: Designs) -> tuple[np.ndarray, np.ndarray]:
        raced = simulator.race(race, designs, by_chance=bool(stretch.optimize.chance))
        return raced.scores, raced.years

    arrays = run_stretch(stretch, evaluate, lambda scores, years: race.learn(Raced(scores, years)))
    if checkpoint := steps.here():
        checkpoint.put(stretch.name, arrays)
    return arrays, checkpoint is not None


class _Clock:
    """The seconds that a search has taken, summed over resumed runs."""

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
