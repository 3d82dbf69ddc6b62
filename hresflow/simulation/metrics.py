"""The operating metrics: which apply to a study, and how each follows from a year's totals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.paths import column_name
from hresflow.config.unit import off_site_units
from hresflow.economics.costs import COST_METRICS, CURRENCY
from hresflow.economics.money import Totals


class Metric(NamedTuple):
    """An operating metric."""

    units: str
    long_name: str
    value: Callable[[Totals, Any], np.ndarray]  # of the totals and the bound study
    is_detail: bool = False  # whether it needs totals that a search can otherwise do without


def metrics_of(study: Any) -> dict[str, tuple[str, str]]:
    """Return the units and long name of every metric of a study, operating ones first."""
    names = {name: (metric.units, metric.long_name) for name, metric in operating_metrics(study).items()}
    for name, (units, long_name) in COST_METRICS.items():
        if name != "battery_life_years" or study.battery is not None:
            names[name] = units.replace(CURRENCY, study.economics.currency), long_name
    return names


def operating_metrics(study: Any) -> dict[str, Metric]:
    """Return the metrics that are measured in each project year."""
    metrics: dict[str, Metric] = {}
    for table in TABLES:
        metrics |= table(study)
    return metrics


def _ratio(above: Any, below: Any, otherwise: float = np.nan) -> np.ndarray:
    return np.divide(above, below, out=np.full(np.shape(above), float(otherwise)), where=below > 0)


def _sum(*names: str) -> Callable[[Totals, Any], np.ndarray]:
    return lambda totals, _: sum((totals[name] for name in names), np.zeros_like(totals["load_kwh"]))


def _reliability(prefix: str, of: str) -> dict[str, Metric]:
    unmet, load, dark, count = (
        prefix + name for name in ("unmet_kwh", "load_kwh", "blackout_hours", "blackouts")
    )
    longest, ratios = f"{prefix}longest_blackout_hours", f"{prefix}unmet_ratios"
    metrics = {
        "unmet_kwh": Metric("kWh", "Unmet energy", _sum(unmet)),
        "unmet_fraction": Metric("1", "Unmet share of the energy", lambda t, _: _ratio(t[unmet], t[load])),
        "unmet_hourly_ratio": Metric(
            "1", "Mean unmet share of an hour", lambda t, _: t[ratios] / HOURS, True
        ),
        "blackout_hours": Metric("h", "Hours with unmet load", _sum(dark)),
        "blackout_fraction": Metric("1", "Share of hours with unmet load", lambda t, _: t[dark] / HOURS),
        "blackouts": Metric("1", "Number of blackouts", _sum(count), True),
        "longest_blackout_hours": Metric("h", "Longest blackout", _sum(longest), True),
        "mean_blackout_hours": Metric(
            "h", "Mean blackout", lambda t, _: _ratio(t[dark], t[count], 0.0), True
        ),
        "mtbf_hours": Metric(
            "h", "Mean time between blackouts", lambda t, _: _ratio(HOURS - t[dark], t[count], HOURS), True
        ),
        "load_kwh": Metric("kWh", "Load", _sum(load)),
    }
    return {
        prefix + name: metric._replace(long_name=metric.long_name + of) for name, metric in metrics.items()
    }


def _load(study: Any) -> dict[str, Metric]:
    metrics = _reliability("", "") | {"served_kwh": Metric("kWh", "Energy served", _sum("served_kwh"))}
    if study.load.critical is not None or study.load.critical_fraction is not None:
        metrics |= _reliability("critical_", ", critical part")
    return metrics


def _renewable_fraction(totals: Totals, _: Any) -> np.ndarray:
    served_kwh = totals.get("served_electricity_kwh", totals["served_kwh"])
    share = 1 - _ratio(totals["fossil_served_kwh"], served_kwh)
    return np.where(share < 1e-12, 0.0, share)  # two sums in different orders don't quite cancel


def _renewables(study: Any) -> dict[str, Metric]:
    made = _sum(*(f"{path}.kwh" for kind in ("pv", "wind") for path in study.units(kind)))
    return {
        "spilled_kwh": Metric("kWh", "Energy spilled", _sum("spilled_kwh"), True),
        "renewable_fraction": Metric("1", "Renewable share of the energy served", _renewable_fraction, True),
        "penetration": Metric(
            "1",
            "PV and wind over the load",
            lambda t, _: _ratio(made(t, _), t.get("electricity_kwh", t["load_kwh"])),
        ),
    }


# For each kind of unit: the name of the sum over its units, each unit's total, and what it is.
PER_UNIT = [
    ("pv", "pv_kwh", "kwh", "kWh", "PV energy available"),
    ("wind", "wind_kwh", "kwh", "kWh", "Wind energy available"),
    ("diesel", "diesel_kwh", "kwh", "kWh", "Diesel energy"),
    ("diesel", "diesel_hours", "hours", "h", "Diesel running hours"),
    ("diesel", "diesel_starts", "starts", "1", "Diesel starts"),
    ("diesel", "fuel_l", "fuel_l", "L", "Fuel"),
    ("battery", "battery_cycles", "cycles", "1", "Equivalent full battery cycles"),
]


def _bank_cycles(totals: Totals, study: Any) -> np.ndarray:
    units = study.units("battery")
    throughput_kwh = sum(totals[f"{path}.throughput_kwh"] for path in units)
    return _ratio(throughput_kwh, 2 * sum(unit.capacity_kwh for unit in units.values()), 0.0)


def _units(study: Any) -> dict[str, Metric]:
    metrics = {}
    for kind, name, key, units, long_name in PER_UNIT:
        paths, is_detail = list(study.units(kind)), key == "starts"
        if paths:
            value = _bank_cycles if key == "cycles" else _sum(*(f"{path}.{key}" for path in paths))
            metrics[name] = Metric(units, long_name, value, is_detail)
        for path in (path for path in paths if path != kind):
            own_name = f"{long_name}, {path.rpartition('.')[2]}"
            metrics[column_name(f"{path}.{key}")] = Metric(units, own_name, _sum(f"{path}.{key}"), is_detail)
    return metrics


def _connections(study: Any) -> dict[str, Metric]:
    metrics = {}
    if study.converter is not None:
        metrics["converter_loss_kwh"] = Metric("kWh", "Converter loss", _sum("converter_loss_kwh"), True)
    if study.grid is not None:
        metrics["grid_import_kwh"] = Metric("kWh", "Energy bought", _sum("grid_import_kwh"))
        metrics["grid_export_kwh"] = Metric("kWh", "Energy sold", _sum("grid_export_kwh"))
        metrics["grid_peak_kw"] = Metric("kW", "Highest import", lambda t, _: t["grid.peak_kw"].max(axis=-1))
    if off_site_units(study):
        metrics["off_site_kwh"] = Metric("kWh", "Energy made and sold off site", _sum("off_site_kwh"))
    return metrics


def _building(study: Any) -> dict[str, Metric]:
    if not study.is_building:
        return {}
    from hresflow.simulation.building_metrics import building_metrics

    return building_metrics(study)


TABLES = [_load, _renewables, _units, _connections, _building]
