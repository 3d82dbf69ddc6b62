"""A search on islands: parts of the population that run on their own, and trade every few generations.

An island's stretch between two trades is one task, with arrays in and arrays out. At a trade, every island
learns the designs that the others evaluated. What a stretch is given is bounded, so the work stays linear.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hresflow import draws
from hresflow.config.algorithm import GRID_ALGORITHMS
from hresflow.config.numbers import Decision
from hresflow.config.optimize import Optimize
from hresflow.search.front import thin
from hresflow.search.history import Designs, History, Ledger, distinct_rows, finite
from hresflow.search.run import Stagnation, stopwatch
from hresflow.search.space import Space

IslandArrays = Mapping[str, np.ndarray]
# Scores are (design, stage of a race, objectives and then violations), of which the last stage counts.
EvaluateInStages = Callable[[Designs], tuple[np.ndarray, np.ndarray]]  # the scores, and the years met
Learn = Callable[[np.ndarray, np.ndarray], None]

TRADE_GENERATIONS = 5
RECENT_DESIGNS = 10_000  # the islands remember so many of the latest, so as not to evaluate them again
FRONT_DESIGNS = 300  # the most of the front that an island carries from one stretch to the next
_COLUMNS = ("cells", "scores", "years")


@dataclass(frozen=True)
class Stretch:
    """One island's generations between two trades, with all that they start from."""

    decisions: Mapping[str, Decision]
    optimize: Optimize
    seed: int
    island: int
    generations: range
    state: IslandArrays  # of the island's algorithm; empty at first
    carried: IslandArrays  # the best designs that the island knew before the trade
    traded: IslandArrays  # the best and the latest designs of all islands

    @property
    def name(self) -> str:
        """Return a name that no other stretch of the search has."""
        return f"{self.generations.start:06d}-{self.island:04d}"

    @property
    def size(self) -> int:
        """Return the island's share of the population."""
        return len(range(self.island, self.optimize.population, self.optimize.islands))


@dataclass(frozen=True)
class IslandSearch:
    """A finished search on islands."""

    history: History
    years: np.ndarray  # how many each design met
    design_years: int  # all that were spent: two islands may try the same design between two trades


def uses_islands(decisions: Mapping[str, Decision], optimize: Optimize) -> bool:
    """Say whether a search runs on islands."""
    has_population = optimize.algorithm.name not in GRID_ALGORITHMS
    return optimize.islands > 1 and has_population and bool(Space(decisions).axes)


def search_islands(
    decisions: Mapping[str, Decision],
    optimize: Optimize,
    seed: int,
    run_all: Callable[[list[Stretch]], Iterable[IslandArrays]],
    on_generation: Callable[[int, int], None] | None = None,
    elapsed: Callable[[], float] | None = None,
) -> IslandSearch:
    """Search the decisions on `optimize.islands` islands, and return every design that was evaluated.

    `run_all(stretches)` returns what `run_stretch` gives for each, in order. It may run them anywhere, or
    read them from a checkpoint. The other arguments are those of `search`, but stops are judged at trades.
    """
    space, total = Space(decisions), optimize.generations
    stops = _Stops(space, optimize, elapsed or stopwatch())
    starts: list[tuple[IslandArrays, IslandArrays]] = [({}, {})] * optimize.islands
    found: list[IslandArrays] = []
    recent: IslandArrays = {}
    traded: IslandArrays = {}
    for first in range(0, total, TRADE_GENERATIONS):
        generations = range(first, min(first + TRADE_GENERATIONS, total))
        stretches = [
            Stretch(decisions, optimize, seed, island, generations, state, carried, traded)
            for island, (state, carried) in enumerate(starts)
        ]
        results = list(run_all(stretches))
        starts = [(_part("state", result), _part("carried", result)) for result in results]
        new = _join(_part("found", result) for result in results)
        new = _take(new, np.argsort(new["generation"], kind="stable"))
        found.append(new)
        best = _take(new, new.pop("best"), _COLUMNS)
        recent = _take(_join([recent, new]), slice(-RECENT_DESIGNS, None), _COLUMNS)
        traded = _join([best, recent])
        stopped = stops.reason(generations, new["cells"], best)
        if on_generation:
            on_generation(generations.stop, generations.stop if stopped else total)
        if stopped:
            break
    return _merge(space, len(optimize.objectives), _join(found), stopped or "generations")


def run_stretch(stretch: Stretch, evaluate: EvaluateInStages, learn: Learn) -> dict[str, np.ndarray]:
    """Run one island from a trade to the next. The same stretch and answers give the same arrays.

    `evaluate(designs)` returns their scores and how many years each met. `learn(scores, years)` is told
    first what the islands know already, and then each batch's answers, so that a race can judge by them.
    """
    from hresflow.search.evolve import evolve_island

    aims = len(stretch.optimize.objectives)
    answers: list[IslandArrays] = []

    def note(scores: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        learn(scores, years)
        answers.append({"scores": scores, "years": years})
        return _final(scores, aims)

    ledger = Ledger(Space(stretch.decisions), lambda designs: note(*evaluate(designs)))
    if known := _join([stretch.carried, stretch.traded]):
        known = _take(known, distinct_rows(known["cells"]))
        ledger.adopt(known["cells"], *note(known["scores"], known["years"]))
    before = ledger.count
    key = draws.key(stretch.seed, f"search/island/{stretch.island}", stretch.generations.start)
    state = evolve_island(ledger, stretch.optimize, stretch.size, key, stretch.generations, stretch.state)

    table = _join(answers) | {"cells": ledger["cells"]}
    front = ledger.front[thin(ledger["objectives"][ledger.front], FRONT_DESIGNS)]
    best = np.union1d(ledger.leaders, front)
    marks = {"generation": ledger["generation"], "best": np.isin(np.arange(ledger.count), best)}
    parts = {
        "state": state,
        "carried": _take(table, best),
        "found": _take(table | marks, slice(before, None)),
    }
    return {f"{part}/{name}": values for part, arrays in parts.items() for name, values in arrays.items()}


class _Stops:
    """Judges at each trade whether the search ends early."""

    def __init__(self, space: Space, optimize: Optimize, elapsed: Callable[[], float]) -> None:
        self._space, self._optimize, self._elapsed = space, optimize, elapsed
        self._tried: set[bytes] = set()
        self._stagnation = Stagnation(Ledger(space), optimize.stagnation_tolerance)

    def reason(self, generations: range, new_cells: np.ndarray, best: IslandArrays) -> str | None:
        optimize = self._optimize
        if self._space.size <= optimize.population * optimize.generations:
            self._tried.update(map(np.ndarray.tobytes, new_cells))
            if len(self._tried) == self._space.size:
                return "exhausted"
        if generations.stop == optimize.generations:
            return None
        if optimize.time_limit_seconds and self._elapsed() >= optimize.time_limit_seconds:
            return "time"
        if patience := optimize.stagnation_generations:
            if len(best["cells"]):
                self._stagnation.ledger.adopt(
                    best["cells"], *_final(best["scores"], len(optimize.objectives))
                )
            if self._stagnation.idle_generations(len(generations)) >= patience:
                return "stagnation"
        return None


def _merge(space: Space, aims: int, found: IslandArrays, stopped: str) -> IslandSearch:
    """Keep each design once. Of two races that it ran, the one with more years counts."""
    by_years = np.argsort(-found["years"], kind="stable")
    once = _take(found, np.sort(by_years[distinct_rows(found["cells"][by_years])]))
    objectives, violations = map(finite, _final(once["scores"], aims))
    history = History(space.designs(once["cells"]), objectives, violations, once["generation"], stopped)
    return IslandSearch(history, once["years"], int(found["years"].sum()))


def _final(scores: np.ndarray, aims: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the objectives and the violations after the last stage."""
    return scores[:, -1, :aims], scores[:, -1, aims:]


def _part(prefix: str, result: IslandArrays) -> dict[str, np.ndarray]:
    return {name.partition("/")[2]: result[name] for name in result if name.startswith(f"{prefix}/")}


def _take(table: IslandArrays, rows: np.ndarray | slice, names: Iterable[str] = ()) -> dict[str, np.ndarray]:
    return {name: table[name][rows] for name in names or table}


def _join(tables: Iterable[IslandArrays]) -> dict[str, np.ndarray]:
    """Join the tables that aren't empty, in the columns of the first."""
    parts = [table for table in tables if table]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
