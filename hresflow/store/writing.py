"""Write the groups of all cases, a slab of cases at a time."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from hresflow.store.arrays import PADDING, Array, Index, Tree, regions, stored_type
from hresflow.store.groups import Group, Groups, Variable
from hresflow.store.layout import Layout
from hresflow.store.location import Location

SLAB_BYTES = 32_000_000
MOST_SLAB_CASES = 100
CHUNK_BYTES = 4_000_000
WRITES_AT_ONCE = 8  # hides the wait for a disk's flush, or for S3


@contextmanager
def tree_at(location: Location) -> Iterator[Tree]:
    """Yield a tree whose files are all written by the end of the block."""
    pending: deque[Future[None]] = deque()

    def put(key: str, data: bytes) -> None:
        pending.append(pool.submit(location.write, key, data))
        if len(pending) > WRITES_AT_ONCE:
            pending.popleft().result()

    with ThreadPoolExecutor(WRITES_AT_ONCE) as pool:
        yield Tree(put)
        for write in pending:
            write.result()


def write_cases(tree: Tree, axes: Group, case: Callable[[Index], Groups]) -> None:
    """Write every group, with one leading dimension for each of the axes."""
    shape = _axes_shape(axes)
    layouts: dict[str, Layout] = {}
    for index in np.ndindex(shape):
        for name, group in case(index).items():
            layouts.setdefault(name, Layout()).add(group)
    room = SLAB_BYTES // max(1, sum(layout.case_bytes() for layout in layouts.values()))
    slab = _slab_shape(shape, min(room, MOST_SLAB_CASES))
    arrays = {name: _add_layout(tree, name, layout, axes, slab) for name, layout in layouts.items()}
    for region in regions(shape, slab):
        cases = [case(index) for index in itertools.product(*(range(at.start, at.stop) for at in region))]
        for name, layout in layouts.items():
            _write_slab(tree, arrays[name], layout, region, [groups.get(name, {}) for groups in cases])


def write_group(tree: Tree, path: str, group: Group, attrs: Mapping[str, Any] | None = None) -> None:
    """Write a group that is the same for all cases."""
    tree.add_group(path, {**(attrs or {}), **_coordinates(group)})
    for name, data in group.items():
        write_whole(tree, f"{path}/{name}", data, data.read())


def write_whole(tree: Tree, path: str, data: Variable, values: np.ndarray) -> None:
    """Write one array."""
    array = Array(
        path, data.dims, values.shape, _chunk_shape(values.shape), stored_type(values.dtype), data.attrs
    )
    tree.add_array(array).write(tree.put, values)


def _coordinates(group: Group) -> dict[str, str]:
    """Return the attribute by which xarray knows the coordinates that label no dimension."""
    listed = " ".join(name for name, data in group.items() if data.is_coordinate and data.dims != (name,))
    return {"coordinates": listed} if listed else {}


def _add_layout(tree: Tree, path: str, layout: Layout, axes: Group, slab: Index) -> dict[str, Array]:
    """Write a group's labels, and return its other arrays, still empty."""
    # A path may be swept in one case and decided in another.
    names = {
        name: f"{name}_chosen" if name in axes else name
        for name in layout.variables
        if name not in layout.labels
    }
    tree.add_group(path, _coordinates({stored: layout.variables[name] for name, stored in names.items()}))
    for name, labels in axes.items():
        write_whole(tree, f"{path}/{name}", labels, labels.read())
    for name, values in layout.labels.items():
        write_whole(tree, f"{path}/{name}", layout.variables[name], values)
    arrays = {}
    for name, stored in names.items():
        data, own = layout.variables[name], layout.shape(name)
        shape, chunks = _axes_shape(axes) + own, slab + _chunk_shape(own)
        arrays[name] = tree.add_array(
            Array(f"{path}/{stored}", (*axes, *data.dims), shape, chunks, data.dtype, data.attrs)
        )
    return arrays


def _write_slab(
    tree: Tree, arrays: dict[str, Array], layout: Layout, region: tuple[slice, ...], groups: list[Group]
) -> None:
    corner, lengths = tuple(at.start for at in region), tuple(at.stop - at.start for at in region)
    places = [layout.places(group) for group in groups]
    for name, array in arrays.items():
        values = np.full((len(groups), *layout.shape(name)), PADDING[array.dtype.kind], array.dtype)
        for at, group in enumerate(groups):
            if name in group:
                layout.fill(values[at, ...], name, group[name], places[at])
        array.write(tree.put, values.reshape(lengths + layout.shape(name)), corner)


def _axes_shape(axes: Group) -> Index:
    return tuple(labels.shape[0] for labels in axes.values())


def _slab_shape(shape: Index, most_cases: int) -> Index:
    slab: list[int] = []
    for length in reversed(shape):
        slab.insert(0, max(1, min(length, most_cases // math.prod(slab))))
    return tuple(slab)


def _chunk_shape(shape: Index) -> Index:
    chunks = [max(1, length) for length in shape]
    while 8 * math.prod(chunks) > CHUNK_BYTES:
        longest = chunks.index(max(chunks))
        chunks[longest] = -(-chunks[longest] // 2)
    return tuple(chunks)
