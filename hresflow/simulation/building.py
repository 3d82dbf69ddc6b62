"""A building's part in a kernel's plan and in the totals. Electric studies never import it."""

from typing import Any

import numpy as np

from hresflow.config.heat import COOLING_RATED_AT_C, HEATING_RATED_AT_C
from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.lanes import Plan
from hresflow.errors import InputError
from hresflow.power.base import Source
from hresflow.power.collector import collector
from hresflow.simulation.planning import Year, feed

ROUNDING = 1e-11  # of a carrier's demand: shares that sum to one don't quite
MOST_LANES = 56  # the rows of a whole group would overflow the first cache, at half the speed

DEMAND_ROWS = {"heating": r.HEAT_KW, "hot_water": r.HEAT_KW, "cooling": r.COOLING_KW}
DEMAND_ROWS["transport"] = r.TRANSPORT_KW

# What the stages add up. With `_kwh` each is a total, and with `_kw` a flow.
SUMS = {
    "solar_heat": r.SUN_HEAT,
    "heat_pump_heat": r.HEAT_PUMP_HEAT,
    "heat_pump_heating_power": r.HEATING_POWER,
    "biomass_heat": r.BIOMASS_HEAT,
    "gas_heat": r.GAS_HEAT,
    "unmet_heat": r.UNMET_HEAT,
    "heat_tank_loss": r.HEAT_LOST,
    "heat_pump_cooling": r.HEAT_PUMP_COOLING,
    "heat_pump_cooling_power": r.COOLING_POWER,
    "chiller_cooling": r.CHILLER_COOLING,
    "chiller_electricity": r.CHILLER_POWER,
    "electric_transport": r.CARS_DRIVEN,
    "car_electricity": r.CARS_POWER,
}


def heat_sources(study: Any, inputs: Any) -> dict[str, Source]:
    """Return the collectors' source, if there are any, and refuse weather that the plant can't run on."""
    for path in ("heat_pump", "chiller"):
        if getattr(study, path) and (inputs.record is None or "temp_c" not in inputs.record):
            raise InputError(f"{path}: needs weather with temp_c, for its COP. Give it under `site`.")
    return {path: collector(path, inputs) for path in study.units("solar_thermal")}


def stages_of(study: Any) -> int:
    """Return the stages that an unbound building needs."""
    grid = study.grid
    needs = {
        has.HEAT: study.heating or study.hot_water,
        has.COOLING: study.cooling,
        has.CARS: study.electric_cars,
        has.SHORT_OF_POWER: grid is None or grid.outage or grid.import_limit_kw is not None,
    }
    return has.ADDED_LOAD | sum(bit for bit, needed in needs.items() if needed)


def heat_shares(study: Any) -> tuple[Any, Any, Any]:
    """Return the bound shares of heat pump, biomass and gas. The first two shrink alike to fit into one."""
    pump, biomass = (getattr(unit, "heat_share", 0.0) for unit in (study.heat_pump, study.biomass_boiler))
    whole = np.maximum(pump + biomass, 1.0)
    return pump / whole, biomass / whole, np.maximum(1 - (pump + biomass), 0.0)


def add_to_plan(plan: Plan, year: Year) -> None:
    """Add the demands and the plant."""
    study, series = year.study, year.block.series
    for name, row in DEMAND_ROWS.items():
        if name in series:
            feed(plan, row, 1.0, series[name])
    if "temp_c" in series:
        feed(plan, r.AIR_C, 1.0, series["temp_c"])
    sizes = {
        "heat_pump": r.HEAT_PUMP_MAX_KW,
        "biomass_boiler": r.BIOMASS_MAX_KW,
        "gas_boiler": r.GAS_MAX_KW,
        "chiller": r.CHILLER_MAX_KW,
    }
    for path, row in sizes.items():
        if unit := getattr(study, path):
            feed(
                plan,
                row,
                r.UNLIMITED if unit.size_kw is None else unit.size_kw,
                year.lanes.failing(path, unit),
            )
    if study.solar_thermal:
        feed(plan, r.SUN_HEAT_KW, *year.supply["solar_thermal"])
    if cars := study.electric_cars:
        feed(plan, r.CARS_SHARE, cars.share, year.lanes.failing("electric_cars", cars))
        plan.settings[r.CARS_POWER_PER_KW] = 1 / cars.efficiency
    if study.heat_tank:
        plan.settled.append(r.HEAT_STORED)
    plan.settings |= _heat_settings(study) | _curves(study)
    plan.totals += SUMS.values()
    plan.most_lanes = MOST_LANES


def _heat_settings(study: Any) -> dict[int, Any]:
    settings = dict(zip((r.HEAT_PUMP_SHARE, r.BIOMASS_SHARE, r.GAS_SHARE), heat_shares(study), strict=True))
    if study.gas_boiler:
        settings[r.GAS_BACKS_UP] = study.gas_boiler.backs_up
    if pump := study.heat_pump:
        settings[r.COOLING_SHARE] = pump.cooling_share
        settings[r.HEAT_PUMP_MIN_C] = -r.UNLIMITED if pump.min_temp_c is None else pump.min_temp_c
    if tank := study.heat_tank:
        settings[r.HEAT_CAPACITY] = tank.capacity_kwh
        settings[r.HEAT_RESERVE] = tank.capacity_kwh * tank.reserve_soc
        settings[r.HEAT_KEPT] = np.exp(np.log1p(0.0 - tank.loss_per_day) / 24)
    return settings


def _curves(study: Any) -> dict[int, Any]:
    settings: dict[int, Any] = {}
    if pump := study.heat_pump:
        settings |= _curve(r.HEATING_CURVE, pump, pump.heating_cop, HEATING_RATED_AT_C, pump.supply_c)
    for row, unit in ((r.COOLING_CURVE, study.heat_pump), (r.CHILLER_CURVE, study.chiller)):
        if unit:
            settings |= _curve(row, unit, unit.cooling_cop, COOLING_RATED_AT_C, unit.chilled_c)
    return settings


def _curve(row: int, unit: Any, cop: Any, rated_at_c: float, water_c: Any) -> dict[int, Any]:
    """Return the line of 1 / COP: zero in air as warm as the water, and 1 / `cop` where that is rated."""
    slope = 1 / (cop * (rated_at_c - water_c))
    line = {r.SLOPE: slope, r.AT_ZERO: -slope * water_c, r.LEAST: 1 / unit.max_cop, r.MOST: 1 / unit.min_cop}
    return {row + part: value for part, value in line.items()}


def derived(study: Any, sums: dict[str, Any], demands: dict[str, Any], sunshine: Any) -> dict[str, Any]:
    """Return the kernel's sums with all that follows from them, for a year or for each hour."""
    heat = demands["heating"] + demands["hot_water"]

    def cleaned(value: Any, whole: Any) -> Any:
        return np.where(value > ROUNDING * np.maximum(whole, 1.0), value, 0.0)

    undriven = cleaned(demands["transport"] - sums["electric_transport"], demands["transport"])
    uncooled = demands["cooling"] - sums["heat_pump_cooling"] - sums["chiller_cooling"]
    pump = sums["heat_pump_heating_power"] + sums["heat_pump_cooling_power"]
    return sums | {
        **demands,
        "gas_heat": cleaned(sums["gas_heat"], heat),
        "unmet_heat": cleaned(sums["unmet_heat"], heat),
        "heat_spilled": cleaned(sunshine - sums["solar_heat"], sunshine),
        "heat_pump_electricity": pump,
        "plant_and_cars": pump + sums["chiller_electricity"] + sums["car_electricity"],
        "unmet_cooling": cleaned(uncooled, demands["cooling"]),
        "petrol_transport": undriven * (study.petrol_cars is not None),
        "unmet_transport": undriven * (study.petrol_cars is None),
    }


def add_totals(totals: dict[str, Any], year: Year, rows: dict[int, np.ndarray]) -> None:
    """Add each carrier's totals, and widen load, served and unmet energy to all carriers."""
    series, zeros = year.block.series, np.zeros(year.lanes.shape)
    demands = {name: zeros + series[name].total if name in series else zeros for name in DEMAND_ROWS}
    area, per_m2 = year.supply.get("solar_thermal", (0.0, None))
    sunshine = zeros if per_m2 is None else zeros + area * per_m2.total
    kwh = derived(year.study, {name: rows[row] for name, row in SUMS.items()}, demands, sunshine)
    totals |= {f"{name}_kwh": value for name, value in kwh.items()}
    totals |= {
        "solar_thermal.kwh": kwh["solar_heat"],
        "heat_pump.kwh": kwh["heat_pump_heat"] + kwh["heat_pump_cooling"],
        "biomass_boiler.kwh": kwh["biomass_heat"],
        "gas_boiler.kwh": kwh["gas_heat"],
        "chiller.kwh": kwh["chiller_cooling"],
        "petrol_cars.kwh": kwh["petrol_transport"],
        "electricity_kwh": totals["load_kwh"],
        "served_electricity_kwh": totals["served_kwh"],
        "unmet_electricity_kwh": totals["unmet_kwh"],
    }
    totals["load_kwh"] = totals["load_kwh"] - kwh["plant_and_cars"] + sum(demands.values())
    totals["unmet_kwh"] = (
        totals["unmet_kwh"] + kwh["unmet_heat"] + kwh["unmet_cooling"] + kwh["unmet_transport"]
    )
    totals["served_kwh"] = totals["load_kwh"] - totals["unmet_kwh"]
