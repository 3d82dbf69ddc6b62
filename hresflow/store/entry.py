"""One checkpoint file: a JSON header, then arrays that can be read one at a time. Nothing in it is code."""

import hashlib
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from numcodecs import zstd
from pydantic_core import PydanticSerializationError, to_json

from hresflow.store.location import DamageError, Location

MAGIC = b"HRESFLW2"  # then come the header's length and digest, of 8 bytes each, and the header
MAGIC_OF_FORMAT_1 = b"HRESFLW1"  # without the digest
FIRST_READ_BYTES = 1 << 16  # most entries come whole in one read
SMALL_BYTES = 512  # not worth compressing


def digest(data: bytes) -> str:
    """Return the first 8 bytes of the SHA-256, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()[:16]


def as_json(value: Any) -> bytes:
    """Return JSON. A study may list 50,000 designs, and pydantic is several times faster than `json`."""
    try:
        return to_json(value, inf_nan_mode="constants", ensure_ascii=True)
    except (PydanticSerializationError, UnicodeEncodeError):  # a file's name that isn't UTF-8
        return json.dumps(value).encode()


def pack(arrays: Mapping[str, Any], facts: Any = None) -> bytes:
    """Return the bytes of an entry. `facts` is anything that JSON can hold."""
    table, parts, offset = {}, [], 0
    for name, given in arrays.items():
        array = np.asarray(given)
        array = np.array(array.tolist(), dtype=str) if array.dtype.kind in "OT" else array
        raw = array.tobytes()
        part = raw if len(raw) <= SMALL_BYTES else zstd.compress(raw, 1, True)
        table[name] = [array.dtype.str, array.shape, offset, len(part), zlib.crc32(part)]
        parts.append(part)
        offset += len(part)
    header = as_json({"arrays": table, "facts": facts})
    return b"".join([MAGIC, len(header).to_bytes(8, "little"), bytes.fromhex(digest(header)), header, *parts])


class Entry(Mapping[str, np.ndarray]):
    """The arrays of a stored entry, each read when it is asked for."""

    def __init__(self, location: Location, key: str, first_bytes: bytes) -> None:
        self.location, self.key, self._first = location, key, first_bytes
        start = {MAGIC: 24, MAGIC_OF_FORMAT_1: 16}.get(first_bytes[:8], 0)
        self._body = start + int.from_bytes(first_bytes[8:16], "little")
        if not start or self._body > 1 << 30:
            raise damaged(location, key)
        text = self._bytes(start, self._body)
        self.digest = digest(text)  # stands for the arrays too, whose checksums are in the header
        if first_bytes[16:start].hex() not in ("", self.digest):
            raise damaged(location, key)
        try:
            header = json.loads(text)
            self._table, self.facts = header["arrays"], header["facts"]
        except (ValueError, KeyError):
            raise damaged(location, key) from None

    @classmethod
    def open(cls, location: Location, key: str, first_bytes: int = FIRST_READ_BYTES) -> Self | None:
        """Return the entry under a key, if there is one."""
        first = location.read(key, (0, first_bytes))
        return None if first is None else cls(location, key, first)

    def __getitem__(self, name: str) -> np.ndarray:
        (dtype, shape), frame = self.form(name), self.compressed(name)
        raw = self._part(name) if frame is None else zstd.decompress(frame)
        return np.frombuffer(bytearray(raw), dtype).reshape(shape)

    def __contains__(self, name: object) -> bool:
        return name in self._table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def form(self, name: str) -> tuple[np.dtype, tuple[int, ...]]:
        """Return an array's type and shape without reading it."""
        return np.dtype(self._table[name][0]), tuple(self._table[name][1])

    def compressed(self, name: str) -> bytes | None:
        """Return an array's bytes as one zstd frame, unless it is too small to have been compressed."""
        dtype, shape = self.form(name)
        return self._part(name) if dtype.itemsize * math.prod(shape) > SMALL_BYTES else None

    def verified(self) -> Self:
        """Return the entry, after checking every array against its checksum."""
        for name in self:
            self._part(name)
        return self

    def unloaded(self) -> Self:
        """Return the entry, after dropping from memory all but its first bytes."""
        self._first = self._first[:FIRST_READ_BYTES]
        return self

    def _part(self, name: str) -> bytes:
        offset, length, checksum = self._table[name][2:]
        part = self._bytes(self._body + offset, self._body + offset + length)
        if zlib.crc32(part) != checksum:
            raise damaged(self.location, self.key)
        return part

    def _bytes(self, start: int, end: int) -> bytes:
        if end <= len(self._first) or start == end:
            return self._first[start:end]
        return self.location.read(self.key, (start, end)) or b""


def damaged(location: Location, key: str, fault: str = "is cut short or altered") -> DamageError:
    """Return the error for a file that isn't as it was written."""
    return DamageError(f"{location} is damaged: {key} {fault}.")
