"""Records and studies for the tests of weather and scenarios."""

from functools import cache
from pathlib import Path

import numpy as np
import pvlib
import xarray as xr

import hresflow
from hresflow.clock import HOURS, weekdays
from hresflow.inputs.gather import Inputs
from hresflow.scenarios.model import fit_scenarios, sample_years

GREENSBORO = {"latitude": 36.1, "longitude": -79.95, "utc_offset_hours": -5.0, "altitude_m": 273.0}
ALMORA = {
    "ghi_kwh_m2_day": [3.395, 4.208, 5.191, 6.311, 6.650, 5.521, 4.277, 4.008, 4.168, 4.635, 4.185, 3.470],
    "wind_m_s": [5.57, 5.69, 6.33, 6.58, 6.47, 5.32, 3.78, 3.22, 4.81, 5.54, 5.93, 5.96],
}


def hourly(first_year=2001, place=GREENSBORO, dated=True, **values):
    """Return a record, a load or a profile, as the readers give it."""
    values = {name: np.array(series, dtype=float).reshape(-1, HOURS) for name, series in values.items()}
    years = first_year + np.arange(len(next(iter(values.values()))))
    coords = {"year": years, "hour": np.arange(HOURS)}
    if "load_kw" in values:
        coords["weekday"] = (("year", "hour"), np.array([weekdays(year).repeat(24) for year in years]))
    variables = {name: (("year", "hour"), series) for name, series in values.items()}
    return xr.Dataset(variables, coords, place | {"dated": dated, "wind_height_m": 10.0})


def monthly(latitude=29.75, longitude=79.67, utc_offset_hours=5.5, **means):
    """Return a record of monthly means."""
    if "ghi_kwh_m2_day" in means:
        means["ghi_w_m2"] = np.array(means.pop("ghi_kwh_m2_day")) * 1000 / 24
    place = {"latitude": latitude, "longitude": longitude, "utc_offset_hours": utc_offset_hours}
    return xr.Dataset({name: ("month", values) for name, values in means.items()}, attrs=place)


@cache
def greensboro():
    """Return the typical year that pvlib installs, as pvlib reads it."""
    table, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    names = {"ghi_w_m2": "ghi", "dni_w_m2": "dni", "dhi_w_m2": "dhi", "wind_m_s": "wind_speed"}
    return hourly(**{ours: table[theirs] for ours, theirs in (names | {"temp_c": "temp_air"}).items()})


@cache
def several_years(count=4):
    """Return a record of different years, from 2001."""
    years = sample(greensboro(), count)
    return hourly(**{name: years[name] for name in greensboro()})


def fit(record, weather="persistent", load=None, files=None, site=None, seed=1):
    """Return the model of a study with this record and these files."""
    study = {"seed": seed, "load": load or {"constant_kw": 1}, "scenarios": {"weather": weather}}
    if record is not None:
        study["site"] = {"weather": "weather.csv"} | (site or {})
    for path in (path for path in files or {} if path.endswith(".profile")):
        kind, *within = path.split(".")[:-1]
        unit = {"size_kw" if kind == "pv" else "count": 1, "profile": "profile.csv"}
        study[kind] = {"units": {within[-1]: unit}} if within else unit
    return fit_scenarios(hresflow.load_study(study), Inputs(record, files or {}))


def sample(record, years, weather="persistent", **keys):
    """Return the first so many scenarios."""
    return sample_years(fit(record, weather, **keys), np.arange(years))
