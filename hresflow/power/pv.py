"""PV output per kW: light on the tilted plane, cell temperature, and the loss to heat."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.config.pv import MODEL_KEYS, PV, Datasheet
from hresflow.errors import InputError
from hresflow.jit import compiled
from hresflow.power.base import Prepared, Source, by_row, frozen, given, need, positions
from hresflow.power.irradiance import beam_and_diffuse
from hresflow.power.site import STANDARD_WIND_HEIGHT_M, PowerSite, is_placed

ALBEDO = 0.25
NOCT_C = 45.0
TEMPERATURE_COEFFICIENT_PER_C = -0.004
TILT_RANGE_DEG = (10.0, 60.0)  # steep enough for rain to clean it, flat enough for the summer
FAIMAN_STILL_W_M2_C, FAIMAN_PER_M_S = 25.0, 6.84  # Faiman 2008, and pvlib's defaults


@compiled
def _output(
    ghi: np.ndarray,
    dni: np.ndarray,
    dhi: np.ndarray,
    temp_c: np.ndarray,
    wind_m_s: np.ndarray,
    sun: np.ndarray,
    rows: np.ndarray,
    settings: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(rows)):
        year, line = rows[row], settings[row]
        tilt, azimuth, albedo, circumsolar = math.radians(line[0]), math.radians(line[1]), line[2], line[3]
        still_c_per_w, windy_c_per_w, per_m_s = line[4], line[5], line[6]
        voltage_per_c, current_per_c = line[7], line[8]
        east, north, up = (
            math.sin(tilt) * math.sin(azimuth),
            math.sin(tilt) * math.cos(azimuth),
            math.cos(tilt),
        )
        # A level plane gets the measured global irradiance, whatever its parts add up to.
        tilted = 1.0 if tilt > 0 else 0.0
        sky_view, ground_view = (1 + up) / 2, albedo * (1 - up) / 2 + (1 - tilted)
        for hour in range(out.shape[1]):
            beam, diffuse = dni[year, hour], dhi[year, hour]
            incidence = max(east * sun[0, hour] + north * sun[1, hour] + up * sun[2, hour], 0.0)
            near_sun = circumsolar * beam * sun[3, hour]
            sky = diffuse * (near_sun * incidence * sun[4, hour] + max(1 - near_sun, 0.0) * sky_view)
            plane = tilted * (beam * incidence + sky) + ghi[year, hour] * ground_view
            c_per_w = still_c_per_w + windy_c_per_w / (1 + per_m_s * wind_m_s[year, hour])
            above_25 = temp_c[year, hour] + plane * c_per_w - 25
            heat = (1 + voltage_per_c * above_25) * (1 + current_per_c * above_25)
            out[row, hour] = max(0.001 * plane * heat, 0.0)


@dataclass(frozen=True)
class PVSource(Source):
    """What all PV arrays share: their series is per kW."""

    def scale(self, unit: PV) -> Any:
        return unit.rated_kw * unit.derating * unit.output_scale

    def pieces(self, unit: PV) -> Any:
        if unit.modules is not None:
            return unit.modules
        if unit.kw_per_module is None:
            return 1
        return np.ceil(unit.rated_kw / unit.kw_per_module - 1e-9).astype(np.int64)

    def rated_kw(self, unit: PV) -> Any:
        return unit.rated_kw


@dataclass(frozen=True)
class ModelledPV(PVSource):
    """An array whose output follows from the weather. One formula holds all four models."""

    wind_cools: bool  # Faiman's cell temperature, not NOCT

    def prepare(self, site: PowerSite, years: Mapping[str, np.ndarray]) -> Prepared:
        ghi = years["ghi_w_m2"]
        # Where a variable has no effect, its factors are zero and any finite array can stand in.
        wind_m_s = years["wind_m_s"] if self.wind_cools else ghi
        return Prepared(site, (ghi, *beam_and_diffuse(site, years), years.get("temp_c", ghi), wind_m_s))

    def series(self, unit: PV, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
        site = prepared.site
        settings = by_row(rows, *_plane(unit, site), *self._warming(unit, site), *_heat_loss(unit))
        out = np.empty((len(rows), prepared.arrays[0].shape[1]))
        _output(
            *map(frozen, prepared.arrays), frozen(site.plane_terms), positions(rows, prepared), settings, out
        )
        return out

    def _warming(self, unit: PV, site: PowerSite) -> tuple[Any, float, float]:
        """Return a, b and c of the cell's rise above the air for each W/m²: a + b / (1 + c × wind)."""
        if not self.wind_cools:
            return (given(unit.noct_c, NOCT_C) - 20) / 800, 0.0, 0.0
        to_standard_height = (STANDARD_WIND_HEIGHT_M / site.wind_height_m) ** (1 / 7)
        return 0.0, 1 / FAIMAN_STILL_W_M2_C, FAIMAN_PER_M_S / FAIMAN_STILL_W_M2_C * to_standard_height


def _plane(unit: PV, site: PowerSite) -> tuple[Any, Any, Any, bool]:
    """Return tilt, azimuth, albedo, and whether part of the diffuse light comes from near the sun."""
    tilt_deg = given(unit.tilt_deg, float(np.clip(abs(site.latitude), *TILT_RANGE_DEG)))
    azimuth_deg = given(unit.azimuth_deg, 180.0 if site.latitude >= 0 else 0.0)
    hay_davies = unit.model_name == "pvwatts" if unit.sky is None else unit.sky == "hay_davies"
    return tilt_deg, azimuth_deg, given(unit.albedo, ALBEDO), hay_davies


def _heat_loss(unit: PV) -> tuple[Any, float]:
    """Return the relative change for each °C of the voltage and of the current (Hossain 2019, eq. 2.4)."""
    if sheet := unit.datasheet:
        return sheet.voc_v_per_c / sheet.voc_v, sheet.isc_a_per_c / sheet.isc_a
    if unit.model_name == "derating":
        return 0.0, 0.0
    return given(unit.temperature_coefficient_per_c, TEMPERATURE_COEFFICIENT_PER_C), 0.0


def modelled_pv(path: str, unit: PV, inputs: Any) -> ModelledPV:
    """Return the source of an array, if the record has what its model needs."""
    need(inputs.record, "ghi_w_m2", path, f"give `{path}.profile`")
    if not is_placed(inputs.record):
        raise InputError(f"{path}: needs the sun's position. Give `site.latitude` and `site.longitude`.")
    if _heat_loss(unit) != (0, 0):
        need(inputs.record, "temp_c", path, "use `model: derating`, which ignores temperature")
    wind_cools = unit.model_name == "pvwatts" and unit.noct_c is None and "wind_m_s" in inputs.record
    keys = (*MODEL_KEYS, *(f"datasheet.{key}" for key in Datasheet.model_fields))
    return ModelledPV(tuple(f"{path}.{key}" for key in keys), wind_cools)
