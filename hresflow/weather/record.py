"""A site's record as plain arrays, as the generators read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hresflow.errors import InputError
from hresflow.weather.seasonal import monthly_means, ratio
from hresflow.weather.sky import Sky, sky_at

NAMES = {"sun": "ghi_w_m2", "wind": "wind_m_s", "temperature": "temp_c"}
SUN_PARTS = ("dni_w_m2", "dhi_w_m2")


@dataclass(frozen=True)
class Record:
    """Each variable as (year, hour), or as twelve monthly means."""

    values: dict[str, np.ndarray]
    years: tuple[int, ...]  # none for monthly means
    dated: bool
    place: tuple[Any, ...]  # latitude, longitude, UTC offset, altitude

    @classmethod
    def of(cls, dataset: Any) -> "Record":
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
