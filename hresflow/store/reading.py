"""Open a store of results."""

import json
import os
from typing import Any

import xarray as xr
from zarr.buffer import cpu
from zarr.storage import MemoryStore

from hresflow.errors import InputError
from hresflow.store.arrays import METADATA, Tree, group_metadata
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.location import Location, storage_errors
from hresflow.store.manifest import Manifest
from hresflow.store.publishing import write_results
from hresflow.store.root import COMPLETE, RESULTS, read_root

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
        source: Any = (
            location.zarr_store(read_only=True) if attrs["status"] == COMPLETE else _so_far(location, attrs)
        )
        return xr.open_datatree(source, engine="zarr", consolidated=True)


def _so_far(location: Location, attrs: dict[str, Any]) -> MemoryStore:
    files: dict[str, bytes] = {}
    tree, checkpoint = Tree(files.__setitem__), Checkpoint(location)
    if manifest := Manifest.load(checkpoint):
        write_results(tree, checkpoint, manifest, without=LARGE)
    files[METADATA] = json.dumps(group_metadata(attrs, tree.members())).encode()
    return MemoryStore({key: cpu.Buffer.from_bytes(data) for key, data in files.items()}, read_only=True)
