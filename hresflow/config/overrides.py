"""Read and replace values at dotted paths in a study as it was written."""

from collections.abc import Mapping
from typing import Any

from hresflow.config.fields import parse_number
from hresflow.config.numbers import DISTRIBUTIONS
from hresflow.config.section import Section
from hresflow.errors import suggest


def override(data: Any, overrides: Mapping[str, Any]) -> Any:
    """Return a copy of the data with each path's whole value replaced."""
    # Sections before the keys inside them, whichever was written first.
    for path in sorted(overrides, key=lambda path: path.count(".")):
        data = _replaced(data, _steps(path), overrides[path])
    return data


def _steps(path: str) -> list[str]:
    # The keys of these are themselves dotted paths.
    for holder in ("sweep.", "sensitivity.parameters.", "economics.baseline."):
        if path.startswith(holder):
            return [*holder.split(".")[:-1], path.removeprefix(holder)]
    return path.split(".")


def is_off(value: Any) -> bool:
    """Say whether a value switches a component off."""
    return value is None or value is False or (isinstance(value, str) and value.lower() in ("off", "none"))


def _replaced(data: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(data, list | tuple):
        if not step.isdecimal() or int(step) >= len(data):
            raise ValueError(f"'{step}' is no place in a list of {len(data)}. Count from 0.")
        return [_replaced(item, rest, value) if at == int(step) else item for at, item in enumerate(data)]
    if not isinstance(data, Mapping):
        data = {"name": data} if isinstance(data, str) and not is_off(data) else {}
    if rest and step in data and is_off(data[step]):
        return data  # a price of a component that this case has switched off
    return {**data, step: _replaced(data.get(step), rest, value)}


def value_at(study: Section, path: str) -> Any:
    """Return the validated value at a path, defaults included."""
    part: Any = study.model_dump()
    for step in _steps(path):
        children = dict(enumerate(part)) if isinstance(part, list | tuple) else part
        if not isinstance(children, Mapping):
            raise ValueError("has no value in the study to multiply. Give it one.")
        known = {str(name): child for name, child in children.items()}
        if step not in known:
            raise ValueError(f"'{step}' is not a key there. {suggest(step, known)}")
        part = known[step]
    return part


def multiplied(value: Any, factor: float) -> Any:
    """Return a number, a list of numbers or a distribution, times a factor."""
    if isinstance(value, Mapping) and len(value) == 1 and (kind := next(iter(value))) in DISTRIBUTIONS:
        return {kind: {name: multiplied(part, factor) for name, part in value[kind].items()}}
    if isinstance(value, list | tuple):
        return [multiplied(item, factor) for item in value]
    if value is None or isinstance(value, Mapping | str | bool):
        raise ValueError(
            "`times` needs a fixed or uncertain number in the study. Give one, or list the values."
        )
    return float(f"{parse_number(value) * factor:.14g}")  # so that 1.1 × 400 is 440
