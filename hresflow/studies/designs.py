"""Tables of designs and their samples."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hresflow.search.history import Designs


def count(designs: Designs) -> int:
    """Return the number of designs."""
    return len(next(iter(designs.values()), [None]))


def take(table: Mapping[str, np.ndarray], rows: Any) -> dict[str, np.ndarray]:
    """Return some rows of designs or samples."""
    return {name: values[rows] for name, values in table.items()}


def join(tables: Iterable[Mapping[str, np.ndarray]], axis: int = 0) -> dict[str, np.ndarray]:
    """Join tables along the designs, or with `axis=1` along the years."""
    parts = list(tables)
    return {name: np.concatenate([part[name] for part in parts], axis=axis) for name in parts[0]}


def one(designs: Designs, row: int) -> dict[str, Any]:
    """Return one design's plain values."""
    return {path: values[row].item() for path, values in designs.items()}


def first_of_each(designs: Designs) -> np.ndarray:
    """Return the rows that repeat no earlier design."""
    first: dict[tuple[Any, ...], int] = {}
    for row, values in enumerate(zip(*(column.tolist() for column in designs.values()), strict=True)):
        first.setdefault(values, row)
    return np.array(list(first.values()), dtype=int)


def prefixed(prefix: str, table: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Name a table's columns for an entry that holds other arrays too."""
    return {f"{prefix}/{name}": values for name, values in table.items()}


def unprefixed(prefix: str, entry: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Undo `prefixed`."""
    return {name.removeprefix(f"{prefix}/"): entry[name] for name in entry if name.startswith(f"{prefix}/")}
