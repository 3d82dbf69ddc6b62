"""The source of power for each PV and wind unit of a study."""

from collections.abc import Callable
from typing import Any

from hresflow.config.unit import kind_of
from hresflow.power.base import Source
from hresflow.power.profile import pv_profile, wind_profile
from hresflow.power.pv import modelled_pv
from hresflow.power.wind import modelled_wind

__all__ = ["Source", "make_source"]

MAKERS: dict[tuple[str, str], Callable[[str, Any, Any], Source]] = {
    ("pv", "model"): modelled_pv,
    ("pv", "profile"): pv_profile,
    ("wind", "model"): modelled_wind,
    ("wind", "profile"): wind_profile,
}


def make_source(path: str, unit: Any, inputs: Any) -> Source:
    """Return a unit's source. It holds all that it needs from `inputs`, so it can travel without them."""
    return MAKERS[kind_of(path), "model" if unit.profile is None else "profile"](path, unit, inputs)
