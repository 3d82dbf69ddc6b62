"""The metrics and hourly flows that a building adds."""

from functools import partial
from typing import Any

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.lanes import Plan
from hresflow.economics.building import burnt, primary_energy_kwh, renewable_energy_ratio
from hresflow.economics.money import Totals
from hresflow.simulation.building import DEMAND_ROWS, SUMS, derived, heat_shares
from hresflow.simulation.metrics import Metric
from hresflow.simulation.planning import Year

HEAT = "heating hot_water"

# Each is a metric with `_kwh` and a flow with `_kw`, in a study that has one section of every group named.
ENERGIES = {
    "heating": ("Space heating needed", "heating"),
    "hot_water": ("Hot water needed", "hot_water"),
    "solar_heat": ("Solar heat used or stored", "solar_thermal"),
    "heat_spilled": ("Solar heat spilled", "solar_thermal"),
    "heat_pump_heat": ("Heat from the heat pump", "heat_pump", HEAT),
    "biomass_heat": ("Heat from biomass", "biomass_boiler"),
    "gas_heat": ("Heat from gas", "gas_boiler"),
    "heat_tank_loss": ("Heat lost from the tank", "heat_tank"),
    "unmet_heat": ("Unmet heat", HEAT),
    "cooling": ("Cooling needed", "cooling"),
    "heat_pump_cooling": ("Cooling by the heat pump", "heat_pump", "cooling"),
    "chiller_cooling": ("Cooling by the chiller", "chiller"),
    "unmet_cooling": ("Unmet cooling", "cooling"),
    "transport": ("Transport needed, at the wheels", "transport"),
    "electric_transport": ("Transport by plug-in cars", "electric_cars"),
    "petrol_transport": ("Transport by petrol cars", "petrol_cars"),
    "unmet_transport": ("Unmet transport", "transport"),
    "heat_pump_electricity": ("Electricity for the heat pump", "heat_pump"),
    "chiller_electricity": ("Electricity for the chiller", "chiller"),
    "car_electricity": ("Electricity for cars", "electric_cars"),
}
TANK_FLOWS = {
    "heat_tank_charge_kw": ("kW", "Heat into the tank"),
    "heat_tank_discharge_kw": ("kW", "Heat from the tank"),
    "heat_tank_soc": ("1", "Fullness of the heat tank at the hour's end"),
}
FLOWS = {f"{name}_kw": ("kW", long_name) for name, (long_name, *_) in ENERGIES.items()} | TANK_FLOWS

FUELS = {
    "gas_boiler": ("gas_m3", "m3", "Gas"),
    "biomass_boiler": ("biomass_t", "t", "Biomass"),
    "petrol_cars": ("petrol_l", "L", "Petrol"),
}
ALLOCATIONS = ("heat_pump", "biomass", "gas")


def _energies(study: Any) -> dict[str, str]:
    return {
        name: long_name
        for name, (long_name, *groups) in ENERGIES.items()
        if all(any(getattr(study, section) is not None for section in group.split()) for group in groups)
    }


def add_to_trace(plan: Plan) -> None:
    """Ask for the building's rows in every hour."""
    plan.hourly_sums += SUMS.values()
    plan.hourly_levels += [r.HEAT_STORED, r.HEAT_INTO_TANK_KW, r.SUN_HEAT_KW]


def flows_of(year: Year, hourly: dict[int, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the flows that apply to one design, as (scenario, hour)."""
    study, series, count = year.study, year.block.series, len(year.block.numbers)
    zeros = np.zeros_like(hourly[r.SUN_HEAT])
    demands = {name: series[name].of_one_design(count) if name in series else zeros for name in DEMAND_ROWS}
    kw = derived(study, {name: hourly[row] for name, row in SUMS.items()}, demands, hourly[r.SUN_HEAT_KW])
    flows = {f"{name}_kw": kw[name] for name in _energies(study)}
    if study.load.deferrable:
        flows["deferrable_kw"] = np.maximum(hourly[r.ADDED] - kw["plant_and_cars"], 0.0)
    if study.heat_tank:
        capacity = np.reshape(study.heat_tank.capacity_kwh, (-1, 1))
        flows["heat_tank_charge_kw"] = np.maximum(hourly[r.HEAT_INTO_TANK_KW], 0.0)
        flows["heat_tank_discharge_kw"] = np.maximum(-hourly[r.HEAT_INTO_TANK_KW], 0.0)
        flows["heat_tank_soc"] = hourly[r.HEAT_STORED] / np.where(capacity > 0, capacity, 1.0)
    return flows


def _total(name: str, long_name: str) -> Metric:
    return Metric("kWh", long_name, lambda totals, _: totals[name], name == "heat_tank_loss_kwh")


def _spread(value: Any) -> Any:
    """Turn a function of the bound study and the totals into one that gives (design, scenario)."""
    return lambda totals, study: value(study, totals) + np.zeros_like(totals["load_kwh"])


def _roof_fraction(study: Any, _: Totals) -> Any:
    roof = study.roof
    on_site = [unit for unit in study.units("pv").values() if unit.off_site is None]
    areas = [unit.rated_kw * roof.pv_m2_per_kw if unit.area_m2 is None else unit.area_m2 for unit in on_site]
    share = (sum(areas) + getattr(study.solar_thermal, "area_m2", 0.0)) * roof.spacing / roof.area_m2
    return np.round(share, 9)  # a roof that is just full is not over its limit


def building_metrics(study: Any) -> dict[str, Metric]:
    """Return the metrics that a building has beyond the electric ones."""
    without_grid = study.grid is None  # then spill is a detail
    metrics = {
        "renewable_energy_ratio": Metric(
            "1", "Renewable energy ratio", _spread(renewable_energy_ratio), without_grid
        ),
        "primary_energy_kwh": Metric(
            "kWh", "Primary energy", _spread(lambda *given: sum(primary_energy_kwh(*given))), without_grid
        ),
        "electricity_kwh": _total("electricity_kwh", "Electricity needed, with plant and cars"),
        "unmet_electricity_kwh": _total("unmet_electricity_kwh", "Unmet electricity"),
    }
    metrics |= {f"{name}_kwh": _total(f"{name}_kwh", text) for name, text in _energies(study).items()}
    for path, (name, units, long_name) in FUELS.items():
        if getattr(study, path) is not None:
            metrics[name] = Metric(units, long_name, _spread(partial(burnt, path=path)))
    for place, name in enumerate(ALLOCATIONS):
        if f"{name}_heat_kwh" in metrics:
            share = _spread(lambda bound, _, at=place: heat_shares(bound)[at])
            metrics[f"{name}_allocation"] = Metric(
                "1", f"Share of heat given to {name.replace('_', ' ')}", share
            )
    if study.roof is not None:
        metrics["roof_fraction"] = Metric("1", "Share of the roof taken", _spread(_roof_fraction))
    return metrics
