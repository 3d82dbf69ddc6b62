"""Searches that go through a grid: every design, or the smallest battery for each mix of the rest."""

import math
from collections.abc import Iterator

import numpy as np

from hresflow.config.algorithm import battery_decision
from hresflow.config.optimize import Optimize
from hresflow.errors import InputError
from hresflow.search.history import Ledger
from hresflow.search.space import Space, grid_cells

BATCH = 2048
HALVINGS = 14  # of a continuous battery size: to within 0.006% of its range


def exhaustive_plan(space: Space, optimize: Optimize) -> tuple[int, int]:
    """Return the number of designs and of batches."""
    _need_steps(space.continuous, "exhaustive")
    return space.size, -(-space.size // BATCH)


def exhaustive(ledger: Ledger, optimize: Optimize) -> Iterator[None]:
    """Evaluate every design, pausing after each batch."""
    for generation, start in enumerate(range(0, ledger.space.size, BATCH)):
        ledger.add(grid_cells(ledger.space.counts, start, min(start + BATCH, ledger.space.size)), generation)
        yield


def smallest_battery_plan(space: Space, optimize: Optimize) -> tuple[int, int]:
    """Return the most designs and batches."""
    _, others, halvings = _split(space, optimize)
    mixes = math.prod(others.tolist())
    return mixes * (1 + halvings), -(-mixes // BATCH) * (1 + halvings)


def smallest_battery(ledger: Ledger, optimize: Optimize) -> Iterator[None]:
    """Find by bisection the smallest feasible battery of each generator mix (Kamjoo 2015, ch. 4 and 6).

    It assumes that a larger battery never breaks a requirement that a smaller one meets.
    """
    axis, others, halvings = _split(ledger.space, optimize)
    total, generation = math.prod(others.tolist()), 0
    for start in range(0, total, BATCH):
        mixes = grid_cells(others, start, min(start + BATCH, total))
        fails = np.full(len(mixes), -1)  # the largest size known to fail
        passes = np.full(len(mixes), ledger.space.counts[axis])  # the smallest known to pass
        for step in range(1 + halvings):
            active = np.flatnonzero(passes - fails > 1)
            # The largest battery goes first: a mix that fails with it needs no further try.
            size = passes[active] - 1 if step == 0 else (passes[active] + fails[active]) // 2
            if step == halvings:  # a long range's halving never comes down to its first cell
                size = np.where(fails[active] < 0, 0, size)
            if len(active):
                rows = ledger.add(np.insert(mixes[active], axis, size, axis=1), generation)
                met = ledger["shortfall"][rows] <= 0
                passes[active[met]], fails[active[~met]] = size[met], size[~met]
            generation += 1
            yield


def _split(space: Space, optimize: Optimize) -> tuple[int, np.ndarray, int]:
    """Return the battery's axis, the counts of the other axes, and the number of halvings."""
    try:
        path = battery_decision(optimize.algorithm, list(space.axes))
    except ValueError as error:
        raise InputError(f"optimize.algorithm: {error}") from None
    _need_steps([other for other in space.continuous if other != path], "smallest_battery")
    axis = list(space.axes).index(path)
    halvings = HALVINGS + 1 if path in space.continuous else (int(space.counts[axis]) - 1).bit_length()
    return axis, np.delete(space.counts, axis), halvings


def _need_steps(continuous: list[str], name: str) -> None:
    if continuous:
        raise InputError(
            f"{', '.join(continuous)}: `{name}` goes through a grid, so it can't take a continuous decision. "
            "Add a `step`, or use another optimize.algorithm."
        )
