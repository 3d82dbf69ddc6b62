"""Finished work, kept under names that follow from its inputs.

A run is deterministic, so to resume is to run again and find most answers here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hresflow.store.entry import Entry, pack
from hresflow.store.location import DamageError, Location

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
        """Return an entry, if it is finished and sound. Its arrays are read again when they are used."""
        entry = self._sound(name)
        return None if entry is None else entry.unloaded()

    def put(self, name: str, arrays: Mapping[str, Any], facts: Any = None) -> Entry:
        """Store an entry."""
        return self._write(name, arrays, facts).unloaded()

    def remember(self, name: str, compute: Callable[[], tuple[Mapping[str, Any], Any]]) -> Entry:
        """Return an entry, in memory, after computing its arrays and facts if it isn't there."""
        if (entry := self._sound(name)) is not None:
            return entry
        arrays, facts = compute()
        # Two copies of a task may differ, where a search has a time limit. Both go on from the first answer.
        entry = self._sound(name)
        return self._write(name, arrays, facts) if entry is None else entry

    def names(self) -> list[str]:
        """Return the names of all entries in and below this folder."""
        return [key.removeprefix(f"{self.folder}/") for key in self.location.list(self.folder)]

    def clear(self) -> None:
        """Remove this folder."""
        self.location.delete(self.folder)

    def _write(self, name: str, arrays: Mapping[str, Any], facts: Any) -> Entry:
        key, data = f"{self.folder}/{name}", pack(arrays, facts)
        self.location.write(key, data)
        return Entry(self.location, key, data)

    def _sound(self, name: str) -> Entry | None:
        """Read an entry whole. A damaged one is removed, so that its work is done again."""
        key = f"{self.folder}/{name}"
        data = self.location.read(key)
        try:
            return None if data is None else Entry(self.location, key, data).verified()
        except DamageError:
            self.location.delete(key)
            return None
