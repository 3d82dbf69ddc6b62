"""What every component has: a cost, outages, and perhaps a past."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Self

from pydantic import model_validator

from hresflow.config.fields import Fraction, NonNegative, Rule
from hresflow.config.paths import units
from hresflow.config.section import Section

HEAT_KINDS = ("solar_thermal", "heat_pump", "biomass_boiler", "gas_boiler", "chiller")
KINDS = ("pv", "wind", "battery", "diesel", "converter", "grid", *HEAT_KINDS, "heat_tank", "electric_cars")

# Keys that need a measure of use, which only some components have.
KINDS_OF_KEY = {
    "life_hours": ("diesel",),
    "om_per_hour": ("diesel",),
    "life_cycles": ("battery",),
    "om_per_kwh": ("pv", "wind", "diesel", *HEAT_KINDS),
}


class Cost(Section):
    """Prices in today's money, per unit of the component's size unless said, and its life."""

    capital: NonNegative = 0.0
    """Purchase price."""
    fixed_capital: NonNegative = 0.0
    """Part of the purchase price that is the same for every size above zero."""
    installation: NonNegative = 0.0
    """Installation, as an amount."""
    installation_share: NonNegative = 0.0
    """Installation, as a share of the purchase price."""
    om_per_year: NonNegative = 0.0
    """Operation and maintenance in a year, as an amount."""
    om_share: Fraction = 0.0
    """Operation and maintenance in a year, as a share of the installed price."""
    om_per_hour: NonNegative = 0.0
    """A diesel's operation and maintenance in each running hour, per kW of size."""
    om_per_kwh: NonNegative = 0.0
    """Operation and maintenance for each kWh of output (not per unit of size)."""
    replacement: NonNegative | None = None
    """Whole price of a replacement, installed. By default, the first installed price."""
    salvage: NonNegative | None = None
    """What an unused unit is worth at the project's end. By default, the price of a replacement."""
    life_years: Annotated[Any, Rule(0.01)] | None = None
    """Calendar life. A unit with no life of any kind lasts the project and is then worth nothing."""
    life_hours: Annotated[Any, Rule(1)] | None = None
    """A diesel's life in running hours."""
    life_cycles: Annotated[Any, Rule(1)] | None = None
    """A battery's life in equivalent full cycles."""


class Outage(Section):
    """How a unit fails: independently in each hour, or in spells."""

    rate: Fraction | None = None
    """Forced outage rate: the chance of being down, drawn anew for each hour."""
    mttf_hours: Annotated[Any, Rule(1)] | None = None
    """Mean time to failure."""
    mttr_hours: Annotated[Any, Rule(1)] | None = None
    """Mean time to repair."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = (self.rate is not None, self.mttf_hours is not None, self.mttr_hours is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("needs either `rate`, or both `mttf_hours` and `mttr_hours`.")
        return self


class Existing(Section):
    """A unit that is already there: it isn't bought, but is maintained, and replaced when its life ends."""

    age_years: NonNegative = 0.0
    """Age at the project's start."""
    run_hours: NonNegative = 0.0
    """Running hours at the project's start."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read `true` as a unit that is as good as new."""
        return {} if given is True else given


class Unit(Section):
    """The base of every component."""

    cost: Cost | None = None
    """Prices and life. A component without them is free."""
    outage: Outage | None = None
    """Random failures. There are none by default."""
    existing: Existing | None = None
    """Marks a unit that is already there."""

    @property
    def size(self) -> Any:
        """The size of a bound unit, in the measure that its costs are per."""
        raise NotImplementedError

    @property
    def price(self) -> Any:
        """The purchase price of a bound unit, before installation."""
        if self.cost is None:
            return 0.0
        return self.cost.capital * self.size + self.cost.fixed_capital * (self.size > 0)

    def refuse(self, keys: Iterable[str], when: str) -> None:
        """Refuse any of these keys, because it would have no effect."""
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"can't use `{key}` {when}. Remove it.")


def all_units(study: Any) -> dict[str, Any]:
    """Return every unit of a study by its path."""
    return {path: unit for kind in KINDS for path, unit in units(getattr(study, kind, None), kind).items()}


def off_site_units(study: Any) -> dict[str, Any]:
    """Return the PV and wind units that serve no load, by their path."""
    sources = units(study.pv, "pv") | units(study.wind, "wind")
    return {path: unit for path, unit in sources.items() if unit.off_site is not None}


def kind_of(path: str) -> str:
    """Return the kind of component at a path: `pv` for `pv.units.roof`."""
    return path.partition(".")[0]


def cost_faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield the cost keys that would have no effect on their component."""
    for path, unit in all_units(study).items():
        for key, kinds in KINDS_OF_KEY.items():
            if getattr(getattr(unit, "cost", None), key, None) and kind_of(path) not in kinds:
                cure = "life_years" if key.startswith("life") else "om_per_year"
                yield f"{path}.cost.{key}", f"applies only to {', '.join(kinds)}. Use `{cure}` here."
