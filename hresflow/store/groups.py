"""Labelled variables on their way from a case to the store."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hresflow.store.entry import Entry


@dataclass(frozen=True)
class Variable:
    """An array with named dimensions, which may still lie in the checkpoint."""

    dims: tuple[str, ...]
    dtype: np.dtype
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    attrs: dict[str, Any] = field(default_factory=dict)
    is_coordinate: bool = False


Group = dict[str, Variable]
Groups = dict[str, Group]


def variable(dims: str, values: Any, long_name: str, units: str = "1", **attrs: str) -> Variable:
    """Return a data variable. `dims` is names between spaces."""
    array, labels = np.asarray(values), {"long_name": long_name, "units": units}
    return Variable(tuple(dims.split()), array.dtype, array.shape, lambda: array, labels | attrs)


def coordinate(dims: str, values: Any, long_name: str, units: str = "1", **attrs: str) -> Variable:
    """Return a coordinate. One that is named after its only dimension labels that dimension."""
    data = variable(dims, values, long_name, units, **attrs)
    return Variable(data.dims, data.dtype, data.shape, data.read, data.attrs, is_coordinate=True)


def from_dataset(dataset: xr.Dataset) -> Group:
    """Return the variables of a dataset."""
    return {
        str(name): Variable(
            tuple(map(str, data.dims)),
            data.dtype,
            data.shape,
            data.to_numpy,
            {"long_name": str(name), "units": "1", **data.attrs},
            name in dataset.coords,
        )
        for name, data in dataset.variables.items()
    }


def to_dataset(group: Group) -> xr.Dataset:
    """Undo `from_dataset`."""
    dataset = xr.Dataset({name: (data.dims, data.read(), data.attrs) for name, data in group.items()})
    return dataset.set_coords([name for name, data in group.items() if data.is_coordinate])


def flatten(groups: Mapping[str, Group]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Return groups as the arrays and labels of an entry."""
    variables = {f"{group}/{name}": data for group, part in groups.items() for name, data in part.items()}
    labels = {path: [data.dims, data.attrs, data.is_coordinate] for path, data in variables.items()}
    return {path: data.read() for path, data in variables.items()}, labels


def unflatten(entry: Entry, labels: Mapping[str, Any]) -> Groups:
    """Undo `flatten`, without reading the arrays."""
    groups: Groups = {}
    for path, (dims, attrs, is_coordinate) in labels.items():
        group, _, name = path.partition("/")
        data = Variable(
            tuple(dims), *entry.form(path), partial(entry.__getitem__, path), attrs, is_coordinate
        )
        groups.setdefault(group, {})[name] = data
    return groups
