"""Hourly series for (design, scenario) lanes. Lanes that have the same values share one row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow import draws
from hresflow.clock import HOURS
from hresflow.dispatch.outages import chances, with_failures

Shape = tuple[int, int]


class Made:
    """Rows that are made when they are asked for, and of which only the sums are kept."""

    def __init__(self, make: Callable[[np.ndarray], np.ndarray], count: int) -> None:
        self._make = make
        self.sums = np.full(count, np.nan)

    def __len__(self) -> int:
        return len(self.sums)

    def __getitem__(self, which: np.ndarray) -> np.ndarray:
        values = self._make(which)
        if np.isnan(self.sums[which]).any():
            self.sums[which] = values.sum(axis=1)
        return values


@dataclass(frozen=True)
class Series:
    """A lane's series is `values[which]`, where `which` broadcasts to (design, scenario)."""

    values: np.ndarray | Made
    which: np.ndarray
    sums: np.ndarray  # of each row; of made rows, once they have been made

    @classmethod
    def of(cls, values: np.ndarray, which: np.ndarray | None = None) -> "Series":
        """Return the series of a table, by default with a row for each scenario."""
        values = np.ascontiguousarray(values, dtype=np.float64)
        return cls(values, np.arange(len(values)) if which is None else which, values.sum(axis=1))

    @property
    def total(self) -> np.ndarray:
        """Each lane's sum over the year."""
        return self.sums[self.which]

    def of_one_design(self, scenarios: int) -> np.ndarray:
        """Return (scenario, hour)."""
        return self.values[np.broadcast_to(self.which, (1, scenarios))[0]]


ALWAYS = Series.of(np.ones((1, HOURS)), np.zeros((), dtype=np.int64))


def varied(
    values: Sequence[Any], shape: Shape, make: Callable[[np.ndarray, list[np.ndarray]], np.ndarray]
) -> Series:
    """Return the series that `make(scenarios, values)` gives, with a row only for values that differ."""
    designs, scenarios = shape
    columns = [value for value in values if np.ndim(value) == 2 and len(value) > 1]
    table = np.hstack(columns) if columns else np.zeros((1, 1))
    _, firsts, kinds = np.unique(table, axis=0, return_index=True, return_inverse=True)
    spread = [np.broadcast_to(value, (designs, scenarios)) for value in values]

    def rows(which: np.ndarray) -> np.ndarray:
        scenario, kind = np.divmod(which, len(firsts))
        return make(scenario, [value[firsts[kind], scenario] for value in spread])

    made = Made(rows, scenarios * len(firsts))
    return Series(made, kinds.reshape(-1, 1) + np.arange(scenarios) * len(firsts), made.sums)


def fails_at_random(unit: Any) -> bool:
    """Return whether a unit has outages that are drawn."""
    return unit.outage is not None and (unit.outage.rate is not None or unit.outage.mttf_hours is not None)


@dataclass(frozen=True)
class Failures:
    """Draws the outages of some lanes. Each unit's path names its stream."""

    seed: int
    numbers: np.ndarray | None  # of the scenarios; None for no failures
    shape: Shape

    def of(self, path: str, unit: Any, series: Series = ALWAYS, pieces: Any = 1) -> Series:
        """Return a series times the share of a bound unit's pieces that are up."""
        if self.numbers is None or not fails_at_random(unit):
            return series
        keys = draws.keys(self.seed, f"{path}.outage", self.numbers)
        odds = chances(unit.outage.rate, unit.outage.mttf_hours, unit.outage.mttr_hours)

        def make(scenarios: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
            fails, repairs, count, which = values
            table = series.values
            if isinstance(table, Made):
                distinct, which = np.unique(which, return_inverse=True)
                table = table[distinct]
            table = table.view()
            table.flags.writeable = False  # one signature, however the block reached the worker
            result = np.empty((len(scenarios), HOURS))
            count = count.astype(np.int64)
            with_failures(table, which, keys[scenarios], fails, repairs, count, np.empty(HOURS), result)
            return result

        return varied([*odds, pieces, series.which], self.shape, make)
