"""Run one project year, and name what the kernel has totalled."""

from typing import Any

import numpy as np

from hresflow.config.unit import off_site_units
from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.lanes import Plan, Readings, run
from hresflow.dispatch.stages import LENGTH_EDGES_HOURS
from hresflow.simulation.planning import Year, plan_of

Totals = dict[str, np.ndarray]

RELIABILITY = {"unmet_kwh": r.UNMET, "blackout_hours": r.DARK_HOURS}
RELIABILITY_DETAILS = {
    "still_dark_hours": r.STILL_DARK_HOURS,
    "longest_blackout_hours": r.LONGEST,
    "unmet_ratios": r.UNMET_RATIO,
}
BY_CLOCK = {"blackout_hours": r.DARK_AT, "spilled_kwh": r.SPILLED_AT}


def run_year(year: Year, features: int, patterns: bool = False) -> tuple[Totals, dict[str, np.ndarray]]:
    """Return the totals as (design, scenario), and the patterns if they are asked for."""
    plan = plan_of(year, features)
    names = _rows_by_name(year.study, features)
    plan.totals += names.values()
    if features & has.GRID:
        plan.monthly += [*_rows(r.IMPORTED, plan.periods), *_rows(r.EXPORTED, plan.periods), r.PEAK_KW]
    if patterns:
        plan.patterns = True
        plan.totals += _rows(r.LENGTH_COUNT, len(LENGTH_EDGES_HOURS) - 1)
        plan.monthly += [row for first in BY_CLOCK.values() for row in _rows(first, 24)]
    readings = run(plan)
    totals = {name: readings.totals[row] for name, row in names.items()}
    _add_energies(totals, year, plan.shape)
    _add_use(totals, year.study)
    _count_spells(totals, year.study)
    if features & has.GRID:
        _add_grid(totals, plan, readings)
    if year.study.is_building:
        from hresflow.simulation.building import add_totals

        add_totals(totals, year, readings.totals)
    return totals, _patterns(readings) if patterns else {}


def _rows(row: int, count: int) -> list[int]:
    return [r.of(row, number) for number in range(count)]


def _rows_by_name(study: Any, features: int) -> dict[str, int]:
    detail = bool(features & has.DETAIL)
    names = RELIABILITY | (RELIABILITY_DETAILS if detail else {})
    if features & has.CRITICAL:
        names |= {f"critical_{name}": r.of(row, 1) for name, row in names.items()}
    optional = [
        ("spilled_kwh", r.SPILLED, features & (has.DETAIL | has.GRID)),
        ("fossil_served_kwh", r.FOSSIL_SERVED, detail),
        ("converter_loss_kwh", r.CONVERTER_LOSS, detail and features & has.CONVERTER),
        ("added_kwh", r.ADDED, features & has.ADDED_LOAD),
    ]
    per_unit = [
        (("battery",), "throughput_kwh", r.THROUGHPUT, True),
        (("battery",), "wear", r.WEAR, True),
        (("diesel",), "kwh", r.DIESEL_KWH, True),
        (("diesel",), "hours", r.DIESEL_HOURS, True),
        (("diesel",), "still_hours", r.DIESEL_STILL_HOURS, detail),
        (("pv", "wind"), "own_use_kwh", r.OWN_USE, features & has.OWN_USE),
    ]
    for kinds, name, row, is_there in per_unit:
        paths = [path for kind in kinds for path in study.units(kind)]
        optional += [(f"{path}.{name}", r.of(row, number), is_there) for number, path in enumerate(paths)]
    return names | {name: row for name, row, is_there in optional if is_there}


def _add_energies(totals: Totals, year: Year, shape: tuple[int, int]) -> None:
    """Add the totals that are sums of the kernel's input."""
    loads = {
        name: (year.growth, series)
        for name, series in year.block.series.items()
        if name in ("load", "critical_load")
    }
    for name, (scale, series) in loads.items():
        totals[f"{name}_kwh"] = np.full(shape, scale * series.total)
    for path, (scale, series) in year.sources.items():
        if series.sums is not None:
            totals[f"{path}.kwh"] = np.full(shape, scale * series.total)
    if elsewhere := off_site_units(year.study):
        totals["off_site_kwh"] = sum((totals[f"{path}.kwh"] for path in elsewhere), np.zeros(shape))
    totals["load_kwh"] += totals.get("added_kwh", 0.0)
    # The kernel adds in another order than numpy, which would leave a trace where nothing is served.
    for prefix in ("", "critical_")[: len(loads)]:
        load, unmet = totals[f"{prefix}load_kwh"], totals[f"{prefix}unmet_kwh"]
        totals[f"{prefix}unmet_kwh"] = np.where(unmet > load * (1 - 1e-12), load, unmet)
    totals["served_kwh"] = totals["load_kwh"] - totals["unmet_kwh"]


def _add_use(totals: Totals, study: Any) -> None:
    for path, unit in study.units("diesel").items():
        idle_l = unit.idle_l_per_kw_hour * unit.size_kw * totals[f"{path}.hours"]
        totals[f"{path}.fuel_l"] = idle_l + unit.fuel_l_per_kwh * totals[f"{path}.kwh"]
    for path, unit in study.units("battery").items():
        both_ways_kwh = np.where(unit.capacity_kwh > 0, 2 * unit.capacity_kwh, 1.0)
        totals[f"{path}.cycles"] = totals[f"{path}.throughput_kwh"] / both_ways_kwh
        if unit.rainflow is None:
            totals[f"{path}.wear"][:] = 0.0
        elif unit.rainflow.full_cycles is not None:
            totals[f"{path}.wear"] /= unit.rainflow.full_cycles


def _count_spells(totals: Totals, study: Any) -> None:
    """Count blackouts and starts, as the hours that don't follow one of their kind."""
    spells = [(f"{of}blackouts", f"{of}blackout_hours", f"{of}still_dark_hours") for of in ("", "critical_")]
    spells += [(f"{path}.starts", f"{path}.hours", f"{path}.still_hours") for path in study.units("diesel")]
    for count, hours, following in spells:
        if following in totals:
            totals[count] = totals[hours] - totals.pop(following)


def _add_grid(totals: Totals, plan: Plan, readings: Readings) -> None:
    for name, row in (("import", r.IMPORTED), ("export", r.EXPORTED)):
        monthly = np.stack([readings.monthly[at] for at in _rows(row, plan.periods)], axis=-1)
        totals[f"grid.{name}_kwh"] = monthly
        totals[f"grid_{name}_kwh"] = monthly.reshape(*plan.shape, -1).sum(axis=-1)
    totals["grid.peak_kw"] = readings.monthly[r.PEAK_KW]


def _patterns(readings: Readings) -> dict[str, np.ndarray]:
    lengths = [readings.totals[row] for row in _rows(r.LENGTH_COUNT, len(LENGTH_EDGES_HOURS) - 1)]
    parts = {name: [readings.monthly[row] for row in _rows(first, 24)] for name, first in BY_CLOCK.items()}
    return {
        name: np.stack([np.cumsum(part, axis=1)[:, -1] for part in rows], axis=-1)  # year by year, in order
        for name, rows in (parts | {"blackout_lengths": lengths}).items()
    }
