"""Sources whose hourly output comes from a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.power.base import Prepared, Source
from hresflow.power.pv import PVSource
from hresflow.power.site import PowerSite
from hresflow.power.wind import WindSource


@dataclass(frozen=True)
class Profile(Source):
    """A source whose series is sampled with the weather."""

    key: str  # the profile's name among the sampled years

    def prepare(self, site: PowerSite, years: Mapping[str, np.ndarray]) -> Prepared:
        return Prepared(site, (years[self.key],))

    def series(self, unit: Any, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
        return prepared.arrays[0][rows]


@dataclass(frozen=True)
class PVProfile(Profile, PVSource):
    """Output per kW."""


@dataclass(frozen=True)
class WindProfile(Profile, WindSource):
    """Output per turbine."""


def pv_profile(path: str, unit: Any, inputs: Any) -> Source:
    """Return the source of an array with a profile."""
    return PVProfile(shape_paths=(), key=f"{path}.profile")


def wind_profile(path: str, unit: Any, inputs: Any) -> Source:
    """Return the source of turbines with a profile, whose highest hour counts as their rating."""
    key = f"{path}.profile"
    return WindProfile(shape_paths=(), key=key, peak=float(inputs.files[key]["output_kw"].max()))
