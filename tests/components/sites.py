"""Records and outputs for the tests of PV and wind."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pvlib
import xarray as xr

from hresflow.components.output import power_site
from hresflow.components.pv import PV
from hresflow.components.wind import Wind
from hresflow.config.paths import bind

SAND_POINT, GREENSBORO = "703165TY.csv", "723170TYA.CSV"
COLUMNS = {
    "ghi": "ghi_w_m2",
    "dni": "dni_w_m2",
    "dhi": "dhi_w_m2",
    "temp_air": "temp_c",
    "wind_speed": "wind_m_s",
}
PLACE = {
    "latitude": 45.0,
    "longitude": 0.0,
    "utc_offset_hours": 0.0,
    "altitude_m": 0.0,
    "wind_height_m": 10.0,
}


def record(attrs=(), **variables):
    """Return a year in which each variable's values repeat."""
    data = {
        name: (("year", "hour"), np.resize(np.array(it, float), (1, 8760))) for name, it in variables.items()
    }
    return xr.Dataset(data, attrs=PLACE | dict(attrs))


@cache
def typical_year(name):
    table, meta = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / name)
    place = {key: meta[key] for key in ("latitude", "longitude")}
    place |= {"utc_offset_hours": meta["TZ"], "altitude_m": meta["altitude"]}
    return record(place, **{ours: table[theirs] for theirs, ours in COLUMNS.items()})


def prepare(kind, keys, weather, files=None):
    unit = {"pv": PV, "wind": Wind}[kind](**keys)
    source = unit.output_model(kind, SimpleNamespace(record=weather, files=files or {}))
    years = {name: values.to_numpy() for name, values in (weather or {}).items()}
    years |= {
        path: data["output_kw"].to_numpy() for path, data in (files or {}).items() if "output_kw" in data
    }
    return unit, source, source.prepare(power_site(weather), years)


def output_kw(kind, keys, weather, files=None, values=None):
    unit, source, prepared = prepare(kind, keys, weather, files)
    unit = bind(unit, values or {}, kind)
    return unit.multiple * source.series(unit, prepared, np.array([0]))[0]
