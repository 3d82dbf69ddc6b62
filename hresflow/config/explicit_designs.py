"""Designs that a study lists under `optimize.designs`, in place of a search."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hresflow.config.fields import describe, parse_number
from hresflow.config.numbers import Decision
from hresflow.config.paths import decisions
from hresflow.errors import suggest

if TYPE_CHECKING:
    from hresflow.config.study import Study


def listed_table(designs: Sequence[Mapping[str, Any]], known: dict[str, Decision]) -> dict[str, np.ndarray]:
    """Return each decision's values, in the order of the list."""
    return {path: _column([design[path] for design in designs], decision) for path, decision in known.items()}


def _column(given: list[Any], decision: Decision) -> np.ndarray:
    is_free = not decision.auto and decision.choices is None and decision.levels() is None
    if is_free and set(map(type, given)) <= {int, float}:
        numbers = np.array(given, float)
        if decision.min <= numbers.min() and numbers.max() <= decision.max:
            return numbers
    values = {each: _value(each, decision) for each in set(given)}  # steps and choices repeat
    return np.array([values[each] for each in given])


def listed_faults(study: "Study") -> Iterator[tuple[str, str]]:
    """Yield what is wrong with a study's listed designs."""
    optimize = study.optimize
    if not optimize.designs:
        return
    known = decisions(study)
    for key in ("chance", "compare"):
        if getattr(optimize, key):
            yield (
                f"optimize.{key}",
                "concerns a search, and `designs` replaces the search. Remove one of them.",
            )
    if not known:
        yield "optimize.designs", "needs decisions. Give a range or choices to each number that differs."
        return
    places: dict[tuple[Any, ...], int] = {}
    for place, design in enumerate(optimize.designs):
        at, problems = f"optimize.designs.{place}", list(_problems(design, known))
        yield from ((at, problem) for problem in problems)
        if not problems:
            values = tuple(_value(design[path], decision) for path, decision in known.items())
            if (first := places.setdefault(values, place)) != place:
                yield at, f"repeats optimize.designs.{first}. Remove it."


def _problems(design: Mapping[str, Any], known: dict[str, Decision]) -> Iterator[str]:
    for path, value in design.items():
        if path not in known:
            yield f"'{path}' is not a decision of this study. {suggest(path, known)}"
            continue
        try:
            _value(value, known[path])
        except ValueError as error:
            yield f"{path} {error}"
    if missing := [path for path in known if path not in design]:
        yield f"needs a value for every decision. Add {', '.join(missing)}."


def _value(given: Any, decision: Decision) -> float | str:
    """Return a value that the decision could take. Any other is refused."""
    if decision.auto:
        raise ValueError("is `auto`, which is for a search. Give it a range that holds the listed values.")
    choices = decision.choices
    if choices is not None:
        value = given if isinstance(choices[0], str) else parse_number(given)
        if value not in choices:
            raise ValueError(
                f"needs one of its choices ({', '.join(map(str, choices))}), not {describe(given)}."
            )
        return value
    return _allowed(parse_number(given), decision)


@lru_cache(maxsize=4096)  # a long list repeats the values of a decision with steps
def _allowed(number: float, decision: Decision) -> float:
    if (levels := decision.levels()) is None:
        if decision.min <= number <= decision.max or (decision.or_zero and number == 0):
            return number
    elif abs((nearest := levels[np.abs(levels - number).argmin()]) - number) <= 1e-9 * abs(number):
        return float(nearest)
    steps = f" in steps of {decision.step:g}" if decision.step else ""
    raise ValueError(f"needs a value from {decision.min:g} to {decision.max:g}{steps}, not {number:g}.")
