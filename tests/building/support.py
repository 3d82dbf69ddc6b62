"""Buildings whose weather and demands are arrays given by the test."""

import numpy as np
import xarray as xr

from hresflow import load_study
from hresflow.clock import HOURS
from hresflow.inputs.gather import Inputs
from hresflow.scenarios.model import fit_scenarios
from hresflow.simulation.block import make_block
from hresflow.simulation.system import prepare
from hresflow.simulation.trace import trace
from tests.simulation.support import as_file, metrics_of, years_of

PLACE = {"latitude": 50.0, "longitude": -90.0, "utc_offset_hours": -6.0, "dated": False}
LEVEL_COLLECTOR = {"tilt_deg": 0, "optical_efficiency": 1, "loss_w_m2_c": 0, "loss_w_m2_c2": 0}


def building(sections, temp_c=0, ghi_w_m2=0, **series):
    """A system on a grid, without electric load. Each of `series` is the file of a demand, or a profile."""
    study = {"load": {"constant_kw": 0}, "grid": {}, "scenarios": {"weather": "record"}} | sections
    files = {}
    for name, values in series.items():
        if name in ("pv", "wind"):
            study[name] = {"profile": "profile.csv"} | sections[name]
            files[f"{name}.profile"] = as_file("output_kw", values)
        else:
            study[name] = {"file": "demand.csv"} | sections.get(name, {})
            files[f"{name}.file"] = as_file("load_kw", values)
    weather = np.broadcast_arrays(years_of(temp_c), years_of(ghi_w_m2))
    variables = {
        name: (("year", "hour"), it) for name, it in zip(("temp_c", "ghi_w_m2"), weather, strict=True)
    }
    record = xr.Dataset(variables, {"year": np.arange(len(weather[0])), "hour": np.arange(HOURS)}, PLACE)
    loaded, inputs = load_study(study), Inputs(record, files)
    return prepare(loaded, inputs, fit_scenarios(loaded, inputs))


def year(*arguments, **keys):
    return {name: values[0, 0] for name, values in metrics_of(building(*arguments, **keys)).items()}


def hours(*arguments, **keys):
    system = building(*arguments, **keys)
    return {name: values[0] for name, values in trace(system, make_block(system, [0]), {}).items()}
