"""State by name: a class declares its values, and each gets a row before anything is compiled.

Inside the kernel, power is in kW and the unit of time is one step, so that physics is the same at any
length of step. A value that is declared as an energy is converted from and to kWh on the way.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_type_hints

import numpy as np

from hresflow.jit import LANES

ROW_BYTES = 8 * LANES
UNLIMITED = 1e30  # finite, so that it can be multiplied by zero
TINY = 1e-30  # guards a division


Result = TypeVar("Result")


def _for_each_class(function: Callable[[type], Result]) -> Callable[[type], Result]:
    return cache(function)


class RowKind(NamedTuple):
    """What a row holds, which says how it is converted and when it is read."""

    is_energy: bool = False
    read_at_end: bool = False
    read_by_step: bool = False
    adds_up: bool = False


# A plain `float` is a setting or a working value, and is never read back.
Energy = Annotated[float, RowKind(is_energy=True)]  # a setting, such as a capacity
StoredEnergy = Annotated[float, RowKind(True, read_at_end=True, read_by_step=True)]
EnergySum = Annotated[float, RowKind(True, True, True, adds_up=True)]  # add each step's kW to it
Power = Annotated[float, RowKind(read_by_step=True)]  # kW in this step
Tally = Annotated[float, RowKind(read_at_end=True)]  # such as a count of steps


class State:
    """Values that one lane keeps from step to step. They start at zero unless a plan sets them.

    A field may be another state. Compiled code reads and assigns fields by name.
    """


class Row(NamedTuple):
    """Where one value of all lanes lies."""

    number: int
    kind: RowKind = RowKind()


@dataclass(frozen=True)
class Rows:
    """Where a state lies. Each of its fields is an attribute: a Row, or the Rows of an inner state."""

    state_class: type[State]
    first_row: int

    def __getattr__(self, name: str) -> Any:
        fields = {} if name.startswith("__") else _fields(self.state_class)
        if name not in fields:
            raise AttributeError(f"The state has no value '{name}', only {', '.join(fields)}.")
        place, kind = fields[name]
        row = self.first_row + place
        return Row(row, kind) if isinstance(kind, RowKind) else Rows(kind, row)


@_for_each_class
def _fields(state_class: type[State]) -> dict[str, tuple[int, Any]]:
    """Return each field's first row, with its RowKind or its class."""
    fields, place = {}, 0
    for name, hint in get_type_hints(state_class, include_extras=True).items():
        is_inner = isinstance(hint, type) and issubclass(hint, State)
        fields[name] = place, hint if is_inner else (*get_args(hint)[1:], RowKind())[0]
        place += len(row_kinds_of(hint)) if is_inner else 1
    return fields


@_for_each_class
def row_kinds_of(state_class: type[State]) -> tuple[RowKind, ...]:
    """Return what each row of a state holds."""
    kinds = (kind for _, kind in _fields(state_class).values())
    return tuple(
        each for kind in kinds for each in ([kind] if isinstance(kind, RowKind) else row_kinds_of(kind))
    )


def settings_of(state_class: type[State]) -> list[str]:
    """Return the names of a state's values that are never read back."""
    return [name for name, (_, kind) in _fields(state_class).items() if kind in (RowKind(), RowKind(True))]


@_for_each_class
def layout_of(state_class: type[State]) -> np.dtype:
    """Return one lane of a state as a record whose fields lie a row apart. The offsets are constants."""
    fields = {
        name: (np.float64 if isinstance(kind, RowKind) else layout_of(kind), place * ROW_BYTES)
        for name, (place, kind) in _fields(state_class).items()
    }
    # numba tells records apart by their fields, and a subclass may differ in its methods alone.
    origin = hashlib.sha256(f"{state_class.__module__}.{state_class.__qualname__}".encode()).hexdigest()
    fields[f"class_{origin[:8]}"] = np.float64, 0
    formats, offsets = zip(*fields.values(), strict=True)
    size = len(row_kinds_of(state_class)) * ROW_BYTES
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})
