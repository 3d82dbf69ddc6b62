"""A part of the calendar: some months, some days of the week and some hours of the day."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from hresflow.config.fields import describe, fixed
from hresflow.config.section import Section

MONTHS: tuple[str, ...] = ("january", "february", "march", "april", "may", "june")
MONTHS += ("july", "august", "september", "october", "november", "december")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _position(given: Any, names: tuple[str, ...]) -> int:
    """Return the place of a name, which may be cut to three letters or more."""
    for position, name in enumerate(names):
        if isinstance(given, str) and len(given) >= 3 and name.startswith(given.lower()):
            return position
    raise ValueError(f"needs names from {', '.join(name[:3] for name in names)}, not {describe(given)}.")


def _month(given: Any) -> int:
    return _position(given, MONTHS) if isinstance(given, str) else fixed(1, 12, whole=True).fixed(given) - 1


def _members(given: Any, position: Any, count: int, with_end: bool) -> list[int]:
    """Read one item, a list, or `{from, to}`, which may run round the end of the cycle."""
    if isinstance(given, Mapping):
        if set(given) != {"from", "to"}:
            raise ValueError("needs a list, or a range written as {from: ..., to: ...}.")
        first, last = position(given["from"]), position(given["to"])
        if first == last and not with_end:
            raise ValueError("needs `from` and `to` to differ. Leave the key out for the whole day.")
        length = (last + with_end - first) % count or count
        return sorted((first + step) % count for step in range(length))
    items = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise ValueError("needs one or more values. Leave the key out to mean all of them.")
    return sorted({position(item) for item in items})


def _months(given: Any) -> tuple[int, ...]:
    return tuple(month + 1 for month in _members(given, _month, 12, with_end=True))


def _weekdays(given: Any) -> tuple[str, ...]:
    days = _members(given, lambda item: _position(item, WEEKDAYS), 7, with_end=True)
    return tuple(WEEKDAYS[day][:3] for day in days)


def parse_hours(given: Any) -> tuple[int, ...]:
    """Read hours of the day: a list of their starts, or a range."""
    hour = fixed(0, 24 if isinstance(given, Mapping) else 23, whole=True)
    return tuple(_members(given, hour.fixed, 24, with_end=False))


class Window(Section):
    """The hours that lie in these months, on these days and at these times. A key left out means all."""

    months: Annotated[tuple[int, ...], BeforeValidator(_months)] | None = None
    """A list such as `[6, 7, 8]`, or `{from: nov, to: feb}` with both ends."""
    weekdays: Annotated[tuple[str, ...], BeforeValidator(_weekdays)] | None = None
    """A list such as `[sat, sun]`, or `{from: mon, to: fri}` with both ends."""
    hours: Annotated[tuple[int, ...], BeforeValidator(parse_hours)] | None = None
    """`{from: 17, to: 21}` for 17:00 to 21:00 standard time, or each hour's start: `[17, 18, 19, 20]`."""

    def mask(self) -> np.ndarray:
        """Return whether each (month, weekday, hour) lies in the window. January and Monday are 0."""
        months = [month - 1 for month in self.months or range(1, 13)]
        days = [_position(day, WEEKDAYS) for day in self.weekdays or WEEKDAYS]
        inside = np.zeros((12, 7, 24), dtype=bool)
        inside[np.ix_(months, days, self.hours or range(24))] = True
        return inside
