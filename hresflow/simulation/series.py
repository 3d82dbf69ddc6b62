"""Hourly series for (design, scenario) lanes. Lanes that have the same values share one row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow import draws
from hresflow.clock import HOURS
from hresflow.dispatch.outages import chances, with_failures

Make = Callable[[np.ndarray, list[np.ndarray]], np.ndarray]


# Once glibc has freed a block this large, it reuses smaller ones. Otherwise it hands each batch of made
# series back to the system, and faulting fresh pages in takes three times as long as filling them.
np.empty(30 * 2**20, dtype=np.uint8)


class Made:
    """Rows that are made when they are asked for, and of which at most the sums are kept."""

    def __init__(self, make: Callable[[np.ndarray], np.ndarray], count: int, is_summed: bool) -> None:
        self._make, self._count = make, count
        self.sums = np.full(count, np.nan) if is_summed else None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, which: np.ndarray) -> np.ndarray:
        values = self._make(which)
        if self.sums is not None and np.isnan(self.sums[which]).any():
            self.sums[which] = values.sum(axis=1)
        return values


@dataclass(frozen=True)
class Series:
    """A lane's series is `values[which]`, where `which` broadcasts to (design, scenario)."""

    values: np.ndarray | Made
    which: np.ndarray
    sums: np.ndarray | None  # of each row; of made rows, once they have been made

    @classmethod
    def of(cls, values: np.ndarray, which: np.ndarray | None = None) -> "Series":
        """Return the series of a table, by default with a row for each scenario."""
        values = np.ascontiguousarray(values, dtype=np.float64)
        return cls(values, np.arange(len(values)) if which is None else which, values.sum(axis=1))

    @property
    def total(self) -> np.ndarray:
        """Each lane's sum over the year."""
        assert self.sums is not None
        return self.sums[self.which]

    def of_one_design(self, scenarios: int) -> np.ndarray:
        """Return (scenario, hour)."""
        return self.values[np.broadcast_to(self.which, (1, scenarios))[0]]


ALWAYS = Series.of(np.ones((1, HOURS)), np.zeros((), dtype=np.int64))


def fails_at_random(unit: Any) -> bool:
    """Return whether a unit has outages that are drawn."""
    return unit.outage is not None and (unit.outage.rate is not None or unit.outage.mttf_hours is not None)


@dataclass(frozen=True)
class Lanes:
    """Some designs in some scenarios, for which series are made."""

    shape: tuple[int, int]
    seed: int
    numbers: np.ndarray | None  # of the scenarios; None where nothing is to fail
    sums_sources: bool = True  # whether the yearly energy of made PV and wind series is needed

    def varied(self, values: Sequence[Any], make: Make, is_summed: bool) -> Series:
        """Return what `make(scenarios, values)` gives, with a row only for values that differ."""
        columns = [value for value in values if np.ndim(value) == 2 and len(value) > 1]
        firsts, kinds = np.zeros((2, 1), dtype=np.int64)
        if columns:
            _, firsts, kinds = np.unique(np.hstack(columns), axis=0, return_index=True, return_inverse=True)
        spread = [np.broadcast_to(value, self.shape) for value in values]

        def rows(which: np.ndarray) -> np.ndarray:
            scenarios, kind = np.divmod(which, len(firsts))
            return make(scenarios, [value[firsts[kind], scenarios] for value in spread])

        made = Made(rows, self.shape[1] * len(firsts), is_summed)
        return Series(made, kinds.reshape(-1, 1) + np.arange(self.shape[1]) * len(firsts), made.sums)

    def failing(
        self, path: str, unit: Any, series: Series = ALWAYS, pieces: Any = 1, is_summed: bool = False
    ) -> Series:
        """Return a series times the share of a bound unit's pieces that are up. Its path names its draws."""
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
            count, rows = count.astype(np.int64), np.empty((len(scenarios), HOURS))
            with_failures(table, which, keys[scenarios], fails, repairs, count, np.empty(HOURS), rows)
            return rows

        return self.varied([*odds, pieces, series.which], make, is_summed)
