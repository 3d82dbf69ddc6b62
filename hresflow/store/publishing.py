"""Lay the checkpoint's results out as the groups that plain xarray opens."""

from typing import Any

import numpy as np

from hresflow.config.paths import column_name
from hresflow.store.arrays import METADATA, Tree
from hresflow.store.checkpoint import FOLDER, Checkpoint
from hresflow.store.groups import Groups, coordinate, variable
from hresflow.store.location import Location
from hresflow.store.manifest import FAILED, PENDING, CaseRecord, Manifest, load_groups
from hresflow.store.root import COMPLETE, PARTIAL, write_root
from hresflow.store.writing import tree_at, write_cases, write_group

SHARED = "shared"  # the entry of groups that belong to no one case


def publish(location: Location, manifest: Manifest, attrs: dict[str, Any]) -> None:
    """Rewrite a store's groups from its checkpoint, and mark it complete. It is safe to stop at any point."""
    write_root(location, attrs, PARTIAL, members={})
    for name in _published(location):
        location.delete(name)
    with tree_at(location) as tree:
        write_results(tree, Checkpoint(location), manifest)
    write_root(location, attrs, COMPLETE, tree.members())


def _published(location: Location) -> set[str]:
    """Return the top folders of all that isn't the root or the checkpoint."""
    home = FOLDER.split("/")[0]
    keys = {key for key in location.list() if key != METADATA and not key.startswith(f"{FOLDER}/")}
    folders = {"/".join(key.split("/")[: 2 if key.startswith(f"{home}/") else 1]) for key in keys}
    # A file that the user has put into the store's folder stays.
    return {name for name in folders if f"{name}/{METADATA}" in keys or name == f"{home}/{METADATA}"}


def write_results(
    tree: Tree, checkpoint: Checkpoint, manifest: Manifest, without: tuple[str, ...] = ()
) -> None:
    """Write the finished cases, and mark the others. `without` leaves groups out."""
    axes = {
        axis["name"]: coordinate(axis["name"], axis["labels"], axis["long_name"], axis["units"])
        for axis in manifest.axes
    }
    names = _input_groups(manifest)

    def case(index: tuple[int, ...]) -> Groups:
        groups = _case_groups(checkpoint, manifest.case(index), names)
        return {name: group for name, group in groups.items() if name not in without}

    write_cases(tree, axes, case)
    for entry, name in names.items():
        if "inputs" not in without and (found := load_groups(checkpoint, f"inputs/{entry}")):
            write_group(tree, f"inputs/{name}", found[0]["data"], found[1]["attrs"])
    for name, group in (load_groups(checkpoint, SHARED) or ({}, {}))[0].items():
        write_group(tree, name, group)


def _case_groups(checkpoint: Checkpoint, record: CaseRecord, input_groups: dict[str, str]) -> Groups:
    found = load_groups(checkpoint, f"cases/{record.key}") if record.key else None
    groups, facts = found or ({}, {"status": FAILED if record.error else PENDING})
    status = coordinate("", facts["status"], "ok, no_design, failed or pending")
    error = variable("", "" if found else record.error, "why the case failed")
    used = {
        column_name(path): variable("", input_groups[entry], f"the group that holds {path}", path=path)
        for path, entry in record.inputs.items()
    }
    return groups | {
        "designs": groups.get("designs", {}) | {"status": status},
        "summary": groups.get("summary", {}) | {"status": status, "error": error},
        "inputs": used,
    }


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


def finished_cases(checkpoint: Checkpoint, manifest: Manifest) -> np.ndarray:
    """Return whether each case is finished."""
    finished = set(checkpoint.within("cases").names())
    return np.array([record.key in finished for record in manifest.cases])
