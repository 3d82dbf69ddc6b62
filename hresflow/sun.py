"""Where the sun is in each hour of the year."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hresflow.clock import HOURS, PLAIN_YEAR


@dataclass(frozen=True)
class Sun:
    """The sun at mid-hour, as arrays of 8,760 values. They are shared: never write to them."""

    zenith_deg: np.ndarray
    apparent_zenith_deg: np.ndarray  # with refraction
    azimuth_deg: np.ndarray  # clockwise from north
    extra_w_m2: np.ndarray  # above the atmosphere, facing the sun


@lru_cache(maxsize=16)
def sun_at(latitude: float, longitude: float, utc_offset_hours: float, altitude_m: float = 0.0) -> Sun:
    """Return the sun's path over a site, by pvlib's solar position algorithm."""
    import pandas as pd
    from pvlib import irradiance, solarposition

    local = pd.date_range(f"{PLAIN_YEAR}-01-01 00:30", periods=HOURS, freq="h")
    utc = (local - pd.Timedelta(hours=utc_offset_hours)).tz_localize("UTC")
    position = solarposition.get_solarposition(utc, latitude, longitude, altitude_m)
    return Sun(
        zenith_deg=np.array(position["zenith"]),
        apparent_zenith_deg=np.array(position["apparent_zenith"]),
        azimuth_deg=np.array(position["azimuth"]),
        extra_w_m2=np.array(irradiance.get_extra_radiation(local)),
    )
