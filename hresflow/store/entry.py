"""One checkpoint file: a JSON header, then arrays that can be read one at a time. Nothing in it is code."""

import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numcodecs import zstd

from hresflow.errors import RunError
from hresflow.store.location import Location

MAGIC = b"HRESFLW1"
START = len(MAGIC) + 8  # then come the header's length and the header
FIRST_READ_BYTES = 1 << 16  # most entries come whole in one read
SMALL_BYTES = 512  # not worth compressing


def pack(arrays: Mapping[str, Any], facts: Any = None) -> bytes:
    """Return the bytes of an entry. `facts` is anything that JSON can hold."""
    table, parts, offset = {}, [], 0
    for name, given in arrays.items():
        array = np.asarray(given)
        array = np.array(array.tolist(), dtype=str) if array.dtype.kind in "OT" else array
        raw = array.tobytes()
        part = raw if len(raw) <= SMALL_BYTES else zstd.compress(raw, 1)
        table[name] = [array.dtype.str, array.shape, offset, len(part), zlib.crc32(part)]
        parts.append(part)
        offset += len(part)
    header = json.dumps({"arrays": table, "facts": facts}).encode()
    return b"".join([MAGIC, len(header).to_bytes(8, "little"), header, *parts])


class Entry(Mapping[str, np.ndarray]):
    """The arrays of a stored entry, each read when it is asked for."""

    def __init__(self, location: Location, key: str, first_bytes: bytes) -> None:
        self._location, self.key, self._first = location, key, first_bytes
        self._body = START + int.from_bytes(first_bytes[len(MAGIC) : START], "little")
        if not first_bytes.startswith(MAGIC) or self._body > 1 << 30:
            raise self._damaged()
        try:
            header = json.loads(self._bytes(START, self._body))
        except ValueError:
            raise self._damaged() from None
        self._table = header["arrays"]
        self.facts = header["facts"]

    @classmethod
    def open(cls, location: Location, key: str) -> "Entry | None":
        """Return the entry under a key, if there is one."""
        first = location.read(key, (0, FIRST_READ_BYTES))
        return None if first is None else cls(location, key, first)

    def __getitem__(self, name: str) -> np.ndarray:
        dtype, shape, offset, length, checksum = self._table[name]
        part = self._bytes(self._body + offset, self._body + offset + length)
        if zlib.crc32(part) != checksum:
            raise self._damaged()
        is_small = np.dtype(dtype).itemsize * np.prod(shape) <= SMALL_BYTES
        return np.frombuffer(bytearray(part if is_small else zstd.decompress(part)), dtype).reshape(shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def form(self, name: str) -> tuple[np.dtype, tuple[int, ...]]:
        """Return an array's type and shape without reading it."""
        return np.dtype(self._table[name][0]), tuple(self._table[name][1])

    def _bytes(self, start: int, end: int) -> bytes:
        if end <= len(self._first):
            return self._first[start:end]
        return self._location.read(self.key, (start, end)) or b""

    def _damaged(self) -> RunError:
        return RunError(f"{self._location}/{self.key} is damaged. Delete that file and run the study again.")
