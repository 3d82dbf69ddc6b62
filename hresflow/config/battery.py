"""A battery bank."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, field_serializer, model_validator

from hresflow.config.fields import Count, Efficiency, Fraction, OneOf, Positive, Rule, Size, fixed
from hresflow.config.numbers import extremes
from hresflow.config.paths import units
from hresflow.config.section import Section
from hresflow.config.unit import Unit


class DepthCurve(Section):
    """Cycles to failure against depth of discharge: a power law, or a maker's table."""

    full_cycles: Annotated[Any, Rule(1)] | None = None
    """Cycles to failure at a depth of 100%. At depth d there are full_cycles × d^−exponent."""
    exponent: Annotated[Any, fixed(0.1, 10)] = 1.0
    """How much longer shallow cycles last. At 1, only throughput counts."""
    depths: tuple[Annotated[Any, fixed(0, 1, above=True)], ...] | None = None
    """A table's depths, rising, as shares of the capacity."""
    cycles: tuple[Annotated[Any, fixed(1)], ...] | None = None
    """A table's cycles to failure, one for each depth. They are joined by straight lines on log scales."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.exactly_one("full_cycles", "depths") == "full_cycles":
            if self.cycles is not None:
                raise ValueError("can't use `cycles` with `full_cycles`. Remove one of them.")
            return self
        depths, cycles = self.depths or (), self.cycles or ()
        if len(depths) < 2 or len(depths) != len(cycles):
            raise ValueError("needs two or more `depths`, and as many `cycles`.")
        if any(a >= b for a, b in pairwise(depths)) or any(a <= b for a, b in pairwise(cycles)):
            raise ValueError("needs `depths` that rise, and `cycles` that fall.")
        if self.exponent != 1:
            raise ValueError("can't use `exponent` with a table. Remove it.")
        return self


def _settled_is_none(given: Any) -> Any:
    if isinstance(given, str) and given.isalpha() and given != "settled":
        raise ValueError(f"needs `settled` or a number from 0 to 1, not {given!r}.")
    return None if isinstance(given, str) and given == "settled" else given


class Battery(Unit):
    """A battery bank. Give one of `size_kwh`, `count` and `strings`."""

    size_kwh: Size | None = None
    """Capacity. Costs are then per kWh."""
    count: Count | None = None
    """Number of batteries of `unit_kwh`. Costs are then per battery."""
    strings: Count | None = None
    """Number of strings of `string_length` batteries of `unit_kwh`. Costs are then per battery."""
    string_length: Annotated[Any, Rule(1, whole=True)] | None = None
    """Batteries in a string."""
    unit_kwh: Positive | None = None
    """Capacity of one battery."""
    min_soc: Fraction = 0.1
    """Lowest state of charge."""
    max_soc: Fraction = 1.0
    """Highest state of charge."""
    initial_soc: Annotated[Fraction | None, BeforeValidator(_settled_is_none)] = None
    """State of charge on 1 January. By default `settled`: what the year's own last 28 days leave."""
    charge_efficiency: Efficiency = 0.95
    """Share of the energy at the terminals that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """Share of the energy taken from storage that reaches the terminals."""
    c_rate: Positive | None = None
    """Limit on power at the terminals, both ways, in kW per kWh. There is none by default."""
    charge_c_rate: Positive | None = None
    """Limit on charging alone, in place of `c_rate`."""
    discharge_c_rate: Positive | None = None
    """Limit on discharging alone, in place of `c_rate`."""
    self_discharge_per_day: Fraction = 0.0
    """Share of the stored energy that leaks in a day, down to `min_soc`."""
    fade_per_year: Annotated[Any, Rule(0, 0.5)] = 0.0
    """Share of the new capacity lost for each year of age. A replacement resets it."""
    rainflow: DepthCurve | None = None
    """Cycle life by depth, for rainflow counting. For life by throughput, use `cost.life_cycles`."""
    bus: Annotated[Any, OneOf(("ac", "dc"))] = "dc"
    """The side of the converter that it is on. Without a converter, it makes no difference."""

    @field_serializer("initial_soc", mode="wrap")
    def _write_settled(self, value: Any, handler: Any) -> Any:
        return "settled" if value is None else handler(value)

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        key = self.exactly_one("size_kwh", "count", "strings")
        needed = {"size_kwh": (), "count": ("unit_kwh",), "strings": ("unit_kwh", "string_length")}[key]
        if any(getattr(self, name) is None for name in needed):
            raise ValueError(f"needs {' and '.join(f'`{name}`' for name in needed)} with `{key}`.")
        self.refuse([name for name in ("unit_kwh", "string_length") if name not in needed], f"with `{key}`")
        return self

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        lowest, highest = extremes(self.min_soc)[1], extremes(self.max_soc)[0]
        if lowest > highest:
            raise ValueError(f"needs min_soc ({lowest:g}) to be at most max_soc ({highest:g}).")
        if isinstance(self.initial_soc, float):
            lowest, highest = extremes(self.min_soc)[0], extremes(self.max_soc)[1]
            if not lowest <= self.initial_soc <= highest:
                raise ValueError(f"needs initial_soc between min_soc ({lowest:g}) and max_soc ({highest:g}).")
        return self

    @property
    def size_key(self) -> str:
        """The key that gives the size."""
        return self.exactly_one("size_kwh", "count", "strings")

    @property
    def size(self) -> Any:
        """The kWh, or the number of batteries."""
        return getattr(self, self.size_key) * (1 if self.string_length is None else self.string_length)

    @property
    def capacity_kwh(self) -> Any:
        """The capacity when new."""
        return self.size * (1.0 if self.unit_kwh is None else self.unit_kwh)


def faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield the faults that only show beside other sections."""
    if study.converter is not None and len({unit.bus for unit in units(study.battery, "").values()}) > 1:
        yield "battery.units", "needs every battery on the same side of the converter. Give them one `bus`."
