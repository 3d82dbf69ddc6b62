"""The size and digest of every chunk of a complete store, and the checks against them."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from numcodecs import zstd

from hresflow.errors import InputError, RunError
from hresflow.store.arrays import METADATA, chunk_key
from hresflow.store.checkpoint import FOLDER, Checkpoint
from hresflow.store.entry import Entry, damaged, digest
from hresflow.store.location import DamageError, Location, overlapped
from hresflow.store.manifest import Manifest

Digests = dict[str, list[Any]]  # [size, digest] by key


def stamp(data: bytes) -> list[Any]:
    """Return a file's size and digest."""
    return [len(data), digest(data)]


def arrays_digest(members: Mapping[str, Any]) -> str:
    """Return a digest of what readers rely on in the arrays' metadata, however its JSON is laid out."""
    names = ("shape", "data_type", "chunk_grid", "dimension_names", "attributes")
    forms = {
        path: [node.get(name) for name in names]
        for path, node in members.items()
        if node.get("node_type") == "array"
    }
    return digest(json.dumps(forms, sort_keys=True).encode())


@dataclass
class Contents:
    """What was last written outside the checkpoint."""

    root: str = ""  # the digest of the root's bytes
    arrays: str = ""  # of the arrays' metadata in it
    nodes: list[str] = field(default_factory=list)  # the paths of groups and arrays
    chunks: dict[str, list[int]] = field(default_factory=dict)  # the shape of the chunks, by array of cases
    parts: dict[str, Digests] = field(default_factory=dict)  # by a digest of what the chunks were made from

    @cached_property
    def stamps(self) -> Digests:
        """Return the size and digest of every chunk."""
        return {key: value for part in self.parts.values() for key, value in part.items()}

    def save(self, location: Location) -> None:
        """Replace the stored record."""
        facts = {each.name: getattr(self, each.name) for each in fields(self)}
        Checkpoint(location).put("contents", {}, facts)

    @classmethod
    def load(cls, location: Location) -> "Contents | None":
        """Return the record. A store of format 1 has none, nor has one whose checkpoint is deleted."""
        entry = Entry.open(location, f"{FOLDER}/contents")
        return None if entry is None else cls(**entry.facts)


class Inspector:
    """Checks a complete store. Without a record, every chunk must still be there and decompress."""

    def __init__(self, location: Location, attrs: Mapping[str, Any], members: Mapping[str, Any]) -> None:
        self.location, contents = location, Contents.load(location)
        self.stamps: Mapping[str, list[Any] | None]
        try:
            if contents is None:
                self.nodes, self.stamps = list(members), dict.fromkeys(_chunk_keys(members))
                is_sound = {"summary", "designs"} <= set(members) and {"study", "study_as_written"} <= set(
                    attrs
                )
            else:
                self.nodes, self.stamps = contents.nodes, contents.stamps
                is_sound = self._is_root_sound(contents, attrs, members)
        except (KeyError, TypeError, AttributeError):
            is_sound = False
        if not is_sound:
            raise damaged(location, METADATA)

    def check_sizes(self) -> int:
        """Raise DamageError for a chunk that is missing or of the wrong size. Return the bytes in all."""
        sizes = self.location.sizes(self.stamps)
        for key, expected in self.stamps.items():
            if key not in sizes:
                raise damaged(self.location, key, "is missing")
            if not sizes[key] or (expected and sizes[key] != expected[0]):
                raise damaged(self.location, key)
        return sum(sizes.values())

    def check_chunks(self) -> None:
        """Read every chunk, and raise DamageError for one that isn't as it was written."""
        self._each(self.read, list(self.stamps))

    def check_metadata(self) -> None:
        """Raise DamageError for a group's or array's own JSON file, which only some other readers use."""
        self._each(self._parse, [f"{path}/{METADATA}" for path in self.nodes])

    def read(self, key: str) -> bytes | None:
        """Return a file, after checking it if it is a chunk."""
        data = self.location.read(key)
        if key not in self.stamps:
            return data
        if data is None:
            raise damaged(self.location, key, "is missing")
        if not is_intact(data, self.stamps[key]):
            raise damaged(self.location, key)
        return data

    def is_outdated(self) -> bool:
        """Say whether a run has written other chunks since this inspector was made."""
        try:
            now = Contents.load(self.location)
        except DamageError:
            return False
        return now is not None and now.stamps != self.stamps

    def _is_root_sound(
        self, contents: Contents, attrs: Mapping[str, Any], members: Mapping[str, Any]
    ) -> bool:
        """A user may add to the root, or let zarr rewrite it, as long as the study and the arrays stay."""
        if digest(self.location.read(METADATA) or b"") == contents.root:
            return True
        manifest = Manifest.load(self.location)
        found, spare = (
            json.dumps([each["study"], each["study_as_written"]], sort_keys=True)
            for each in (attrs, manifest.attrs if manifest else attrs)
        )
        return (
            found == spare and arrays_digest({path: members[path] for path in self.nodes}) == contents.arrays
        )

    def _parse(self, key: str) -> None:
        try:
            json.loads(self.location.read(key) or b"")
        except ValueError:
            raise damaged(self.location, key, "is missing or cut short") from None

    def _each(self, check: Any, keys: list[str]) -> None:
        if self.location.local_path is None:
            overlapped(lambda key: check(key) is None, keys)
        else:
            for key in keys:
                check(key)


def _chunk_keys(members: Mapping[str, Any]) -> list[str]:
    """Return the chunks that the arrays must have. None is ever left out for holding only padding."""
    keys = []
    for path, node in members.items():
        if node["node_type"] == "array" and node["chunk_key_encoding"]["configuration"]["separator"] == ".":
            sides = zip(node["shape"], node["chunk_grid"]["configuration"]["chunk_shape"], strict=True)
            places = itertools.product(*(range(-(-length // size)) for length, size in sides))
            keys += [chunk_key(path, place) for place in places]
    return keys


def first_suspect(*, location: Location, stamps: Mapping[str, list[Any] | None]) -> str | None:
    """Return the first of some chunks that this process doesn't find as it was written. It only reads."""
    for key, expected in stamps.items():
        try:
            if not is_intact(location.read(key), expected):
                return key
        except (InputError, RunError):
            return key
    return None


def is_intact(data: bytes | None, expected: list[Any] | None) -> bool:
    """Say whether a chunk has its size and digest or, where they aren't known, whether it decompresses."""
    if not data or expected:
        return stamp(data or b"") == expected
    try:
        zstd.decompress(data)
    except (RuntimeError, ValueError, MemoryError):
        return False
    return True
