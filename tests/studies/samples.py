"""Small studies that run in a second or two, and ways to compare their results."""

import copy

import numpy as np
import xarray as xr

from hresflow.config.overrides import override

ISLAND = {
    "name": "small",
    "seed": 3,
    "site": {"weather": "pvlib:703165TY.csv"},
    "load": {"shape": "village", "daily_kwh": 480},
    "pv": {"size_kw": {"min": 0, "max": 300}, "tilt_deg": 40, "cost": {"capital": 1400, "life_years": 25}},
    "wind": {
        "count": {"min": 0, "max": 8},
        "turbine": {"rated_kw": 15, "cut_in_m_s": 3, "rated_m_s": 11, "cut_out_m_s": 25},
        "hub_height_m": 24,
        "cost": {"capital": 70000, "life_years": 20},
    },
    "battery": {"size_kwh": {"min": 0, "max": 1500, "step": 10}, "cost": {"capital": 400, "life_years": 12}},
    "diesel": {
        "size_kw": {"min": 0, "max": 60, "step": 5},
        "fuel_price_per_l": {"normal": {"mean": 1.5, "sd": 0.2}},
        "cost": {"capital": 600, "life_hours": 15000},
    },
    "scenarios": {"search_years": 40, "validation_years": 150},
    "optimize": {
        "minimize": ["npc", "unmet_fraction"],
        "require": [{"metric": "unmet_fraction", "at_most": 0.01, "probability": 0.9}],
        "population": 16,
        "generations": 6,
        "references": False,
    },
}
ONE_DESIGN = {"pv.size_kw": 60, "wind.count": 3, "battery.size_kwh": 200, "diesel.size_kw": 30}


def island(changes=None):
    """A search on sampled years."""
    return override(copy.deepcopy(ISLAND), changes or {})


def fixed(changes=None):
    """One design on sampled years, with nothing required."""
    return island(ONE_DESIGN | {"optimize": None, "scenarios.validation_years": 30} | (changes or {}))


def diesel_only(changes=None):
    """The quickest study: no weather, and nothing drawn."""
    study = {
        "load": {"constant_kw": 10},
        "diesel": {"size_kw": 12, "fuel_price_per_l": 1, "cost": {"capital": 600, "life_years": 20}},
    }
    return override(study, changes or {})


def assert_same(first, second):
    """Hold two stores equal in every group, to the last digit."""
    assert {node.path for node in first.subtree} == {node.path for node in second.subtree}
    for node in first.subtree:
        xr.testing.assert_identical(node.to_dataset().load(), second[node.path].to_dataset().load())


def recommended(results):
    designs = results["designs"].to_dataset()
    return designs.isel(design=np.flatnonzero(designs["recommended"]).item())
