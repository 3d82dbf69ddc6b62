"""A store of sampled years: flat, with one chunk of each variable for each range of years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.store.arrays import Array, chunk_key
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.contents import Digests, is_intact, stamp
from hresflow.store.location import DamageError, Location
from hresflow.store.root import PARTIAL, YEARS, claim, read_root, write_root


def stored_attributes(location: Location) -> dict[str, Any] | None:
    """Return the attributes of the years that are here, if any are. Refuse anything else."""
    claim(location, YEARS)
    try:
        return read_root(location)
    except DamageError:
        if (spare := _checkpoint(location).get("root")) is None:
            raise DamageError(f"{location} is damaged: zarr.json is lost.", "Choose another --out.") from None
        return spare.facts | {"status": PARTIAL}


def begin(location: Location, attrs: dict[str, Any], afresh: bool) -> None:
    """Mark the store as partial. With `afresh`, none of its years counts as finished."""
    if afresh:
        # First, so that a kill leaves no old years under the new model's version.
        for name in set(_checkpoint(location).names()) - {"root"}:
            location.delete(f"checkpoint/{name}")
    write_root(location, attrs, PARTIAL, members={})
    _checkpoint(location).put("root", {}, attrs)


@dataclass(frozen=True)
class YearWriter:
    """Writes ranges of years, on any process that reaches the store."""

    location: Location
    arrays: Sequence[Array]

    def write(self, years: range, series: Mapping[str, np.ndarray]) -> None:
        """Write one chunk of every variable, then record their sizes and digests."""
        stamps: Digests = {}

        def put(key: str, data: bytes) -> None:
            stamps[key] = stamp(data)
            self.location.write(key, data)

        for array in self.arrays:
            array.write(put, series[array.path], (years.start,))
        _checkpoint(self.location).put(_name(years), {}, stamps)

    def holds(self, years: range, is_complete: bool) -> bool:
        """Say whether these years are finished and intact. A complete store needs no checkpoint for that."""
        record = _checkpoint(self.location).get(_name(years))
        if record is None and not is_complete:
            return False
        stamps = {} if record is None else record.facts or {}  # format 1 has none
        keys = (chunk_key(array.path, (years.start // array.chunks[0], 0)) for array in self.arrays)
        return all(is_intact(self.location.read(key), stamps.get(key)) for key in keys)


def _checkpoint(location: Location) -> Checkpoint:
    return Checkpoint(location, "checkpoint")


def _name(years: range) -> str:
    return f"{years.start}-{years.stop}"
