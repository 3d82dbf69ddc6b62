"""Where the money goes: by component, and by year."""

from typing import Any

import numpy as np

from hresflow.economics.accounts import cost_items
from hresflow.economics.money import Operation, shape_of


def breakdown(study: Any, operation: Operation) -> dict[tuple[str, str], np.ndarray]:
    """Return the present value of each (component, kind of cost), as (design, scenario). They sum to npc."""
    economics, zeros = study.economics, np.zeros(shape_of(operation))
    values: dict[tuple[str, str], np.ndarray] = {}
    for item in cost_items(study, operation):
        key = item.path, item.kind
        values[key] = values.get(key, zeros) + item.present(economics.real_rate, economics.years)
    return values


def cash_flow(study: Any, operation: Operation) -> dict[str, np.ndarray]:
    """Return each kind of cost in today's money, undiscounted, as (design, scenario, year from 0)."""
    years = study.economics.years
    zeros = np.zeros((*shape_of(operation), years + 1))
    flows: dict[str, np.ndarray] = {}
    for item in cost_items(study, operation):
        flows[item.kind] = flows.get(item.kind, zeros) + item.flow(years)
    return flows
