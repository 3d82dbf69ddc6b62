"""What concerns a building as a whole: its roof, its primary energy, and how its sections fit together."""

from collections.abc import Iterator
from typing import Annotated, Any

from hresflow.config.fields import Fraction, NonNegative, Rule, fixed
from hresflow.config.optimize import Requirement
from hresflow.config.section import Section

# Each section, and those of which it needs at least one.
NEEDS = {
    "heating": ("gas_boiler", "heat_pump", "biomass_boiler", "solar_thermal"),
    "hot_water": ("gas_boiler", "heat_pump", "biomass_boiler", "solar_thermal"),
    "cooling": ("chiller", "heat_pump"),
    "transport": ("petrol_cars", "electric_cars"),
    "solar_thermal": ("heating", "hot_water"),
    "heat_tank": ("heating", "hot_water"),
    "biomass_boiler": ("heating", "hot_water"),
    "gas_boiler": ("heating", "hot_water"),
    "heat_pump": ("heating", "hot_water", "cooling"),
    "chiller": ("cooling",),
    "electric_cars": ("transport",),
    "petrol_cars": ("transport",),
    "roof": ("pv", "solar_thermal"),
}


class Roof(Section):
    """The area that collectors and the PV on site share. It adds the requirement `roof_fraction` ≤ 1."""

    area_m2: Annotated[Any, fixed(0, above=True)]
    """The area that can be used."""
    spacing: Annotated[Any, Rule(1, 10, decide=False)] = 1.0
    """Roof that each m² of module or collector takes, with the gaps between rows."""
    pv_m2_per_kw: Annotated[Any, Rule(1, 50, decide=False)] = 5.0
    """Module area of PV that isn't sized by `area_m2`."""


class PrimaryEnergy(Section):
    """Primary energy in each kWh delivered. Sun, wind and heat from the air count as 1, all renewable."""

    grid: NonNegative = 2.5
    """Factor of electricity that is bought."""
    grid_renewable_share: Fraction = 0.0
    """The part of the grid's primary energy that is renewable."""
    gas: NonNegative = 1.1
    """Factor of gas."""
    oil: NonNegative = 1.1
    """Factor of petrol and diesel."""
    biomass: NonNegative = 1.0
    """Factor of biomass."""
    biomass_renewable_share: Fraction = 1.0
    """The part of the biomass's primary energy that is renewable."""


def faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield the faults that only show beside other sections."""
    for name, partners in NEEDS.items():
        if getattr(study, name) is not None and all(getattr(study, other) is None for other in partners):
            yield name, f"needs {' or '.join(f'`{other}`' for other in partners)}. Add one, or remove this."
    if study.optimize.chance:
        yield "optimize.chance", "concerns electricity alone, and can't size a building. Remove it."


def with_roof_limit(study: Any) -> Any:
    """Return the study with the requirement that all fits on the roof, unless it has one of its own."""
    require = study.optimize.require
    if study.roof is None or any(each.metric == "roof_fraction" for each in require):
        return study
    require = (*require, Requirement(metric="roof_fraction", at_most=1))
    return study.model_copy(update={"optimize": study.optimize.model_copy(update={"require": require})})
