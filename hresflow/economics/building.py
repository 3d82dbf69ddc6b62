"""What a building's fuels cost and emit, and how much of its primary energy is renewable."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hresflow.config.building import PrimaryEnergy
from hresflow.economics.items import Item, Yearly
from hresflow.economics.money import Operation, Totals, ratio

DIESEL_KWH_PER_L = 10.7


class Fuel(NamedTuple):
    """The keys of a section that burns fuel, all for the same measure of it."""

    kwh: str
    price: str
    co2_kg: str


FUELS = {
    "gas_boiler": Fuel("kwh_per_m3", "fuel_price_per_m3", "co2_kg_per_m3"),
    "biomass_boiler": Fuel("kwh_per_t", "price_per_t", "co2_kg_per_t"),
    "petrol_cars": Fuel("kwh_per_l", "fuel_price_per_l", "co2_kg_per_l"),
}


def _burners(study: Any) -> dict[str, Any]:
    return {path: getattr(study, path) for path in FUELS if getattr(study, path) is not None}


def burnt_kwh(study: Any, totals: Totals, path: str) -> Any:
    """Return the heat in the fuel that a section burns in a year."""
    section = getattr(study, path)
    return 0.0 if section is None else totals[f"{path}.kwh"] / section.efficiency


def burnt(study: Any, totals: Totals, path: str) -> Any:
    """Return a year's fuel in its own measure: m³ of gas, tonnes of biomass or litres of petrol."""
    return burnt_kwh(study, totals, path) / getattr(getattr(study, path), FUELS[path].kwh)


def fuel_items(study: Any, operation: Operation) -> Iterator[Item]:
    """Yield the cost of gas, biomass and petrol (Winnipeg study, eq. 3)."""
    for path, section in _burners(study).items():
        price = getattr(section, FUELS[path].price)
        amounts = {year: price * burnt(study, totals, path) for year, totals in operation.items()}
        yield Yearly(path, "fuel", amounts, study.economics.fuel_escalation_per_year)


def fuel_co2_kg(study: Any, totals: Totals) -> Any:
    """Return a year's CO₂ from gas, biomass and petrol (eq. 5, without the grid's part)."""
    burners = _burners(study).items()
    return sum(getattr(section, FUELS[path].co2_kg) * burnt(study, totals, path) for path, section in burners)


def primary_energy_kwh(study: Any, totals: Totals) -> tuple[Any, Any]:
    """Return the renewable primary energy that a year uses, and the rest.

    PV and wind that are sold, on site or off it, take the place of electricity bought in the same year.
    Beyond that they are used by somebody else, and don't count.
    """
    factors = study.primary_energy or PrimaryEnergy.model_construct()
    made = sum(totals[f"{path}.kwh"] for path in study.units("pv") | study.units("wind"))
    bought, sold = totals.get("grid_import_kwh", 0.0), totals.get("grid_export_kwh", 0.0)
    off_site = totals.get("off_site_kwh", 0.0)
    # A diesel at its least load spills and sells too, so these can exceed what PV and wind made.
    own_use = np.maximum(made - off_site - sold - totals["spilled_kwh"], 0.0)
    offset = np.minimum(np.minimum(sold, made - off_site) + off_site, bought)
    grid = factors.grid * (bought - offset)
    biomass = factors.biomass * burnt_kwh(study, totals, "biomass_boiler")
    from_air = np.maximum(totals["heat_pump_heat_kwh"] - totals["heat_pump_heating_power_kwh"], 0.0)
    diesel = DIESEL_KWH_PER_L * sum(totals[f"{path}.fuel_l"] for path in study.units("diesel"))

    renewable = own_use + offset + totals["solar_heat_kwh"] + from_air
    renewable = renewable + factors.grid_renewable_share * grid + factors.biomass_renewable_share * biomass
    rest = (1 - factors.grid_renewable_share) * grid + (1 - factors.biomass_renewable_share) * biomass
    rest = rest + factors.gas * burnt_kwh(study, totals, "gas_boiler")
    return renewable, rest + factors.oil * (burnt_kwh(study, totals, "petrol_cars") + diesel)


def renewable_energy_ratio(study: Any, totals: Totals) -> Any:
    """Return the renewable share of a year's primary energy (eq. 4)."""
    renewable, rest = primary_energy_kwh(study, totals)
    return ratio(renewable, renewable + rest)
