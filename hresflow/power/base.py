"""What every source of power offers to the simulation, and what their kernels share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.errors import InputError
from hresflow.power.site import PowerSite


@dataclass(frozen=True)
class Prepared:
    """A block of years as one source needs it: arrays of (scenario, hour) that no design changes."""

    site: PowerSite
    arrays: tuple[np.ndarray, ...]

    @property
    def nbytes(self) -> int:
        """The memory of the arrays, some of which are shared with the block."""
        return sum({id(array): array.nbytes for array in self.arrays}.values())


@dataclass(frozen=True)
class Source(ABC):
    """A PV or wind unit. Its output in kW is `scale` times `series`. Methods take the bound unit."""

    shape_paths: tuple[str, ...]  # the keys whose values change `series`

    @abstractmethod
    def prepare(self, site: PowerSite, years: Mapping[str, np.ndarray]) -> Prepared:
        """Do the work on a block of sampled years that is the same for all designs."""

    @abstractmethod
    def series(self, unit: Any, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
        """Return kW per unit of scale, (row, hour), in these years. Shape values are one, or one a row."""

    @abstractmethod
    def scale(self, unit: Any) -> Any:
        """Return the size, times every factor that is the same in all hours."""

    @abstractmethod
    def pieces(self, unit: Any) -> Any:
        """Return the number of modules or turbines that fail on their own."""

    @abstractmethod
    def rated_kw(self, unit: Any) -> Any:
        """Return the rated power."""


def given(value: Any, default: float) -> Any:
    """Return a key's value, or its default where it is left out."""
    return default if value is None else value


def by_row(rows: np.ndarray, *values: Any) -> np.ndarray:
    """Return a table with these values as columns, and a line for each row."""
    table = np.empty((len(rows), len(values)))
    for column, value in enumerate(values):
        table[:, column] = np.ravel(value)
    return table


def frozen(array: Any, dtype: type = np.float64) -> np.ndarray:
    """Return a read-only view, so that a kernel compiles once however its arrays reached the worker."""
    view: np.ndarray = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view


def positions(rows: np.ndarray, prepared: Prepared) -> np.ndarray:
    """Return rows for a kernel, which doesn't check its bounds."""
    rows = frozen(rows, np.int64)
    if len(rows) and not 0 <= rows.min() <= rows.max() < len(prepared.arrays[0]):
        raise IndexError("a row lies outside the block")
    return rows


def need(record: Any, variable: str, path: str, cure: str) -> None:
    """Refuse a record that lacks what a unit's model needs."""
    if record is None:
        raise InputError(
            f"{path}: needs weather. Add `site.weather` or `site.monthly`, or give `{path}.profile`."
        )
    if variable not in record:
        raise InputError(
            f"{path}: needs {variable}, which the site's weather lacks. "
            f"Add it to the file or to site.monthly, or {cure}."
        )
