"""Give each size written as `auto` its bounds, from the study's load and resource."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hresflow.config import paths
from hresflow.config.numbers import Decision
from hresflow.config.study import Study
from hresflow.config.unit import all_units, kind_of
from hresflow.inputs.gather import Inputs
from hresflow.power.site import power_site
from hresflow.power.sources import make_source
from hresflow.scenarios.model import ScenarioModel, sample_years
from hresflow.search import bounds, rules
from hresflow.studies.years import FIRST_SEARCH_YEAR

YEARS = 10
# A rotor's hub rises with it, so its output is reckoned at one size: a hub of 12 m, as in Maheri's eq. 40.
PROBES = {"rotor_radius_m": 4.0, "swept_area_m2": math.pi * 4.0**2}


def resolve_bounds(study: Study, inputs: Inputs, model: ScenarioModel) -> tuple[Study, list[str]]:
    """Return the study with a range in place of each `auto`, and a note on each range."""
    unknown = {path: decision for path, decision in paths.decisions(study).items() if decision.auto}
    if not unknown:
        return study, []
    years = sample_years(model, np.arange(YEARS) + FIRST_SEARCH_YEAR)
    probe = paths.bind(study, central_values(study))
    load_kw, found = years["load_kw"] * final_growth(study), {}
    for path, decision in unknown.items():
        top = _upper_bound(path, probe, inputs, years, load_kw)
        if decision.step and top > 1e6:
            raise study.document.refusal([(path, "would need over a million units. Give `min` and `max`.")])
        top = bounds.rounded_up(math.ceil(top) if decision.step else top)
        found[path] = replace(decision, max=top, auto=False)
    notes = [f"{path}: `auto` became 0 to {decision.max:,.10g}." for path, decision in found.items()]
    return paths.bind(study, found), notes


def final_growth(study: Study) -> float:
    """Return the project's highest load over its first year's."""
    study = paths.bind(study, central_values(study))
    return float(max(1.0, (1 + study.load.growth_per_year) ** (study.economics.years - 1)))


def central_values(study: Study) -> dict[str, Any]:
    """Return a plain value for all that is open: an uncertain number's mean, and a decision's middle."""
    means = {path: law.mean() for path, law in paths.distributions(study).items()}
    return means | {path: _middle(path, decision) for path, decision in paths.decisions(study).items()}


def _middle(path: str, decision: Decision) -> Any:
    if decision.auto:
        return PROBES.get(path.rpartition(".")[2], 1.0)
    levels = decision.levels()
    return (decision.min + decision.max) / 2 if levels is None else levels[len(levels) // 2].item()


def _upper_bound(path: str, probe: Study, inputs: Inputs, years: Any, load_kw: np.ndarray) -> float:
    at, _, key = path.rpartition(".")
    unit = all_units(probe)[at]
    if kind_of(at) == "battery":
        usable = max(unit.max_soc - unit.min_soc, 0.01)
        nominal = rules.nominal_kwh(bounds.storage_kwh(load_kw), usable, unit.discharge_efficiency)
        return float(nominal / unit.capacity_kwh)
    if kind_of(at) not in ("pv", "wind"):
        return bounds.power_kw(load_kw)
    source = make_source(at, unit, inputs)
    series = source.series(unit, source.prepare(power_site(inputs.record), years), np.arange(YEARS))
    discount = bounds.WIND_DISCOUNT if kind_of(at) == "wind" else 1.0
    multiple = bounds.source_multiple(load_kw, series * source.scale(unit) * discount)
    return getattr(unit, key) * (math.sqrt(multiple) if key == "rotor_radius_m" else multiple)
