"""Open a store of results."""

import os
from typing import Any

import xarray as xr
import zarr

from hresflow.errors import InputError
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.location import Location, storage_errors
from hresflow.store.manifest import Manifest
from hresflow.store.publishing import write_results
from hresflow.store.root import COMPLETE, RESULTS, read_root
from hresflow.store.writing import consolidate

# A partial store is laid out in memory, so its large groups are left out.
LARGE = ("samples", "hourly", "search", "reliability", "costs")


def open_results(store: str | os.PathLike[str] | Location) -> xr.DataTree:
    """Open a store of results lazily: values are read when they are used.

    For a run that has not finished, `attrs["status"]` is `partial`, the designs of the finished cases are
    there, and the other cases have the status `pending`.
    """
    location = Location(store)
    attrs = read_root(location)
    if attrs is None:
        found = "There is nothing there" if location.is_empty() else "This is not a store of hresflow"
        raise InputError(
            f"{location}: {found}. Give the store that `hresflow run` wrote, such as island.zarr."
        )
    if attrs["content"] != RESULTS:
        raise InputError(f"{location}: holds sampled years, not results. Open it with xarray.open_zarr.")
    with storage_errors(location):
        source = (
            location.zarr_store(read_only=True) if attrs["status"] == COMPLETE else _so_far(location, attrs)
        )
        return xr.open_datatree(source, engine="zarr", consolidated=True)


def _so_far(location: Location, attrs: dict[str, Any]) -> Any:
    memory, checkpoint = zarr.storage.MemoryStore(), Checkpoint(location)
    zarr.create_group(memory, attributes=attrs)
    if manifest := Manifest.load(checkpoint):
        write_results(memory, checkpoint, manifest, without=LARGE)
    consolidate(memory)
    return memory
