"""Shorthand for the xarray variables of results, which all have `units` and `long_name`."""

from typing import Any

import numpy as np
import xarray as xr

Table = dict[str, xr.Variable]  # the variables of a group, in order, before they are made a Dataset


def variable(dims: str, values: Any, long_name: str, units: str = "1", **attrs: str) -> xr.Variable:
    """Return a data variable. `dims` is names between spaces."""
    return xr.Variable(dims.split(), np.asarray(values), {"long_name": long_name, "units": units} | attrs)


def coordinate(dims: str, values: Any, long_name: str, units: str = "1", **attrs: str) -> xr.Variable:
    """Return a variable that `dataset` makes a coordinate."""
    data = variable(dims, values, long_name, units, **attrs)
    data.encoding["coordinate"] = True
    return data


def dataset(table: Table, indexed: bool = False) -> xr.Dataset:
    """Return a table as a Dataset, with its variables in the same order.

    Indexes double the time, and a result on its way to the store has no use for them.
    """
    everything = xr.Coordinates(table, indexes=None if indexed else {}).to_dataset()
    return everything.reset_coords(
        [name for name, data in table.items() if "coordinate" not in data.encoding]
    )
