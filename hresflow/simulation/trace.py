"""One design's hourly flows, read from the same compiled kernel that totals them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hresflow.config.unit import kind_of, off_site_units
from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.lanes import Plan, run
from hresflow.simulation.block import Block
from hresflow.simulation.operate import first_year, run_project, years_to_run
from hresflow.simulation.planning import Year, features_of, plan_of
from hresflow.simulation.series import Lanes
from hresflow.simulation.system import System

FLOWS = {
    "load_kw": ("kW", "Electric load, with all that is added to it"),
    "critical_load_kw": ("kW", "Critical part of the load"),
    "deferrable_kw": ("kW", "Deferrable part of the load"),
    "pv_kw": ("kW", "PV power available"),
    "wind_kw": ("kW", "Wind power available"),
    "diesel_kw": ("kW", "Diesel power"),
    "battery_charge_kw": ("kW", "Battery charge at the terminals"),
    "battery_discharge_kw": ("kW", "Battery discharge at the terminals"),
    "battery_soc": ("1", "State of charge at the hour's end"),
    "converter_loss_kw": ("kW", "Converter loss"),
    "grid_import_kw": ("kW", "Power bought"),
    "grid_export_kw": ("kW", "Power sold"),
    "off_site_kw": ("kW", "Power made and sold off site"),
    "spilled_kw": ("kW", "Power spilled"),
    "unmet_kw": ("kW", "Unmet load"),
    "critical_unmet_kw": ("kW", "Unmet critical load"),
}

# The flows that are a row of the kernel, and the feature that each needs.
ROWS = {
    "deferrable_kw": (r.ADDED, has.DEFERRABLE),
    "converter_loss_kw": (r.CONVERTER_LOSS, has.CONVERTER),
    "spilled_kw": (r.SPILLED, has.DETAIL),
    "unmet_kw": (r.UNMET, has.DETAIL),
    "critical_unmet_kw": (r.of(r.UNMET, 1), has.CRITICAL),
    "grid_import_kw": (r.IMPORT_KW, has.GRID),
    "grid_export_kw": (r.EXPORT_KW, has.GRID),
}
PER_UNIT = {"diesel": (r.DIESEL_KWH,), "battery": (r.THROUGHPUT, r.DISCHARGE_KW)}


def trace(
    system: System, block: Block, design: Mapping[str, Any], project_year: int | None = None
) -> dict[str, np.ndarray]:
    """Return the flows that apply as (scenario, hour), by default in the last project year."""
    features, number = features_of(system.study) | has.DETAIL, project_year or system.project_years[-1]
    lanes = Lanes((1, len(block.numbers)), system.study.seed, block.numbers)
    year = first_year(system, system.bound(design, block.numbers), block, lanes)
    before = tuple(earlier for earlier in years_to_run(system, system.study) if earlier < number)
    year = replace(year, number=number, earlier=run_project(year, before, features).totals)

    plan = plan_of(year, features)
    rows = {name: row for name, (row, feature) in ROWS.items() if features & feature}
    plan.hourly_sums += {*rows.values(), r.ADDED}
    for kind, unit_rows in PER_UNIT.items():
        plan.hourly_sums += [r.of(row, n) for row in unit_rows for n in range(len(year.study.units(kind)))]
    plan.hourly_levels += [r.of(r.STORED, n) for n in range(plan.batteries)]
    if system.study.is_building:
        from hresflow.simulation import building_metrics

        building_metrics.add_to_trace(plan)
    hourly = {row: values[0] for row, values in run(plan).hourly.items()}

    flows = {name: hourly[row] for name, row in rows.items()} | _loads(year) | _stores(year, plan, hourly)
    flows["load_kw"] = flows["load_kw"] + hourly[r.ADDED]
    for path, (scale, series) in year.sources.items():
        output_kw = np.reshape(scale, (-1, 1)) * series.of_one_design(len(block.numbers))
        name = f"{kind_of(path)}_kw"
        flows[name] = flows.get(name, 0.0) + output_kw
        if path in off_site_units(year.study):
            flows["off_site_kw"] = flows.get("off_site_kw", 0.0) + output_kw
    flows = {name: flows[name] for name in FLOWS if name in flows}
    return flows | building_metrics.flows_of(year, hourly) if system.study.is_building else flows


def label_of(flow: str) -> tuple[str, str]:
    """Return the units and long name of any flow."""
    if flow in FLOWS:
        return FLOWS[flow]
    from hresflow.simulation import building_metrics

    return building_metrics.FLOWS[flow]


def _loads(year: Year) -> dict[str, np.ndarray]:
    growth, series, count = np.reshape(year.growth, (-1, 1)), year.block.series, len(year.block.numbers)
    names = [name for name in ("load", "critical_load") if name in series]
    return {f"{name}_kw": growth * series[name].of_one_design(count) for name in names}


def _stores(year: Year, plan: Plan, hourly: dict[int, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the flows of the diesels and of the batteries, each summed over its units."""

    def summed(values: Mapping[int, Any], row: int, count: int) -> Any:
        return sum(values[r.of(row, number)] for number in range(count))

    flows = {}
    if year.study.diesel is not None:
        flows["diesel_kw"] = summed(hourly, r.DIESEL_KWH, plan.diesels)
    if year.study.battery is not None:
        moved, given = (summed(hourly, row, plan.batteries) for row in PER_UNIT["battery"])
        capacity = np.reshape(summed(plan.settings, r.CAPACITY, plan.batteries), (-1, 1))
        flows["battery_charge_kw"], flows["battery_discharge_kw"] = moved - given, given
        flows["battery_soc"] = summed(hourly, r.STORED, plan.batteries) / np.where(
            capacity > 0, capacity, 1.0
        )
    return flows
