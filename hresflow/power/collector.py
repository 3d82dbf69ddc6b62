"""Heat from solar collectors, per m², by the quadratic efficiency curve of their test reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.config.pv import PV
from hresflow.errors import InputError
from hresflow.power.base import Prepared, by_row
from hresflow.power.pv import ModelledPV
from hresflow.power.site import is_placed

CURVE_KEYS = ("optical_efficiency", "loss_w_m2_c", "loss_w_m2_c2", "fluid_c")


@dataclass(frozen=True)
class Collector(ModelledPV):
    """A plane in the sun, as a PV array is, that loses heat to the air."""

    def series(self, unit: Any, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
        plane = PV.model_construct(
            model="derating", sky="hay_davies", tilt_deg=unit.tilt_deg, azimuth_deg=unit.azimuth_deg
        )
        light_kw_m2 = super().series(plane, prepared, rows)
        optical, linear, square, fluid_c = by_row(rows, *(getattr(unit, key) for key in CURVE_KEYS)).T[
            ..., None
        ]
        above_air = np.maximum(fluid_c - prepared.arrays[3][rows], 0.0)
        # Where the losses exceed the gain, the pump stands still.
        return np.maximum(optical * light_kw_m2 - 0.001 * above_air * (linear + square * above_air), 0.0)

    def scale(self, unit: Any) -> Any:
        return unit.area_m2

    def pieces(self, unit: Any) -> Any:
        return 1

    def rated_kw(self, unit: Any) -> Any:
        return unit.area_m2 * unit.optical_efficiency


def collector(path: str, inputs: Any) -> Collector:
    """Return the source of a field of collectors, if the record has what it needs."""
    record = inputs.record
    if record is None or not {"ghi_w_m2", "temp_c"} <= set(record):
        raise InputError(f"{path}: needs weather with ghi_w_m2 and temp_c. Give it under `site`.")
    if not is_placed(record):
        raise InputError(f"{path}: needs the sun's position. Give `site.latitude` and `site.longitude`.")
    return Collector(tuple(f"{path}.{key}" for key in ("tilt_deg", "azimuth_deg", *CURVE_KEYS)), False)
