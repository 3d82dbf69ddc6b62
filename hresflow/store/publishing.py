"""Plan the jobs that lay the checkpoint's results out as the groups that plain xarray opens."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hresflow.config.fingerprint import fingerprint
from hresflow.store.arrays import METADATA, Array, Nodes, Shape, regions
from hresflow.store.cases import Form
from hresflow.store.checkpoint import FOLDER
from hresflow.store.closing_jobs import (
    CaseSource,
    Headers,
    JobStores,
    Slab,
    add_group,
    coordinates_attribute,
    delete_files,
    read_headers,
    write_chunks,
    write_inputs,
    writing,
)
from hresflow.store.contents import Contents, arrays_digest
from hresflow.store.layout import GroupLayout, case_chunks
from hresflow.store.location import TEMPORARY_SUFFIX, Location
from hresflow.store.manifest import CaseRecord, Manifest

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # as `map`, but maybe on workers

JOB_ENTRIES = 64
JOB_BYTES = 64_000_000


def batches(items: Sequence[Any], size: int = JOB_ENTRIES) -> list[Sequence[Any]]:
    """Cut a list into the shares of jobs."""
    return [items[start : start + size] for start in range(0, len(items), size)]


class Publisher:
    """Plans the jobs that write a manifest's groups. Look at `damage` before and after `write`."""

    def __init__(
        self, location: Location, manifest: Manifest, finished: Collection[str], spread: Mapper = map
    ) -> None:
        self._location, self._manifest, self._spread = location, manifest, spread
        self._inputs = _input_groups(manifest)
        self._cases = [
            CaseSource(
                record.key if record.key in finished else "",
                record.error,
                {path: self._inputs[name] for path, name in record.inputs.items()},
            )
            for record in manifest.cases
        ]
        self._headers = Headers()
        for part in spread(partial(read_headers, location), batches(self._cases)):
            for group, layout in part.layouts.items():
                self._headers.layouts.setdefault(group, GroupLayout()).merge(layout)
            self._headers.digests |= part.digests
            self._headers.work |= part.work
            self._headers.damage |= part.damage
        self.damage = self._headers.damage

    def write(
        self,
        target: Location,
        shared: Mapping[str, xr.Dataset],
        before: Contents | None,
        without: Collection[str] = (),
    ) -> tuple[Contents, dict[str, Any]]:
        """Write all but the root, and return the contents and the root's members.

        `shared` has the groups that belong to no one case. `before` is None if the target holds no groups.
        """
        places, before = JobStores(self._location, target, before is not None), before or Contents()
        contents, arrays = Contents(parts={"": {}}), dict[str, Array]()
        with writing(target, contents.parts[""], places.compare) as put:
            nodes = Nodes(put)
            for group, layout in self._headers.layouts.items():
                if group not in without:
                    arrays |= self._add_layout(nodes, group, layout, before)
            for group, data in shared.items():
                forms = {
                    str(name): Form(
                        tuple(map(str, it.dims)), it.dtype, it.shape, it.attrs, name in data.coords
                    )
                    for name, it in data.variables.items()
                }
                add_group(nodes, group, forms, {name: data.variables[name].values for name in forms}, {})
        slabs = dict(self._slabs(arrays, before))
        for name, written in zip(
            slabs, self._spread(partial(write_chunks, places), slabs.values()), strict=True
        ):
            contents.parts[name] = written.stamps
            self.damage |= written.damage
        for written in self._spread(partial(write_inputs, places), batches(self._input_jobs(), 16)):
            contents.parts[""] |= written.stamps
            nodes.members |= written.members
            self.damage |= written.damage
        contents.nodes = list(nodes.members)
        contents.chunks = {array.path: list(array.chunks) for array in arrays.values()}
        contents.arrays = arrays_digest(nodes.members)
        return contents, nodes.consolidated()

    def tidy(self, contents: Contents) -> None:
        """Remove what the study no longer refers to, unwanted samples, and what killed processes left."""
        keys = self._location.list(half_written=True)
        stale = {*self._stale_in_checkpoint(keys), *_stale_in_groups(keys, contents)}
        for _ in self._spread(partial(delete_files, self._location), batches(sorted(stale), 4 * JOB_ENTRIES)):
            pass

    def _add_layout(
        self, nodes: Nodes, group: str, layout: GroupLayout, before: Contents
    ) -> dict[str, Array]:
        """Write a group's labels, and return its other arrays, still empty."""
        axes, lengths = [axis["name"] for axis in self._manifest.axes], self._manifest.shape
        # A path may be swept in one case and decided in another.
        names = {
            name: f"{name}_chosen" if name in axes else name
            for name in layout.forms
            if name not in layout.labels
        }
        nodes.add_group(
            group, coordinates_attribute({stored: layout.forms[name] for name, stored in names.items()})
        )
        for axis in self._manifest.axes:
            attrs = {"long_name": axis["long_name"], "units": axis["units"]}
            nodes.add_values(f"{group}/{axis['name']}", [axis["name"]], np.asarray(axis["labels"]), attrs)
        for name, values in layout.labels.items():
            nodes.add_values(f"{group}/{name}", [name], values, layout.forms[name].attrs)
        arrays = {}
        for name, stored in names.items():
            form, own, path = layout.forms[name], layout.shape(name), f"{group}/{stored}"
            chunks = case_chunks(lengths, own, tuple(before.chunks[path]) if path in before.chunks else None)
            array = Array(path, (*axes, *form.dims), lengths + own, chunks, form.dtype, form.attrs)
            arrays[f"{group}/{name}"] = nodes.add_array(array)
        return arrays

    def _slabs(self, arrays: dict[str, Array], before: Contents) -> Iterator[tuple[str, Slab]]:
        """Yield each job under a digest of all that its chunks follow from."""
        shape, count = self._manifest.shape, len(self._manifest.axes)
        box = tuple(max(array.chunks[axis] for array in arrays.values()) for axis in range(count))
        order = np.arange(len(self._cases)).reshape(shape)
        for share in _shares(arrays, box):
            labels = {
                f"{group}/{dim}": values
                for group in dict.fromkeys(path.partition("/")[0] for path in share)
                for dim, values in self._headers.layouts[group].labels.items()
            }
            forms = [[it.path, it.dims, it.shape[count:], it.chunks, it.dtype.str] for it in share.values()]
            recipe = fingerprint(forms, labels)
            for region in regions(shape, box):
                cases = [self._cases[at] for at in np.ravel(order[region]).tolist()]
                sources = [[self._headers.digests.get(case.key), case.error, case.inputs] for case in cases]
                name = fingerprint(recipe, [[at.start, at.stop] for at in region], sources)
                yield name, Slab(region, cases, share, labels, before.parts.get(name))

    def _input_jobs(self) -> list[tuple[str, str, bool]]:
        needed = {group for case in self._cases if case.key for group in case.inputs.values()}
        return [(name, group, group in needed) for name, group in self._inputs.items()]

    def _stale_in_checkpoint(self, keys: list[str]) -> Iterator[str]:
        records: list[CaseRecord] = self._manifest.cases
        sampled: dict[str, bool] = {}  # by work folder, whether its validation is still needed
        for record in records:
            folder, has_samples = self._headers.work.get(record.key, (record.work_folder, True))
            folder = folder or record.work  # format 1 has no other
            sampled[folder] = sampled.get(folder, False) or has_samples
        kept = {"cases": {record.key for record in records}, "inputs": self._inputs, "work": sampled}
        for key in keys:
            if not key.startswith(f"{FOLDER}/"):
                continue
            kind, name, inner = [*key.removeprefix(f"{FOLDER}/").split("/"), "", ""][:3]
            if kind in kept and name not in kept[kind]:
                yield f"{FOLDER}/{kind}/{name}"
            elif kind == "work" and inner == "validation" and not sampled[name]:
                yield f"{FOLDER}/work/{name}/validation"
            elif kind == "shared" or key.endswith(TEMPORARY_SUFFIX):  # only format 1 has the first
                yield key


def _shares(arrays: dict[str, Array], box: Shape) -> Iterator[dict[str, Array]]:
    """Divide the arrays among jobs, so that the samples of a few large cases spread too."""
    share: dict[str, Array] = {}
    held = 0
    for path, array in arrays.items():
        size = 8 * math.prod(box) * math.prod(array.shape[len(box) :])
        if share and held + size > JOB_BYTES:
            yield share
            share, held = {}, 0
        share[path], held = array, held + size
    yield share


def _stale_in_groups(keys: list[str], contents: Contents) -> Iterator[str]:
    """Yield what the groups no longer need. A user's own files beside them stay."""
    groups = {key.partition("/")[0] for key in keys if key.partition("/")[2] == METADATA}
    files = {*contents.stamps, *(f"{path}/{METADATA}" for path in contents.nodes)}
    folders = {*contents.nodes, FOLDER.partition("/")[0]}
    for key in keys:
        if key.startswith(METADATA) and key.endswith(TEMPORARY_SUFFIX):
            yield key
        elif key not in files and key.partition("/")[0] in groups and not key.startswith(f"{FOLDER}/"):
            prefixes = itertools.accumulate(key.split("/"), lambda folder, name: f"{folder}/{name}")
            yield next((prefix for prefix in prefixes if prefix not in folders), key)


def _input_groups(manifest: Manifest) -> dict[str, str]:
    """Name each distinct input: `weather`, `load`, then `weather_1` and so on."""
    names: dict[str, str] = {}
    # A swept section, such as `load`, has its labels under the plain name.
    counts: dict[str, int] = {axis["name"]: 1 for axis in manifest.axes}
    for record in manifest.cases:
        for path, entry in record.inputs.items():
            if entry not in names:
                steps = path.split(".")
                kind = steps[-2] if steps[-1] == "file" else steps[-1]
                names[entry] = f"{kind}_{counts[kind]}" if kind in counts else kind
                counts[kind] = counts.get(kind, 0) + 1
    return names
