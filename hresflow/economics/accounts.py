"""Everything that a system costs and earns, as a list of items."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hresflow.config.paths import units
from hresflow.config.unit import all_units, off_site_units
from hresflow.economics.items import Closing, Item, Purchase, Replacements, Yearly
from hresflow.economics.life import life_of
from hresflow.economics.money import Operation, Totals, by_year, total
from hresflow.economics.tariff import monthly_bill

PROJECT = "project"  # stands for a component where a cost belongs to none
INCOME_KINDS = ("grid_export", "feed_in")


def unit_items(path: str, unit: Any, operation: Operation, economics: Any) -> Iterator[Item]:
    """Yield the purchase, upkeep, replacements and salvage of one unit."""
    cost, size = unit.cost, unit.size
    installed = unit.price * (1 + cost.installation_share) + cost.installation * size
    life = life_of(path, unit, operation, economics)
    upkeep = cost.om_per_year * size + cost.om_share * installed
    om = {year: upkeep + _running_om(path, unit, totals) for year, totals in operation.items()}
    replacement = installed if cost.replacement is None else cost.replacement * size
    yield Purchase(path, "capital", installed if unit.existing is None else 0.0, life)
    yield Yearly(path, "om", om, economics.om_escalation_per_year)
    yield Replacements(path, "replacement", replacement, life)
    if economics.salvage:
        as_new = replacement if cost.salvage is None else cost.salvage * size
        yield Closing(path, "salvage", -as_new * life.share_left)


def _running_om(path: str, unit: Any, totals: Totals) -> Any:
    prices = {"hours": unit.cost.om_per_hour * unit.size, "kwh": unit.cost.om_per_kwh}
    return sum(price * totals[f"{path}.{use}"] for use, price in prices.items() if np.any(price))


def _components(study: Any, operation: Operation) -> Iterator[Item]:
    for path, unit in all_units(study).items():
        if unit.cost is not None:
            yield from unit_items(path, unit, operation, study.economics)


def _fuel(study: Any, operation: Operation) -> Iterator[Item]:
    for path, unit in units(study.diesel, "diesel").items():
        amounts = {
            year: unit.fuel_price_per_l * totals[f"{path}.fuel_l"] for year, totals in operation.items()
        }
        yield Yearly(path, "fuel", amounts, study.economics.fuel_escalation_per_year)


def _bills(study: Any, operation: Operation) -> Iterator[Item]:
    if study.grid is None:
        return
    bills = {year: monthly_bill(study.grid, totals) for year, totals in operation.items()}
    for kind in bills[min(bills)]:
        amounts = {year: total(bill[kind]) for year, bill in bills.items()}
        yield Yearly("grid", kind, amounts, study.economics.tariff_escalation_per_year)


def _feed_in(study: Any, operation: Operation) -> Iterator[Item]:
    elsewhere = off_site_units(study)
    sources = {
        kind: [path for path in units(getattr(study, kind), kind) if path not in elsewhere]
        for kind in ("pv", "wind")
    }
    for kind, paths in sources.items():
        payment = study.grid and study.grid.payment(kind)
        for path in paths if payment else ():
            if payment.paid_on == "own_use":
                kwh = by_year(operation, f"{path}.own_use_kwh")
            else:
                everyone = [*sources["pv"], *sources["wind"]]
                kwh = {year: _generated_kwh(path, everyone, totals) for year, totals in operation.items()}
            amounts = {year: -payment.price_per_kwh * amount for year, amount in kwh.items()}
            yield Yearly(path, "feed_in", amounts, last_year=payment.years)


def _generated_kwh(path: str, sources: list[str], totals: Totals) -> Any:
    """Return what a source's meter shows: all sources share the year's spill by their output."""
    available = sum(totals[f"{source}.kwh"] for source in sources)
    spilled_share = totals["spilled_kwh"] / np.where(available > 0, available, 1.0)
    return totals[f"{path}.kwh"] * np.maximum(1 - spilled_share, 0.0)


def _off_site(study: Any, operation: Operation) -> Iterator[Item]:
    for path, unit in off_site_units(study).items():
        land, economics = unit.off_site, study.economics
        price = (study.grid if land.export_price_per_kwh is None else land).export_price_per_kwh
        sales = {year: -price * kwh for year, kwh in by_year(operation, f"{path}.kwh").items()}
        yield Yearly(path, "grid_export", sales, economics.tariff_escalation_per_year)
        yield Yearly(path, "land_rent", {1: land.rent_per_m2_year * land.land_m2 * unit.size})


def _building_fuel(study: Any, operation: Operation) -> Iterator[Item]:
    if getattr(study, "is_building", False):
        from hresflow.economics.building import fuel_items

        yield from fuel_items(study, operation)


def _project(study: Any, operation: Operation) -> Iterator[Item]:
    economics = study.economics
    if np.any(economics.fixed_capital):
        yield Purchase(PROJECT, "capital", economics.fixed_capital)
    if np.any(economics.fixed_om_per_year):
        yield Yearly(PROJECT, "om", {1: economics.fixed_om_per_year}, economics.om_escalation_per_year)
    if np.any(economics.unmet_price_per_kwh):
        unmet = by_year(operation, "unmet_kwh")
        yield Yearly(PROJECT, "unmet", {year: economics.unmet_price_per_kwh * unmet[year] for year in unmet})


def _diesel_co2(study: Any, totals: Totals) -> Any:
    diesels = units(study.diesel, "diesel")
    return sum(unit.co2_kg_per_l * totals[f"{path}.fuel_l"] for path, unit in diesels.items())


def _grid_co2(study: Any, totals: Totals) -> Any:
    return 0.0 if study.grid is None else study.grid.co2_kg_per_kwh * totals["grid_import_kwh"]


def _building_co2(study: Any, totals: Totals) -> Any:
    if not getattr(study, "is_building", False):
        return 0.0
    from hresflow.economics.building import fuel_co2_kg

    return fuel_co2_kg(study, totals)


# A new carrier adds its functions to these two tables.
ACCOUNTS: list[Callable[[Any, Operation], Iterator[Item]]] = [
    _components,
    _fuel,
    _bills,
    _feed_in,
    _off_site,
    _building_fuel,
    _project,
]
EMISSIONS: list[Callable[[Any, Totals], Any]] = [_diesel_co2, _grid_co2, _building_co2]


def cost_items(study: Any, operation: Operation) -> list[Item]:
    """Return every item of a bound study."""
    return [item for account in ACCOUNTS for item in account(study, operation)]


def co2_kg(study: Any, totals: Totals) -> Any:
    """Return a year's emissions from operation."""
    return sum(emission(study, totals) for emission in EMISSIONS)
