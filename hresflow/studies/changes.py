"""Whether a study may go on in a store: it must be the same study, or more of it."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hresflow.config.paths import join
from hresflow.config.scenarios import Scenarios
from hresflow.store.manifest import Manifest

DEFAULT = "the default"


def differences(
    old: Manifest, new: Manifest, old_hashes: Mapping[str, str], new_hashes: Mapping[str, str]
) -> list[str]:
    """Name each change that would make stored results wrong or drop them."""
    before, after = (_comparable(manifest.settings) for manifest in (old, new))
    found = list(_changed(before, after, ""))
    found += _fewer_years(*(_validation_years(manifest.settings) for manifest in (old, new)))
    found += _axis_changes(old, new)
    named = [manifest.settings.get("cases", {}) for manifest in (old, new)]
    finished = _finished_cases(old)
    for name in named[0].keys() & named[1].keys() & finished:
        found += _changed(named[0][name] or {}, named[1][name] or {}, f"cases.{name}")
    found += [
        f"the file {name} has changed" for name, old in old_hashes.items() if new_hashes.get(name, old) != old
    ]
    if not found and not {case.work for case in old.cases if case.work} <= {case.work for case in new.cases}:
        errors = [case.error for case in new.cases if case.error]
        found.append(errors[0] if errors else "the data that was read, or a swept value, has changed")
    return found


def _finished_cases(manifest: Manifest) -> set[str]:
    """Return the named cases that could be prepared. Mending one of the others is no change."""
    labels: list[str] = next((axis["labels"] for axis in manifest.axes if axis["name"] == "case"), [])
    each = len(manifest.cases) // max(len(labels), 1)
    return {
        name
        for at, name in enumerate(labels)
        if any(case.work for case in manifest.cases[at * each : (at + 1) * each])
    }


def _comparable(settings: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in settings.items() if key not in ("name", "sweep", "cases", "limits")}
    scenarios = {
        key: value for key, value in settings.get("scenarios", {}).items() if key != "validation_years"
    }
    return kept | {"scenarios": scenarios}


def _changed(before: Any, after: Any, path: str) -> Iterator[str]:
    parts: list[Any] = [{} if side is DEFAULT else side for side in (before, after)]
    if all(isinstance(part, dict) for part in parts) and any(parts):
        for key in parts[0] | parts[1]:
            yield from _changed(parts[0].get(key, DEFAULT), parts[1].get(key, DEFAULT), join(path, key))
    elif before != after:
        yield f"{path} was {_shown(before)}, and is now {_shown(after)}"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value).replace('"', "")[:120]


def _validation_years(settings: dict[str, Any]) -> Any:
    return settings.get("scenarios", {}).get("validation_years", Scenarios().validation_years)


def _fewer_years(before: Any, after: Any) -> list[str]:
    if isinstance(before, int) and isinstance(after, int) and after >= before:
        return []
    return list(_changed(before, after, "scenarios.validation_years"))


def _axis_changes(old: Manifest, new: Manifest) -> Iterator[str]:
    before, after = ({axis["long_name"]: axis["labels"] for axis in manifest.axes} for manifest in (old, new))
    for name in before | after:
        if name not in before or name not in after:
            yield f"the dimension {name} is {'gone' if name in before else 'new'}"
        elif dropped := [label for label in before[name] if label not in after[name]]:
            yield f"{name} no longer has {_shown(dropped)}"
