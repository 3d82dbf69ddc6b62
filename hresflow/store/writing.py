"""Write the groups of all cases as Zarr arrays, a slab of cases at a time, in whole chunks."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import zarr

from hresflow.store.groups import Group, Groups, Variable
from hresflow.store.layout import PADDING, Layout, stored_type

SLAB_BYTES = 32_000_000
MOST_SLAB_CASES = 100
CHUNK_BYTES = 8_000_000

Index = tuple[int, ...]


def write_cases(store: Any, axes: Group, case: Callable[[Index], Groups]) -> None:
    """Write every group, with one leading dimension for each of the axes."""
    shape = tuple(labels.shape[0] for labels in axes.values())
    layouts: dict[str, Layout] = {}
    for index in np.ndindex(shape):
        for name, group in case(index).items():
            layouts.setdefault(name, Layout()).add(group)
    room = SLAB_BYTES // max(1, sum(layout.case_bytes() for layout in layouts.values()))
    slab = _slab_shape(shape, min(room, MOST_SLAB_CASES))
    arrays = {name: _create_group(store, name, layout, axes, slab) for name, layout in layouts.items()}
    for region in _regions(shape, slab):
        indexes = itertools.product(*(range(part.start, part.stop) for part in region))
        cases = [case(index) for index in indexes]
        for name, layout in layouts.items():
            _write_slab(arrays[name], layout, region, [groups.get(name, {}) for groups in cases])


def write_group(store: Any, path: str, group: Group, attrs: Mapping[str, Any] | None = None) -> None:
    """Write a group that is the same for all cases."""
    listed = " ".join(name for name, data in group.items() if data.is_coordinate and data.dims != (name,))
    _create_node(store, path, {**(attrs or {}), **({"coordinates": listed} if listed else {})})
    for name, data in group.items():
        write_whole(store, f"{path}/{name}", data, data.read())


def _create_node(store: Any, path: str, attrs: dict[str, Any]) -> None:
    # Not `overwrite`: that would delete the checkpoint, which lies inside one of the groups.
    zarr.open_group(store, path=path, mode="a", use_consolidated=False, attributes=attrs)


def _create_group(store: Any, path: str, layout: Layout, axes: Group, slab: Index) -> dict[str, Any]:
    """Write a group's labels, and return its other arrays, still empty."""
    shape = tuple(labels.shape[0] for labels in axes.values())
    # A path may be swept in one case and decided in another.
    names = {
        name: f"{name}_chosen" if name in axes else name
        for name in layout.variables
        if name not in layout.labels
    }
    listed = " ".join(stored for name, stored in names.items() if layout.variables[name].is_coordinate)
    _create_node(store, path, {"coordinates": listed} if listed else {})
    for name, labels in axes.items():
        write_whole(store, f"{path}/{name}", labels, labels.read())
    for name, values in layout.labels.items():
        write_whole(store, f"{path}/{name}", layout.variables[name], values)
    arrays = {}
    for name, stored in names.items():
        data, own = layout.variables[name], layout.shape(name)
        chunks = slab + _chunk_shape(own)
        arrays[name] = _create(store, f"{path}/{stored}", data, (*axes, *data.dims), shape + own, chunks)
    return arrays


def _create(store: Any, path: str, data: Variable, dims: tuple[str, ...], shape: Index, chunks: Index) -> Any:
    dtype = stored_type(data.dtype)
    return zarr.create_array(
        store,
        name=path,
        shape=shape,
        chunks=chunks,
        dtype=dtype,
        fill_value=PADDING.get(dtype.kind, 0),
        dimension_names=dims,
        attributes=data.attrs,
        overwrite=True,
    )


def write_whole(store: Any, path: str, data: Variable, values: np.ndarray) -> None:
    """Write one array."""
    array = _create(store, path, data, data.dims, values.shape, _chunk_shape(values.shape))
    array[...] = values.astype(stored_type(values.dtype))


def _write_slab(
    arrays: dict[str, Any], layout: Layout, region: tuple[slice, ...], groups: list[Group]
) -> None:
    lengths = tuple(part.stop - part.start for part in region)
    places = [layout.places(group) for group in groups]
    for name, array in arrays.items():
        dtype, shape = layout.variables[name].dtype, layout.shape(name)
        values = np.full((len(groups), *shape), PADDING.get(dtype.kind, 0), dtype)
        for at, group in enumerate(groups):
            if name in group:
                layout.fill(values[at, ...], name, group[name], places[at])
        array[region or ...] = values.reshape(lengths + shape)


def _slab_shape(shape: Index, most_cases: int) -> Index:
    slab: list[int] = []
    for length in reversed(shape):
        slab.insert(0, max(1, min(length, most_cases // math.prod(slab))))
    return tuple(slab)


def _regions(shape: Index, slab: Index) -> Iterator[tuple[slice, ...]]:
    along = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, slab, strict=True)
    ]
    return itertools.product(*along)


def _chunk_shape(shape: Index) -> Index:
    chunks = [max(1, length) for length in shape]
    while 8 * math.prod(chunks) > CHUNK_BYTES:
        longest = chunks.index(max(chunks))
        chunks[longest] = -(-chunks[longest] // 2)
    return tuple(chunks)


def consolidate(store: Any) -> None:
    """Gather all metadata in the root, so that readers need no option and list no folder."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        warnings.filterwarnings("ignore", "Object at .* is not recognized")  # the checkpoint
        zarr.consolidate_metadata(store)
