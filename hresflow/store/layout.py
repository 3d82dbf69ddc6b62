"""The common shape of a group whose cases differ: in the length of a front, or in the variables they have."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hresflow.store.arrays import first, stored_type
from hresflow.store.groups import Group, Variable

MIXED_UNITS = "in the case's unit"  # where cases differ in their currency


@dataclass
class Layout:
    """Grows, case by case, to hold every one of them."""

    sizes: dict[str, int] = field(default_factory=dict)
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)  # for their dims, types and attributes

    def add(self, group: Group) -> None:
        """Make room for one case."""
        for name, data in group.items():
            if data.dims == (name,):
                self.labels[name] = _union(self.labels.get(name), data.read())
            for dim, size in zip(data.dims, data.shape, strict=True):
                self.sizes[dim] = max(self.sizes.get(dim, 0), size, len(self.labels.get(dim, ())))
            self._describe(name, data)

    def _describe(self, name: str, data: Variable) -> None:
        known = self.variables.get(name)
        if known is None or len(data.dims) > len(known.dims):
            # Dropping `read` lets go of the case's bytes.
            self.variables[name] = replace(data, dtype=stored_type(data.dtype), read=lambda: np.empty(0))
        if known is not None and known.attrs["units"] != data.attrs["units"]:
            self.variables[name] = replace(self.variables[name], attrs=data.attrs | {"units": MIXED_UNITS})

    def shape(self, name: str) -> tuple[int, ...]:
        """Return one case's share of a variable."""
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    def case_bytes(self) -> int:
        """Return about how much one case holds."""
        return sum(8 * math.prod(self.shape(name)) for name in self.variables)

    def places(self, group: Group) -> dict[str, np.ndarray]:
        """Return where a case's labels lie, along the dimensions where they aren't simply the first."""
        places = {}
        for dim in self.labels.keys() & group.keys():
            own, every = group[dim].read(), self.labels[dim]
            if not np.array_equal(own, every[: len(own)]):
                position = {label: at for at, label in enumerate(every.tolist())}
                places[dim] = np.array([position[label] for label in own.tolist()])
        return places

    def fill(self, room: np.ndarray, name: str, data: Variable, places: dict[str, np.ndarray]) -> None:
        """Put a case's values in its room. Along a dimension that the case lacks, they repeat."""
        dims, own = self.variables[name].dims, dict(zip(data.dims, data.shape, strict=True))
        values = data.read().reshape([own.get(dim, 1) for dim in dims])
        lengths = [own.get(dim, self.sizes[dim]) for dim in dims]
        if places.keys() & own.keys():
            along = [
                places[dim] if dim in places and dim in own else np.arange(n)
                for dim, n in zip(dims, lengths, strict=True)
            ]
            room[np.ix_(*along)] = values
        else:
            room[first(lengths)] = values


def _union(known: np.ndarray | None, new: np.ndarray) -> np.ndarray:
    if known is None:
        return new
    shared = min(len(known), len(new))
    if np.array_equal(known[:shared], new[:shared]):
        return known if len(known) >= len(new) else new
    if known.dtype.kind in "if":
        return np.union1d(known, new)
    return np.array(list(dict.fromkeys([*known.tolist(), *new.tolist()])))
