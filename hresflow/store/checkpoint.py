"""Finished work, kept under names that follow from its inputs.

A run is deterministic, so to resume is to run again and find most answers here.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from hresflow.store.entry import FIRST_READ_BYTES, Entry, pack
from hresflow.store.location import Location

FOLDER = "search/checkpoint"


@dataclass(frozen=True)
class Checkpoint:
    """A folder of entries. An entry is there whole or not at all, so its presence records completion."""

    location: Location
    folder: str = FOLDER

    def within(self, name: str) -> "Checkpoint":
        """Return a folder inside this one."""
        return Checkpoint(self.location, f"{self.folder}/{name}")

    def get(self, name: str) -> Entry | None:
        """Return an entry, if it is finished."""
        return Entry.open(self.location, f"{self.folder}/{name}")

    def put(self, name: str, arrays: Mapping[str, Any], facts: Any = None) -> Entry:
        """Store an entry."""
        key, data = f"{self.folder}/{name}", pack(arrays, facts)
        self.location.write(key, data)
        return Entry(self.location, key, data[:FIRST_READ_BYTES])

    def remember(self, name: str, compute: Callable[[], tuple[Mapping[str, Any], Any]]) -> Entry:
        """Return an entry, after computing its arrays and facts if it isn't there."""
        entry = self.get(name)
        return self.put(name, *compute()) if entry is None else entry

    def names(self) -> list[str]:
        """Return the names of all entries in and below this folder."""
        return [key.removeprefix(f"{self.folder}/") for key in self.location.list(self.folder)]

    def clear(self) -> None:
        """Remove this folder."""
        self.location.delete(self.folder)

    def keep_only(self, names: Collection[str]) -> None:
        """Remove every entry and folder here but these."""
        for name in {name.split("/")[0] for name in self.names()} - set(names):
            self.location.delete(f"{self.folder}/{name}")
