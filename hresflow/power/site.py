"""What PV and wind need to know of a site, as plain numbers that can travel to workers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.sun import sun_at

STANDARD_WIND_HEIGHT_M = 10.0

# pvlib's guards against dividing by the height of a low sun.
LEAST_COS_FOR_CLEARNESS = 0.065
LEAST_COS_FOR_CIRCUMSOLAR = 0.01745
LARGEST_ZENITH_FOR_BEAM_DEG = 87.0


@dataclass(frozen=True)
class PowerSite:
    """A site's place and heights. The sun's terms are None without irradiance or a place."""

    latitude: float = 0.0
    altitude_m: float = 0.0
    wind_height_m: float = STANDARD_WIND_HEIGHT_M
    # (2, hour): 1 / horizontal irradiance above the air; 1 / cos(zenith), or 0 for a sun too low for beam
    split_terms: np.ndarray | None = None
    # (5, hour): the sun's direction east, north and up; 1 / irradiance above the air; 1 / cos(zenith)
    plane_terms: np.ndarray | None = None


def is_placed(record: Any) -> bool:
    """Return whether a record says enough to place the sun."""
    return all(record.attrs.get(key) is not None for key in ("latitude", "longitude", "utc_offset_hours"))


def power_site(record: Any) -> PowerSite:
    """Return the site of a weather record. A study whose sources are all profiles has no record."""
    if record is None:
        return PowerSite()
    attrs = record.attrs
    altitude_m = float(attrs.get("altitude_m") or 0.0)
    wind_height_m = float(attrs.get("wind_height_m") or STANDARD_WIND_HEIGHT_M)
    if "ghi_w_m2" not in record or not is_placed(record):
        return PowerSite(altitude_m=altitude_m, wind_height_m=wind_height_m)
    sun = sun_at(attrs["latitude"], attrs["longitude"], attrs["utc_offset_hours"], altitude_m)
    return PowerSite(
        float(attrs["latitude"]), altitude_m, wind_height_m, _split_terms(sun), _plane_terms(sun)
    )


def _split_terms(sun: Any) -> np.ndarray:
    up = np.cos(np.radians(sun.zenith_deg))
    per_up = np.divide(1.0, up, out=np.zeros_like(up), where=sun.zenith_deg <= LARGEST_ZENITH_FOR_BEAM_DEG)
    return np.array([1 / (sun.extra_w_m2 * np.maximum(up, LEAST_COS_FOR_CLEARNESS)), per_up])


def _plane_terms(sun: Any) -> np.ndarray:
    zenith, azimuth = np.radians(sun.apparent_zenith_deg), np.radians(sun.azimuth_deg)
    east, north, up = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    return np.array([east, north, up, 1 / sun.extra_w_m2, 1 / np.maximum(up, LEAST_COS_FOR_CIRCUMSOLAR)])
