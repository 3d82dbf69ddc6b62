"""A diesel generator."""

from collections.abc import Iterator
from typing import Any

from hresflow.config.fields import Fraction, NonNegative, Size
from hresflow.config.paths import units
from hresflow.config.unit import Unit

MOST_UNITS = 8  # every combination of them is tried in every hour


class Diesel(Unit):
    """A diesel generator, on the AC side. Costs are per kW."""

    size_kw: Size
    """Rated power."""
    min_load: Fraction = 0.0
    """Lowest output while it runs, as a share of its size."""
    fuel_l_per_kwh: NonNegative = 0.246
    """Fuel for each kWh of output."""
    idle_l_per_kw_hour: NonNegative = 0.08145
    """Further fuel in each running hour, per kW of size."""
    fuel_price_per_l: NonNegative = 0.0
    """Price of a litre, in today's money."""
    co2_kg_per_l: NonNegative = 2.68
    """CO₂ from burning a litre."""

    @property
    def size(self) -> Any:
        """The rated kW."""
        return self.size_kw


def faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield the faults of the units taken together."""
    count = len(units(study.diesel, "diesel"))
    if count > MOST_UNITS:
        yield "diesel.units", f"has {count} units, and at most {MOST_UNITS} can be committed. Merge some."
