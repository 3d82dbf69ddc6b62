"""Cut one case's simulations into tasks, over designs and over years. Tasks return figures, not samples."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from hresflow.config.optimize import Optimize
from hresflow.execution.cache import PROCESS_CACHE_BYTES
from hresflow.execution.executor import Executor, Future, InlineExecutor, Task
from hresflow.search.history import Designs
from hresflow.statistics.scores import Samples
from hresflow.studies.designs import count, join, take
from hresflow.studies.preparation import CHANCE_SECONDS
from hresflow.studies.racing import Race, Raced, scores_of
from hresflow.studies.tasks import Evaluator, NamedArrays, Reduce, blocks, year_bytes
from hresflow.studies.years import split

RACED_SHARE = 0.4  # of the years that a design meets in a race, roughly
# A task that takes its designs through all the years must have them all. That pays with at least so many
# designs: in a search, which meets the years again, and elsewhere. A year costs some 40 designs to sample.
FEWEST_SEARCH_DESIGNS, FEWEST_DESIGNS = 8, 200
MOST_REDUCED_VALUES = 10_000_000  # of each metric, in one task


class Simulator:
    """Submits one case's simulation tasks to an executor."""

    def __init__(self, executor: Executor, evaluator: Evaluator) -> None:
        self.executor, self.evaluator, self.case = executor, evaluator, evaluator.case

    @classmethod
    def inline(cls, evaluator: Evaluator) -> "Simulator":
        """Return a simulator for use within a task."""
        return cls(InlineExecutor(evaluator.cache), evaluator)

    def task(
        self, function: Callable[..., Any], *inputs: Future, near: Hashable = None, **constants: Any
    ) -> Task:
        """Return the task that calls `function(evaluator, *results of inputs, **constants)`."""
        return Task(function, (self._shared, *inputs), constants, near)

    def race(self, race: Race, designs: Designs, by_chance: bool = False) -> Raced:
        """Race a batch of designs. Where it can, each task takes some of them through every stage."""
        total, years = count(designs), sum(map(len, race.stages))
        seconds = total * CHANCE_SECONDS if by_chance else self.case.seconds(total * years)
        parts = self.executor.task_count(seconds * (RACED_SHARE if race.drops_designs else 1))
        if not by_chance and not self._splits_by_design(total, years, parts, FEWEST_SEARCH_DESIGNS):
            return race.run(total, _SplitYears(self, designs, years, parts, scores_of).extend)
        # Interleaved, since designs that last the whole race tend to lie together.
        rows = [np.arange(first, total, parts) for first in range(min(parts, total))]
        found = self.executor.run(
            [
                self.task(
                    race_designs,
                    near=at,
                    race=race,
                    designs=take(designs, part),
                    by_chance=by_chance,
                    turn=at,
                )
                for at, part in enumerate(rows)
            ]
        )
        return Raced(**take(join(map(vars, found)), np.argsort(np.concatenate(rows))))

    def reduce(self, designs: Designs, years: range, reduce: Reduce) -> NamedArrays:
        """Return what `reduce` makes of each design's samples in these years."""
        total = count(designs)
        parts = self.executor.task_count(self.case.seconds(total * len(years), len(years)))
        if not self._splits_by_design(total, len(years), parts, FEWEST_DESIGNS):
            return _SplitYears(self, designs, len(years), parts, reduce).extend(np.arange(total), years)
        return join(
            self.executor.run(
                [
                    self.task(score_designs, near=at, designs=take(designs, rows), years=years, reduce=reduce)
                    for at, rows in enumerate(split(range(total), parts))
                ]
            )
        )

    def sample(self, designs: Designs, years: range) -> Samples:
        """Return the metrics of the objectives and requirements."""
        return self.reduce(designs, years, _unreduced)

    @cached_property
    def _shared(self) -> Future:
        return self.executor.broadcast(self.evaluator, "case")

    def _splits_by_design(self, designs: int, years: int, parts: int, fewest: int) -> bool:
        fits = years * year_bytes(self.case) <= PROCESS_CACHE_BYTES
        return parts == 1 or len(blocks(range(years))) == 1 or (fits and designs >= fewest * parts)


class _SplitYears:
    """Samples runs of years in separate tasks, and leaves them on the workers for tasks that reduce them."""

    def __init__(
        self, simulator: Simulator, designs: Designs, years: int, parts: int, reduce: Reduce
    ) -> None:
        self._simulator, self._designs, self._reduce = simulator, designs, reduce
        values = count(designs) * years * len(simulator.case.system.project_years)
        groups = math.ceil(max(parts / len(blocks(range(years))), values / MOST_REDUCED_VALUES))
        self._groups = split(range(count(designs)), groups)
        self._pieces = math.ceil(parts / len(self._groups))
        # For each group of designs: the samples so far, each with the rows that it holds.
        self._sampled: dict[range, list[tuple[Future, np.ndarray]]] = {group: [] for group in self._groups}

    def extend(self, rows: np.ndarray, years: range) -> NamedArrays:
        """Add years to those that some designs have met, and reduce them all."""
        simulator, pieces = self._simulator, split(blocks(years), self._pieces)
        chosen = {group: rows[(rows >= group.start) & (rows < group.stop)] for group in self._groups}
        chosen = {group: own for group, own in chosen.items() if len(own)}
        sampling = [
            simulator.task(sample_designs, near=(at, piece[0]), designs=take(self._designs, own), years=piece)
            for at, own in enumerate(chosen.values())
            for piece in pieces
        ]
        futures, reducing = iter(simulator.executor.start(sampling)), []
        for group, own in chosen.items():
            self._sampled[group] += [(next(futures), own) for _ in pieces]
            inputs, held = zip(*self._sampled[group], strict=True)
            places = [np.searchsorted(earlier, own) for earlier in held]
            reducing.append(simulator.task(reduce_samples, *inputs, rows=places, reduce=self._reduce))
        return join(simulator.executor.run(reducing))


def race_designs(evaluator: Evaluator, *, race: Race, designs: Designs, by_chance: bool, turn: int) -> Raced:
    """Take designs through every stage of a race."""
    samples: Samples = {}
    held = np.arange(count(designs))

    def extend(rows: np.ndarray, years: range) -> NamedArrays:
        nonlocal samples, held
        running = take(designs, rows)
        latest = evaluator.sample_by_chance(running) if by_chance else evaluator.sample(running, years, turn)
        samples = join([take(samples, np.searchsorted(held, rows)), latest], axis=1) if samples else latest
        held = rows
        return scores_of(samples, evaluator.case.study.optimize)

    return race.run(len(held), extend)


def score_designs(evaluator: Evaluator, *, designs: Designs, years: range, reduce: Reduce) -> NamedArrays:
    """Sample designs in all the years, and reduce them."""
    return reduce(evaluator.sample(designs, years), evaluator.case.study.optimize)


def sample_designs(evaluator: Evaluator, *, designs: Designs, years: list[range]) -> Samples:
    """Sample designs in some blocks of years."""
    return evaluator.sample(designs, years)


def reduce_samples(
    evaluator: Evaluator, *pieces: Samples, rows: list[np.ndarray], reduce: Reduce
) -> NamedArrays:
    """Join some rows of each run of years, and reduce them."""
    samples = join((take(piece, own) for piece, own in zip(pieces, rows, strict=True)), axis=1)
    return reduce(samples, evaluator.case.study.optimize)


def _unreduced(samples: Samples, optimize: Optimize) -> NamedArrays:
    return samples
