"""From totals to metrics. Prices come from the system, so one operation serves many systems."""

from typing import Any

import numpy as np

from hresflow.economics.breakdown import breakdown, cash_flow
from hresflow.economics.costs import COST_METRICS, cost_metrics
from hresflow.simulation.metrics import operating_metrics
from hresflow.simulation.operate import Operation
from hresflow.simulation.system import Designs, System


def measure(
    system: System,
    operation: Operation,
    designs: Designs,
    numbers: np.ndarray,
    wanted: frozenset[str] | None = None,
) -> dict[str, np.ndarray]:
    """Return each metric as (design, scenario). With several project years, operating ones add that axis."""
    study, names = system.bound(designs, numbers), system.metrics.keys() if wanted is None else wanted
    years = [operation.totals.get(year) or operation.totals[1] for year in system.project_years]
    values = {}
    for name, metric in operating_metrics(study).items():
        if name in names:
            by_year = [metric.value(totals, study) for totals in years]
            values[name] = np.stack(by_year, axis=-1) if len(by_year) > 1 else by_year[0]
    if costs := frozenset(names & COST_METRICS.keys()):
        baseline = operation.baseline and (system.bound_baseline(system.drawn(numbers)), operation.baseline)
        values |= cost_metrics(study, operation.totals, baseline or None, costs)
    return values


def cost_details(
    system: System, operation: Operation, designs: Designs, numbers: np.ndarray
) -> tuple[dict[Any, np.ndarray], dict[str, np.ndarray]]:
    """Return the present values by (component, kind), and the cash flow by kind."""
    study = system.bound(designs, numbers)
    return breakdown(study, operation.totals), cash_flow(study, operation.totals)
