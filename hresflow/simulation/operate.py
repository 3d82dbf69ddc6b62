"""Dispatch designs through a block of years."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hresflow.config import paths
from hresflow.config.unit import off_site_units
from hresflow.dispatch import features as has
from hresflow.dispatch.stages import LENGTH_EDGES_HOURS
from hresflow.economics.costs import BASELINE_METRICS
from hresflow.economics.money import Totals
from hresflow.simulation import ageing
from hresflow.simulation.block import Block, Supply, make_block, supply_of
from hresflow.simulation.metrics import operating_metrics
from hresflow.simulation.planning import Year, features_of
from hresflow.simulation.series import Lanes, Series
from hresflow.simulation.system import Designs, System, as_columns, count_of
from hresflow.simulation.totals import run_year

__all__ = ["LENGTH_EDGES_HOURS", "Operation", "operate", "operate_series"]


@dataclass(frozen=True)
class Operation:
    """What dispatch gave, before any price. Where nothing grows or ages, year 1 stands for all."""

    totals: dict[int, Totals]  # by project year
    baseline: dict[int, Totals] | None = None
    patterns: dict[str, np.ndarray] = field(default_factory=dict)

    def __sizeof__(self) -> int:
        """Let a scheduler see what it weighs."""
        return sum(values.nbytes for totals in self.totals.values() for values in totals.values())


def operate(
    system: System,
    block: Block,
    designs: Designs,
    wanted: frozenset[str] | None = None,
    patterns: bool = False,
) -> Operation:
    """Return the totals of these designs. With `wanted`, only those that these metrics need."""
    drawn = system.drawn(block.numbers)
    lanes = Lanes(
        (count_of(designs), len(block.numbers)),
        system.study.seed,
        block.numbers,
        _needs_energy(system, wanted),
    )
    year = first_year(system, paths.bind(system.study, drawn | as_columns(designs)), block, lanes)
    detail = has.DETAIL if patterns or _needs_detail(system, wanted) else 0
    operation = run_project(
        year, years_to_run(system, system.study), features_of(system.study) | detail, patterns
    )
    if wanted is not None and not wanted & BASELINE_METRICS:
        return operation
    return replace(operation, baseline=_baseline(system, block, drawn, lanes))


def operate_series(system: System, designs: Designs, supply_kw: np.ndarray, load_kw: np.ndarray) -> Operation:
    """Return the totals of one year with this PV and wind output, (design, hour), and this load, (hour,).

    Nothing fails at random, and uncertain numbers have their means. Sources share the supply by their
    rated power, and scenario 0 gives the weekdays and each hour's critical share of the load.
    """
    block, count = make_block(system, [0]), count_of(designs)
    loads = {"load": Series.of(load_kw[None])}
    if "critical_load" in block.series:
        share = block.series["critical_load"].of_one_design(1) / np.maximum(block.load_kw, 1e-30)
        loads["critical_load"] = Series.of(share * load_kw)
    block = replace(block, series=block.series | loads)
    means = {path: law.mean() for path, law in system.distributions.items()}
    study, lanes = paths.bind(system.study, means | as_columns(designs)), Lanes((count, 1), 0, None)
    supply = _shared_out(system, study, Series.of(supply_kw, np.arange(count)[:, None]))
    year, features = Year(study, block, supply, lanes, 1, {}), features_of(system.study) | has.DETAIL
    operation = run_project(year, years_to_run(system, system.study), features)
    return replace(operation, baseline=_baseline(system, block, means, lanes))


def first_year(system: System, study: Any, block: Block, lanes: Lanes) -> Year:
    """Return project year 1 of a bound study."""
    return Year(study, block, supply_of(system, study, block, lanes), lanes, 1, {})


def years_to_run(system: System, study: Any) -> tuple[int, ...]:
    """Return the project years that differ for an unbound study."""
    return system.project_years if ageing.changes(study) else (1,)


def run_project(first: Year, years: tuple[int, ...], features: int, patterns: bool = False) -> Operation:
    """Run these project years in order. Patterns are those of the last."""
    totals: dict[int, Totals] = {}
    found: dict[str, np.ndarray] = {}
    for number in years:
        year = replace(first, number=number, earlier=dict(totals))
        totals[number], found = run_year(year, features, patterns and number == years[-1])
    return Operation(totals, patterns=found)


def _needs_detail(system: System, wanted: frozenset[str] | None) -> bool:
    metrics = operating_metrics(system.study)
    return wanted is None or any(metrics[name].is_detail for name in wanted & metrics.keys())


def _needs_energy(system: System, wanted: frozenset[str] | None) -> bool:
    """Return whether a metric or a price needs the yearly energy of a PV or wind unit."""
    study = system.study
    if wanted is None or any(name.startswith(("pv_", "wind_", "penetration")) for name in wanted):
        return True
    if study.is_building or off_site_units(study):
        return True
    upkeep = [
        getattr(unit.cost, "om_per_kwh", 0) for unit in (study.units("pv") | study.units("wind")).values()
    ]
    return any(map(ageing.is_used, upkeep)) or getattr(study.grid, "feed_in", None) is not None


def _baseline(system: System, block: Block, drawn: dict[str, Any], lanes: Lanes) -> Any:
    if system.baseline is None:
        return None
    alone = replace(lanes, shape=(1, len(block.numbers)))
    year = first_year(system, system.bound_baseline(drawn), block, alone)
    return run_project(year, years_to_run(system, system.baseline), features_of(system.baseline)).totals


def _shared_out(system: System, study: Any, series: Series) -> Supply:
    units = study.units("pv") | study.units("wind")
    rated_kw = {path: system.sources[path].rated_kw(unit) + 1e-30 for path, unit in units.items()}
    return {path: (kw / sum(rated_kw.values()), series) for path, kw in rated_kw.items()}
