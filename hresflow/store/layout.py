"""The common shape of a group whose cases differ: in the length of a front, or in the variables they have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hresflow.store.arrays import Shape, chunk_shape, first, stored_type
from hresflow.store.cases import Form

MIXED_UNITS = "in the case's unit"  # where cases differ in their currency
MOST_CHUNK_CASES = 64
SHARED_CHUNK_BYTES = 128_000  # cases share a chunk up to this size, which an extension may have to rewrite
MOST_MISFIT = 4  # chunks keep their shape until they are this many times too many, or too large


@dataclass
class GroupLayout:
    """Grows, case by case, to hold every one of them."""

    sizes: dict[str, int] = field(default_factory=dict)
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    forms: dict[str, Form] = field(default_factory=dict)  # for their dims, types and attributes

    def add(self, forms: Mapping[str, Form], labels: Mapping[str, np.ndarray]) -> None:
        """Make room for one case, given its variables and the labels of its dimensions."""
        for dim, values in labels.items():
            self.labels[dim] = _union(self.labels.get(dim), values)
            self.sizes[dim] = max(self.sizes.get(dim, 0), len(self.labels[dim]))
        for name, form in forms.items():
            for dim, size in zip(form.dims, form.shape, strict=True):
                if size > self.sizes.get(dim, -1):
                    self.sizes[dim] = size
            known = self.forms.get(name)
            if known is None or len(form.dims) > len(known.dims):
                self.forms[name] = form._replace(dtype=stored_type(form.dtype))
            if known is not None and known.attrs["units"] != form.attrs["units"]:
                self.forms[name] = self.forms[name]._replace(attrs=form.attrs | {"units": MIXED_UNITS})

    def merge(self, later: "GroupLayout") -> None:
        """Make room for all cases of another layout."""
        self.add(
            {name: form._replace(shape=later.shape(name)) for name, form in later.forms.items()}, later.labels
        )

    def shape(self, name: str) -> Shape:
        """Return one case's share of a variable."""
        return tuple(self.sizes[dim] for dim in self.forms[name].dims)


def _union(known: np.ndarray | None, new: np.ndarray) -> np.ndarray:
    if known is None:
        return new
    shared = min(len(known), len(new))
    if np.array_equal(known[:shared], new[:shared]):
        return known if len(known) >= len(new) else new
    if known.dtype.kind in "if":
        return np.union1d(known, new)
    return np.array(list(dict.fromkeys([*known.tolist(), *new.tolist()])))


def positions(own: np.ndarray, every: np.ndarray) -> np.ndarray | None:
    """Return where a case's labels lie among those of all cases, or None if they are simply the first."""
    if np.array_equal(own, every[: len(own)]):
        return None
    position = {label: at for at, label in enumerate(every.tolist())}
    return np.array([position[label] for label in own.tolist()])


def fill(room: np.ndarray, dims: tuple[str, ...], values: np.ndarray, own: Mapping[str, Any]) -> None:
    """Put a case's values in its room. Along a dimension that the case lacks, they repeat.

    `own` has the `positions` along each dimension of the values.
    """
    moved = any(places is not None for places in own.values())
    if values.ndim == room.ndim and not moved:
        room[first(values.shape)] = values
        return
    sizes = dict(zip(own, values.shape, strict=True))
    along = [
        np.arange(sizes.get(dim, size)) if own.get(dim) is None else own[dim]
        for dim, size in zip(dims, room.shape, strict=True)
    ]
    room[np.ix_(*along)] = values.reshape([sizes.get(dim, 1) for dim in dims])


def case_chunks(axes: Shape, own: Shape, before: Shape | None) -> Shape:
    """Return the chunks of a variable. Keeping those it had `before` spares rewriting them.

    Along the axes of cases they are powers of two, so that the smaller of any two lie within the larger.
    """
    inner = chunk_shape(own)
    room = min(MOST_CHUNK_CASES, max(1, SHARED_CHUNK_BYTES // (8 * math.prod(inner))))
    room, outer = 1 << (room.bit_length() - 1), []
    for length in reversed(axes):
        outer.append(min(room, 1 << (length - 1).bit_length()))
        room //= outer[-1]
    best = (*reversed(outer), *inner)
    if before is None or len(before) != len(best) or math.prod(before) > MOST_MISFIT * math.prod(best):
        return best
    if any(size.bit_count() > 1 for size in before[: len(axes)]):  # it had other dimensions then
        return best
    return before if _count(axes + own, before) <= MOST_MISFIT * _count(axes + own, best) else best


def _count(shape: Shape, chunks: Shape) -> int:
    return math.prod(-(-length // size) for length, size in zip(shape, chunks, strict=True))
