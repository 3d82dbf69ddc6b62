"""Wind output: the record's wind lifted to the hub, in the site's air, through a power curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.config.wind import AIR_KEYS, ROTOR_KEYS, Wind
from hresflow.errors import InputError
from hresflow.power.base import Prepared, Source, by_row, frozen, given, need, positions
from hresflow.power.curves import STANDARD_AIR_KG_M3, Curve
from hresflow.power.site import PowerSite
from hresflow.power.turbines import CURVES

SHEAR_EXPONENT = 1 / 7
DRY_AIR_J_KG_K = 287.05
LEAST_HEIGHT_FOR_LOG_LAW_M = 2.0  # every roughness length lies below it


@dataclass(frozen=True)
class WindSource(Source):
    """What all turbines share."""

    peak: float  # the series' rated value

    def scale(self, unit: Wind) -> Any:
        return _multiple(unit) * unit.derating * unit.output_scale

    def pieces(self, unit: Wind) -> Any:
        return unit.turbines

    def rated_kw(self, unit: Wind) -> Any:
        return _multiple(unit) * self.peak


def _multiple(unit: Wind) -> Any:
    """Return turbines, m² or rated kW: whichever the series is per."""
    return unit.size * given(unit.turbine and unit.turbine.rated_kw, 1.0)


@dataclass(frozen=True)
class ModelledWind(WindSource):
    """Turbines whose output follows from the weather."""

    curve: Curve
    density_from_site: bool

    def prepare(self, site: PowerSite, years: Mapping[str, np.ndarray]) -> Prepared:
        wind_m_s = years["wind_m_s"]
        if not self.density_from_site:
            return Prepared(site, (wind_m_s, wind_m_s))
        density = air_density_kg_m3(years["temp_c"], site.altitude_m)
        return Prepared(site, (wind_m_s, wind_m_s * np.cbrt(density / STANDARD_AIR_KG_M3)))

    def series(self, unit: Wind, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
        lifts = _lifts(unit, prepared.site.wind_height_m, rows)
        out = np.empty((len(rows), prepared.arrays[0].shape[1]))
        assert unit.turbine is not None
        self.curve.fill(unit.turbine, (*map(frozen, prepared.arrays), positions(rows, prepared), lifts), out)
        return out


def air_density_kg_m3(temp_c: Any, altitude_m: float) -> Any:
    """Return the density of dry air at the standard atmosphere's pressure."""
    pressure_pa = 101_325 * (1 - 2.25577e-5 * altitude_m) ** 5.25588
    return pressure_pa / (DRY_AIR_J_KG_K * (temp_c + 273.15))


def _lifts(unit: Wind, record_m: float, rows: np.ndarray) -> np.ndarray:
    """Return each row's factor from the record's wind to the hub's, and to its equal in standard air."""
    table = by_row(
        rows,
        given(unit.hub_m, record_m),
        given(unit.shear_exponent, SHEAR_EXPONENT),
        given(unit.roughness_m, 0.0),
        given(unit.air_density_kg_m3, STANDARD_AIR_KG_M3),
    )
    # Row by row: numpy's logs and powers may round differently with the layout of their arrays.
    return np.array([_lift(record_m, *line) for line in table.tolist()]).reshape(-1, 2)


def _lift(record_m: float, hub_m: float, exponent: float, roughness_m: float, density: float) -> list[float]:
    if roughness_m:
        lift = math.log(hub_m / roughness_m) / math.log(record_m / roughness_m)
    else:
        lift = (hub_m / record_m) ** exponent
    return [lift, lift * math.cbrt(density / STANDARD_AIR_KG_M3)]


def modelled_wind(path: str, unit: Any, inputs: Any) -> ModelledWind:
    """Return the source of some turbines, if the record has what they need."""
    need(inputs.record, "wind_m_s", path, f"give `{path}.profile`")
    if unit.air_density_from_site:
        need(inputs.record, "temp_c", path, "give `air_density_kg_m3` in place of `air_density_from_site`")
    height_m = inputs.record.attrs.get("wind_height_m") or math.inf
    if unit.roughness_m is not None and height_m < LEAST_HEIGHT_FOR_LOG_LAW_M:
        raise InputError(
            f"{path}.roughness_m: the logarithmic law needs wind from 2 m or higher, not {height_m:g} m. "
            "Check `site.wind_height_m`, or use `shear_exponent`."
        )
    curve = CURVES[unit.turbine.form](f"{path}.turbine", unit.turbine, inputs.files)
    height_keys = (*ROTOR_KEYS, "tip_clearance_m") if unit.hub_height_m is None else ("hub_height_m",)
    keys = (*height_keys, *AIR_KEYS, *(f"turbine.{key}" for key in curve.shape_keys))
    return ModelledWind(tuple(f"{path}.{key}" for key in keys), curve.peak, curve, unit.air_density_from_site)
