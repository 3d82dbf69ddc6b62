"""The designs that a search may try.

Algorithms move through the unit cube. Each position falls in a cell, a row of whole numbers, and each
cell is one design. So whole numbers and steps hold exactly, and equal designs are told by equal cells.
"""

import math
from collections.abc import Mapping

import numpy as np

from hresflow.config.numbers import Decision
from hresflow.errors import InputError

DIGITS = 7  # a continuous decision is resolved to this many digits of its range
MARGIN = 0.02  # this much at each end of a continuous axis is the bound itself, where optima often lie
ZERO_SHARE = 0.1  # this much of a continuous axis with `or_zero` is zero
FINEST = 1e-3  # the smallest usual step of a local move, as a share of an axis


class Steps:
    """The axis of a decision that has a list of values."""

    def __init__(self, levels: np.ndarray) -> None:
        self.levels, self.count = levels, len(levels)

    def cells(self, positions: np.ndarray) -> np.ndarray:
        """Return the cell at each position."""
        return np.clip(np.floor(positions * self.count), 0, self.count - 1)

    def positions(self, cells: np.ndarray) -> np.ndarray:
        """Return the middle of each cell."""
        return (cells + 0.5) / self.count

    def values(self, cells: np.ndarray) -> np.ndarray:
        """Return the decision's value in each cell."""
        return self.levels[cells]

    def locate(self, values: np.ndarray) -> np.ndarray:
        """Return the cell of each name, or of the nearest number."""
        if self.levels.dtype.kind == "U":
            return (values[:, None] == self.levels).argmax(axis=1)
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, values)


class Range:
    """The axis of a continuous decision."""

    def __init__(self, decision: Decision) -> None:
        self.decision = decision
        self.decimals = DIGITS - math.floor(math.log10(decision.max - decision.min))
        self.steps = math.ceil((decision.max - decision.min) * 10.0**self.decimals - 1e-6)
        self.first = int(decision.or_zero)  # the cell of `min`
        self.count = self.first + self.steps + 1
        self.start = MARGIN + ZERO_SHARE * self.first
        self.width = 1 - MARGIN - self.start

    def cells(self, positions: np.ndarray) -> np.ndarray:
        """Return the cell at each position."""
        steps = np.round(np.clip((positions - self.start) / self.width, 0, 1) * self.steps)
        return np.where(positions < ZERO_SHARE * self.first, 0, steps + self.first)

    def positions(self, cells: np.ndarray) -> np.ndarray:
        """Return a position in each cell."""
        within = self.start + self.width * (cells - self.first) / self.steps
        return np.where(cells < self.first, ZERO_SHARE / 2, within)

    def values(self, cells: np.ndarray) -> np.ndarray:
        """Return the decision's value in each cell."""
        low, high, steps = self.decision.min, self.decision.max, cells - self.first
        inside = np.clip(np.round(low + steps * 10.0**-self.decimals, self.decimals), low, high)
        return np.select([steps < 0, steps == 0, steps == self.steps], [0.0, low, high], inside)

    def locate(self, values: np.ndarray) -> np.ndarray:
        """Return the cell of the nearest allowed value."""
        steps = np.clip(np.round((values - self.decision.min) * 10.0**self.decimals), 0, self.steps)
        return np.where(values < self.decision.min / 2, 0, steps + self.first) if self.first else steps


class Space:
    """The decisions of a study. One with a single value has no axis."""

    def __init__(self, decisions: Mapping[str, Decision]) -> None:
        self._every_axis = {path: _axis(path, decision) for path, decision in decisions.items()}
        self.axes = {path: axis for path, axis in self._every_axis.items() if axis.count > 1}
        self.counts = np.array([axis.count for axis in self.axes.values()], dtype=np.int64)
        self.size = math.prod(axis.count for axis in self.axes.values())
        self.continuous = [path for path, axis in self.axes.items() if isinstance(axis, Range)]

    def cells(self, positions: np.ndarray) -> np.ndarray:
        """Return the cells (design, axis) at these positions."""
        columns = [axis.cells(column) for axis, column in zip(self.axes.values(), positions.T, strict=True)]
        return np.column_stack(columns).astype(np.int64)

    def positions(self, cells: np.ndarray) -> np.ndarray:
        """Return a position (design, axis) in each cell."""
        columns = [axis.positions(column) for axis, column in zip(self.axes.values(), cells.T, strict=True)]
        return np.column_stack(columns)

    def designs(self, cells: np.ndarray) -> dict[str, np.ndarray]:
        """Return each decision's values in these cells."""
        columns = dict(zip(self.axes, cells.T, strict=True))
        only = np.zeros(len(cells), dtype=np.int64)
        return {path: axis.values(columns.get(path, only)) for path, axis in self._every_axis.items()}

    def locate(self, designs: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the cells (design, axis) of the nearest allowed designs."""
        columns = [axis.locate(np.asarray(designs[path])) for path, axis in self.axes.items()]
        return np.column_stack(columns).astype(np.int64)

    def near(self, cells: np.ndarray, random: np.random.Generator, widest: float = 0.15) -> np.ndarray:
        """Move a few axes of each cell, by steps of every scale up to `widest` of an axis, or by a cell."""
        start = self.positions(cells)
        scale = FINEST * (widest / FINEST) ** random.random((len(cells), 1))
        steps = np.maximum(scale, 1 / self.counts) * random.standard_normal(start.shape)
        return self.cells(start + steps * (random.random(start.shape) < min(0.75, 3 / len(self.axes))))

    def neighbours(
        self, designs: Mapping[str, np.ndarray], count: int, random: np.random.Generator, widest: float = 0.05
    ) -> dict[str, np.ndarray]:
        """Return up to `count` designs near these, all different from them and from each other."""
        if not self.axes:
            return self.designs(np.zeros((0, 0), dtype=np.int64))
        given = self.locate(designs)
        offered = np.concatenate([given, self.near(random.choice(given, 8 * count), random, widest)])
        first = np.sort(np.unique(offered, axis=0, return_index=True)[1])
        return self.designs(offered[first[first >= len(given)][:count]])


def grid_cells(counts: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return the cells with these numbers, in a grid whose last axis runs fastest."""
    if len(counts) == 0:
        return np.zeros((stop - start, 0), dtype=np.int64)
    return np.column_stack(np.unravel_index(np.arange(start, stop), tuple(counts))).astype(np.int64)


def _axis(path: str, decision: Decision) -> Steps | Range:
    if decision.auto:
        raise InputError(f"{path}: the bounds of `auto` have not been found. Give `min` and `max`.")
    levels = decision.levels()
    return Range(decision) if levels is None else Steps(levels)
