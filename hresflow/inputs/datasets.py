"""The variables that readers return, with their units and names."""

from typing import Any

import numpy as np
import xarray as xr

from hresflow.clock import HOURS

VARIABLES = {
    "ghi_w_m2": ("W/m2", "global horizontal irradiance"),
    "dni_w_m2": ("W/m2", "direct normal irradiance"),
    "dhi_w_m2": ("W/m2", "diffuse horizontal irradiance"),
    "wind_m_s": ("m/s", "wind speed"),
    "temp_c": ("degC", "air temperature"),
    "load_kw": ("kW", "load"),
    "output_kw": ("kW", "output per kW of PV, or per turbine"),
    "power_kw": ("kW", "turbine output"),
    "down": ("1", "share of the hour without supply"),
    "year": ("1", "calendar year"),
    "hour": ("1", "hour of the year, in local standard time"),
    "month": ("1", "month of the year"),
    "weekday": ("1", "day of the week, Monday 0"),
}


def variable(name: str, dims: tuple[str, ...], values: Any) -> xr.Variable:
    """Return values with their `units` and `long_name`."""
    units, long_name = VARIABLES[name]
    return xr.Variable(dims, np.ascontiguousarray(values), {"units": units, "long_name": long_name})


def yearly_dataset(years: list[int], values: dict[str, np.ndarray], attrs: dict[str, Any]) -> xr.Dataset:
    """Return a dataset with dimensions (year, hour)."""
    coords = {
        "year": variable("year", ("year",), years),
        "hour": variable("hour", ("hour",), np.arange(HOURS)),
    }
    data = {name: variable(name, ("year", "hour"), array) for name, array in values.items()}
    return xr.Dataset(data, coords, attrs)
