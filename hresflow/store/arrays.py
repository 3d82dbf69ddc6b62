"""Write Zarr format 3: a JSON file for each group and array, and a zstd file for each chunk.

The zarr library takes about 7 ms for each small array, and a store has hundreds. It still does all reading.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, zstd

Shape = tuple[int, ...]
Put = Callable[[str, bytes], None]  # stores bytes under a key

METADATA = "zarr.json"
ZSTD_LEVEL = 1
MOST_CHUNK_BYTES = 4_000_000
PADDING: dict[str, Any] = {"f": np.nan, "i": -1, "u": 0, "b": False, "O": ""}  # where there is no value


def stored_type(dtype: np.dtype) -> np.dtype:
    """Return the type that an array has in the store. Text is of any length."""
    return np.dtype(object) if dtype.kind in "OUST" else dtype.newbyteorder("<")


@dataclass(frozen=True)
class Array:
    """An array's place and form."""

    path: str
    dims: tuple[str, ...]
    shape: Shape
    chunks: Shape
    dtype: np.dtype
    attrs: Mapping[str, Any]

    def metadata(self) -> dict[str, Any]:
        """Return the content of the array's JSON file."""
        is_text = self.dtype.kind == "O"
        layout = (
            {"name": "vlen-utf8", "configuration": {}}
            if is_text
            else {"name": "bytes", "configuration": {"endian": "little"}}
        )
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": "string" if is_text else self.dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if self.dtype.kind == "f" else PADDING[self.dtype.kind],
            "codecs": [layout, {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": True}}],
            "dimension_names": self.dims,
            "attributes": dict(self.attrs),
        }

    def write(self, put: Put, values: np.ndarray, corner: tuple[int, ...] = ()) -> None:
        """Write values whose first element lies at `corner`. They must cover whole chunks."""
        corner += (0,) * (len(self.shape) - len(corner))
        for start, length, size, chunk in zip(corner, values.shape, self.shape, self.chunks, strict=True):
            if start % chunk or (length % chunk and start + length != size):
                raise ValueError(f"{self.path}: a region that splits a chunk would lose its other rows.")
        for region in regions(values.shape, self.chunks):
            part = np.asarray(values[region], self.dtype)
            chunk_values = part
            if part.shape != self.chunks:
                chunk_values = np.full(self.chunks, PADDING[self.dtype.kind], self.dtype)
                chunk_values[first(part.shape)] = part
            raw = (
                VLenUTF8().encode(chunk_values.ravel()) if self.dtype.kind == "O" else chunk_values.tobytes()
            )
            place = (
                (start + piece.start) // chunk
                for start, piece, chunk in zip(corner, region, self.chunks, strict=True)
            )
            put(chunk_key(self.path, place), zstd.compress(raw, ZSTD_LEVEL, True))


def chunk_key(path: str, place: Iterable[int]) -> str:
    """Return the name of an array's chunk."""
    return f"{path}/{'.'.join(['c', *map(str, place)])}"


def chunk_shape(shape: Shape) -> Shape:
    """Halve the longest side until a chunk is small enough."""
    chunks = [max(1, length) for length in shape]
    while 8 * math.prod(chunks) > MOST_CHUNK_BYTES:
        longest = chunks.index(max(chunks))
        chunks[longest] = -(-chunks[longest] // 2)
    return tuple(chunks)


def first(lengths: Iterable[int]) -> Any:
    """Return the index of an array's first elements. It gives a view even without dimensions."""
    return (*(slice(length) for length in lengths), ...)


def regions(shape: Shape, step: Shape) -> Iterator[tuple[slice, ...]]:
    """Cut a shape into regions of at most this size."""
    along = [
        [slice(start, min(start + size, length)) for start in range(0, length, size)]
        for length, size in zip(shape, step, strict=True)
    ]
    return itertools.product(*along)


def group_metadata(attrs: Mapping[str, Any], members: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return the content of a group's JSON file. With `members`, readers need to list no folder."""
    node = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
    listing = {"kind": "inline", "must_understand": False, "metadata": members}
    return node if members is None else node | {"consolidated_metadata": listing}


class Nodes:
    """Writes groups and arrays, and gathers their metadata for the root."""

    def __init__(self, put: Put) -> None:
        self.put = put
        self.members: dict[str, Any] = {}

    def add_group(self, path: str, attrs: Mapping[str, Any]) -> None:
        """Write a group."""
        self.put(f"{path}/{METADATA}", json.dumps(group_metadata(attrs)).encode())
        self.members[path] = group_metadata(attrs, {})

    def add_array(self, array: Array) -> Array:
        """Write an array's metadata."""
        self.members[array.path] = array.metadata()
        self.put(f"{array.path}/{METADATA}", json.dumps(array.metadata()).encode())
        return array

    def add_values(
        self, path: str, dims: Iterable[Any], values: np.ndarray, attrs: Mapping[str, Any]
    ) -> None:
        """Write a whole array."""
        form = tuple(dims), values.shape, chunk_shape(values.shape), stored_type(values.dtype)
        self.add_array(Array(path, *form, attrs)).write(self.put, values)

    def consolidated(self) -> dict[str, Any]:
        """Return all metadata by path, level by level and group by group, as zarr reads it."""
        return dict(
            sorted(self.members.items(), key=lambda item: (item[0].count("/"), item[0].split("/")[:-1]))
        )
