"""A site's record as plain arrays, and the most that the sun can deliver there in each hour."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hresflow.errors import InputError
from hresflow.sun import sun_at
from hresflow.weather.seasonal import monthly_means, ratio

if TYPE_CHECKING:
    import xarray as xr

TURN_PER_HOUR = 2 * np.pi / 24
POINTS_PER_HOUR = 12

NAMES = {"sun": "ghi_w_m2", "wind": "wind_m_s", "temperature": "temp_c"}
SUN_PARTS = ("dni_w_m2", "dhi_w_m2")


@dataclass(frozen=True)
class Sky:
    """Arrays of 8,760 values."""

    top_w_m2: np.ndarray  # the hour's mean above the atmosphere: the physical limit
    clear_w_m2: np.ndarray  # a cloudless hour's shape; generators fit its height to the record
    cos_zenith: np.ndarray  # at mid-hour; 0 while the sun is down


def sky_at(latitude: float, longitude: float, utc_offset_hours: float, altitude_m: float = 0.0) -> Sky:
    """Return the limits of irradiance at a site. Hours of sunrise and sunset count their lit part."""
    sun = sun_at(latitude, longitude, utc_offset_hours, altitude_m)
    middle = np.cos(np.radians(sun.zenith_deg))
    height = np.maximum(_within_the_hour(middle), 0)
    top = sun.extra_w_m2 * height
    # Haurwitz's form, eased at the horizon, where diffuse light keeps a real sky brighter.
    clear = 0.81 * top * np.exp(-0.057 / (height + 0.05))
    return Sky(top.mean(axis=0), clear.mean(axis=0), np.maximum(middle, 0))


def _within_the_hour(middle: np.ndarray) -> np.ndarray:
    """Return the zenith's cosine in steps through each hour. It is a sinusoid, so three hours fix it."""
    after, before = np.roll(middle, -1), np.roll(middle, 1)
    odd = (after - before) / (2 * np.sin(TURN_PER_HOUR))
    even = (after + before - 2 * middle) / (2 * (1 - np.cos(TURN_PER_HOUR)))
    angle = TURN_PER_HOUR * ((np.arange(POINTS_PER_HOUR)[:, None] + 0.5) / POINTS_PER_HOUR - 0.5)
    return middle + odd * np.sin(angle) + even * (1 - np.cos(angle))


@dataclass(frozen=True)
class SiteRecord:
    """Each variable as (year, hour), or as twelve monthly means."""

    values: dict[str, np.ndarray]
    years: tuple[int, ...]  # none for monthly means
    dated: bool
    place: tuple[Any, ...]  # latitude, longitude, UTC offset, altitude

    @classmethod
    def of(cls, dataset: "xr.Dataset") -> "SiteRecord":
        """Read the Dataset that `read_weather` returns."""
        hourly = "hour" in dataset.dims
        order = ("year", "hour") if hourly else ("month",)
        values = {
            name: np.ascontiguousarray(dataset[name].transpose(*order).values, dtype=float)
            for name in (*NAMES.values(), *SUN_PARTS)
            if name in dataset
        }
        years = tuple(int(year) for year in dataset["year"].values) if hourly else ()
        place = tuple(map(dataset.attrs.get, ("latitude", "longitude", "utc_offset_hours", "altitude_m")))
        return cls(values, years, bool(dataset.attrs.get("dated")), place)

    @property
    def variables(self) -> list[str]:
        """Which of sun, wind and temperature it has."""
        return [variable for variable, name in NAMES.items() if name in self.values]

    @cached_property
    def sky(self) -> Sky:
        """The limits of irradiance at the site."""
        latitude, longitude, offset_hours, altitude_m = self.place
        if latitude is None or longitude is None:
            raise InputError("site: sampling irradiance needs the sun's path. Give latitude and longitude.")
        offset_hours = round(longitude / 15) if offset_hours is None else offset_hours
        return sky_at(latitude, longitude, offset_hours, altitude_m or 0.0)

    def series(self, variable: str) -> np.ndarray:
        """Return one variable's values."""
        return self.values[NAMES[variable]]

    def monthly(self, variable: str) -> np.ndarray:
        """Return one variable's twelve monthly means."""
        return monthly_means(self.series(variable)) if self.years else self.series(variable)

    def clearness(self) -> np.ndarray:
        """Return irradiance as a share of that above the atmosphere; 0 at night."""
        return np.clip(ratio(self.series("sun"), self.sky.top_w_m2), 0, 1)
