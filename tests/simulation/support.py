"""Systems whose load, PV and wind are arrays given by the test."""

import numpy as np
import xarray as xr

from hresflow import load_study
from hresflow.clock import HOURS, weekdays
from hresflow.inputs.gather import Inputs
from hresflow.scenarios.model import fit_scenarios
from hresflow.simulation.block import make_block
from hresflow.simulation.measure import measure
from hresflow.simulation.operate import operate
from hresflow.simulation.system import prepare
from hresflow.simulation.trace import trace

IDEAL = {"min_soc": 0, "charge_efficiency": 1, "discharge_efficiency": 1}


def years_of(values):
    """A number fills the year, and a short list begins a year that is otherwise zero."""
    if np.ndim(values) == 0:
        return np.full((1, HOURS), float(values))
    values = np.atleast_2d(np.asarray(values, dtype=float))
    return np.pad(values, [(0, 0), (0, HOURS - values.shape[1])])


def as_file(name, values):
    values = years_of(values)
    days = np.tile(np.repeat(weekdays(), 24), (len(values), 1))
    coords = {"year": 2018 + np.arange(len(values)), "weekday": (("year", "hour"), days)}
    attrs = {"dated": False, "notes": [], "warnings": [], "files": {}, "format": "test"}
    return xr.Dataset({name: (("year", "hour"), values)}, coords, attrs)


def system_of(sections, load_kw, pv_kw=None, wind_kw=None, log=None):
    """PV and wind are profiles, of size 1 unless the sections say otherwise."""
    study = sections | {"scenarios": {"weather": "record"} | sections.get("scenarios", {})}
    study["load"] = {"file": "load.csv"} | sections.get("load", {})
    files = {"load.file": as_file("load_kw", load_kw)}
    for kind, size, values in (("pv", "size_kw", pv_kw), ("wind", "count", wind_kw)):
        if values is not None:
            study[kind] = {"profile": "profile.csv"} | sections.get(kind, {size: 1})
            files[f"{kind}.profile"] = as_file("output_kw", values)
    if log is not None:
        files["grid.outage.log"] = as_file("down", log)
    loaded, inputs = load_study(study), Inputs(None, files)
    return prepare(loaded, inputs, fit_scenarios(loaded, inputs))


def metrics_of(system, designs=None, numbers=(0,), wanted=None):
    block, designs = make_block(system, numbers), designs or {}
    return measure(system, operate(system, block, designs, wanted), designs, block.numbers, wanted)


def one_year(*arguments, **keys):
    """The metrics of a system without decisions, in its first scenario."""
    return {name: values[0, 0] for name, values in metrics_of(system_of(*arguments, **keys)).items()}


def flows_of(*arguments, **keys):
    system = system_of(*arguments, **keys)
    return {name: values[0] for name, values in trace(system, make_block(system, [0]), {}).items()}


def rough_years(seed, count=1):
    """Load, PV per kW and wind per turbine, with spells of plenty and of want."""
    rng = np.random.default_rng(seed)
    sun = np.clip(np.sin((np.arange(HOURS) % 24 - 6) * np.pi / 12), 0, None)
    clear, windy = np.repeat(rng.random((2, count, 365)), 24, axis=-1)
    return 4 + 16 * rng.random((count, HOURS)), sun * clear, 12 * (windy * rng.random((count, HOURS))) ** 2
