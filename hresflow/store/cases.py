"""A case's result in the checkpoint: one entry, which any process can write and read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from hresflow.config import model_version
from hresflow.config.fingerprint import plain
from hresflow.store.checkpoint import FOLDER, Checkpoint
from hresflow.store.entry import FIRST_READ_BYTES, Entry, damaged
from hresflow.store.location import Location, MemoryLocation
from hresflow.store.manifest import CaseRecord
from hresflow.store.variables import coordinate, dataset, variable

Tiles = Sequence[Sequence[Entry]]  # validation samples, by batch of designs and then by range of years


@dataclass(frozen=True)
class CaseWriter:
    """Writes one case's part of a store. Every file is atomic, and two copies of a task write the same."""

    location: Location
    record: CaseRecord
    saved_inputs: Collection[str] = ()  # entries that the store is known to hold

    @property
    def checkpoint(self) -> Checkpoint:
        """Return the folder for the case's search and validation."""
        return Checkpoint(self.location).within(f"work/{self.record.work_folder}")

    def save_inputs(self, inputs: Mapping[str, xr.Dataset]) -> None:
        """Keep the data that the case has read, by path, unless another case has."""
        folder = Checkpoint(self.location).within("inputs")
        for path, data in inputs.items():
            name = self.record.inputs[path]
            if (
                name not in self.saved_inputs
                and self.location.read(f"{folder.folder}/{name}", (0, 1)) is None
            ):
                folder.put(name, *_flattened({"data": data}, attrs=plain(data.attrs)))

    def save(self, result: xr.DataTree) -> None:
        """Keep the case's result, which marks it as finished."""
        arrays, facts = _flattened(
            result.children,
            status=result.attrs["status"],
            model=model_version.current(),
            work=self.record.work_folder,
        )
        Checkpoint(self.location).put(f"cases/{self.record.key}", arrays, facts)

    def unsent(self) -> dict[str, bytes | None]:
        """Return the changes that the driver must make, because this process can't reach the store."""
        return self.location.changes() if isinstance(self.location, MemoryLocation) else {}


class _Samples(BackendArray):
    """Some designs' values of one metric, which lie in the validation's entries."""

    def __init__(self, tiles: Tiles, rows: np.ndarray, metric: str) -> None:
        self.tiles, self.rows, self.name = tiles, rows, f"sample/{metric}"
        self.dtype, shape = tiles[0][0].form(self.name)
        self.shape = (len(rows), sum(tile.form(self.name)[1][1] for tile in tiles[0]), *shape[2:])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, lambda part: self.read()[part]
        )

    def read(self) -> np.ndarray:
        batches = [np.concatenate([tile[self.name] for tile in batch], axis=1) for batch in self.tiles]
        return np.concatenate(batches)[self.rows]


def stored_samples(tiles: Tiles, rows: np.ndarray, metric: str) -> xr.Variable:
    """Return a lazy variable of `/samples`. A result that holds it is saved with a reference, not a copy."""
    samples = _Samples(tiles, rows, metric)
    dims = ("design", "scenario", "project_year")[: len(samples.shape)]
    return xr.Variable(dims, indexing.LazilyIndexedArray(samples), encoding={"stored": samples})


def _flattened(groups: Mapping[str, Any], **facts: Any) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Return datasets, or the nodes of a tree, as the arrays and facts of an entry."""
    arrays, labels, lazy = {}, {}, {}
    for group, data in groups.items():
        coordinates = set(data.coords)
        for name, each in data.variables.items():
            path = f"{group}/{name}"
            labels[path] = [each.dims, {"long_name": name, "units": "1"} | each.attrs, name in coordinates]
            if "stored" in each.encoding:
                lazy[name] = each.encoding["stored"]
            arrays[path] = np.empty((0, 0, *each.shape[2:])) if "stored" in each.encoding else each.values
    samples = None
    if lazy:
        source = next(iter(lazy.values()))
        keys = [[tile.key for tile in batch] for batch in source.tiles]
        samples = {"keys": keys, "rows": source.rows.tolist(), "metrics": list(lazy)}
    return arrays, {"labels": labels, "samples": samples, **facts}


class Form(NamedTuple):
    """What an entry's header says of a variable."""

    dims: tuple[str, ...]
    dtype: np.dtype
    shape: tuple[int, ...]
    attrs: dict[str, Any]
    is_coordinate: bool


class SavedGroups:
    """Reads a case's result, or an input, from its entry."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self._samples = entry, entry.facts["samples"]
        self._sampled = {f"samples/{metric}" for metric in (self._samples or {}).get("metrics", ())}

    @classmethod
    def open(cls, location: Location, name: str, first_bytes: int = FIRST_READ_BYTES) -> Self | None:
        """Return what the checkpoint holds under a name, such as `cases/KEY`."""
        entry = Entry.open(location, f"{FOLDER}/{name}", first_bytes)
        return None if entry is None else cls(entry)

    @property
    def model(self) -> int:
        """Return the version of the model that computed a case. Format 1 has only the first."""
        return self.entry.facts.get("model", 1)

    def forms(self) -> dict[str, dict[str, Form]]:
        """Describe the variables of each group."""
        groups: dict[str, dict[str, Form]] = {}
        for path, (dims, attrs, is_coordinate) in self.entry.facts["labels"].items():
            group, _, name = path.partition("/")
            dtype, shape = self.entry.form(path)
            if path in self._sampled:
                shape = (len(self._samples["rows"]), *self.entry.form("samples/scenario")[1], *shape[2:])
            groups.setdefault(group, {})[name] = Form(tuple(dims), dtype, shape, attrs, is_coordinate)
        return groups

    def dims(self, path: str) -> list[str] | None:
        """Return the dimensions of `GROUP/NAME`, or None if there is no such variable."""
        label = self.entry.facts["labels"].get(path)
        return label and label[0]

    def read(self, path: str) -> np.ndarray:
        """Return the values of `GROUP/NAME`."""
        if path in self._sampled:
            return _Samples(self._tiles, self._samples["rows"], path.partition("/")[2]).read()
        return self.entry[path]

    def tree(self, groups: Collection[str]) -> xr.DataTree:
        """Return some groups of a case's result, in memory."""
        children = {}
        for group, forms in self.forms().items():
            if group in groups:
                table = {
                    name: (coordinate if form.is_coordinate else variable)(
                        " ".join(form.dims), self.read(f"{group}/{name}"), **form.attrs
                    )
                    for name, form in forms.items()
                }
                children[group] = xr.DataTree(dataset(table))
        return xr.DataTree(xr.Dataset(attrs={"status": self.entry.facts["status"]}), children)

    @cached_property
    def _tiles(self) -> Tiles:
        keys = self._samples["keys"]
        batches = [keys] if isinstance(keys[0], str) else keys  # format 1 has one batch
        return [[self._tile(key) for key in batch] for batch in batches]

    def _tile(self, key: str) -> Entry:
        if (tile := Entry.open(self.entry.location, key)) is None:
            raise damaged(self.entry.location, key, "is missing")
        return tile
