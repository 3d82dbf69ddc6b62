"""Keys that let studies share work: equal when the work is equal, whatever else differs."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from hresflow.config.fingerprint import fingerprint
from hresflow.config.numbers import Decision
from hresflow.config.section import Section
from hresflow.config.unit import all_units, kind_of, off_site_units
from hresflow.economics.tariff import period_prices
from hresflow.simulation.ageing import ages

PRICE_KEYS = {"cost", "existing", "fuel_price_per_l", "co2_kg_per_l", "off_site", "fleet", "distance_km"}
FUEL_ENDINGS = ("_per_m3", "_per_t", "_per_t_km")  # of the keys of a boiler's fuel


def key_of(*parts: Any) -> str:
    """Return a short hash of the content of sections, dataclasses and arrays."""
    return fingerprint(_content(parts))


def _content(part: Any) -> Any:
    if isinstance(part, Decision):
        return "decision"  # a design gives its value, so its bounds don't matter
    if is_dataclass(part) and not isinstance(part, type):
        return [type(part).__name__, [_content(getattr(part, field.name)) for field in fields(part)]]
    if isinstance(part, Section | dict):
        return [[str(name), _content(value)] for name, value in dict(part).items()]
    if isinstance(part, list | tuple):
        return [_content(item) for item in part]
    if callable(part) and hasattr(part, "__qualname__"):
        return part.__qualname__
    return _content(vars(part)) if hasattr(part, "__dict__") and not isinstance(part, np.ndarray) else part


def what_steers_dispatch(study: Any) -> list[Any]:
    """Return all of a study that can change its totals, apart from what its blocks hold."""
    units = {path: _of_unit(study, path, unit) for path, unit in all_units(study).items()}
    building = study.is_building, study.petrol_cars is None, list(off_site_units(study))
    return [study.seed, units, study.dispatch, study.load.growth_per_year, study.load.deferrable, building]


def _of_unit(study: Any, path: str, unit: Any) -> list[Any]:
    if path == "grid":
        selling = [price >= 0 if isinstance(price, float) else price for price in period_prices(unit)[1]]
        limits = unit.import_limit_kw, unit.export_limit_kw
        return [
            limits,
            unit.outage,
            unit.net_metering or all(it is True for it in selling) or selling,
            unit.pays_on_own_use,
        ]
    parts: list[Any] = [
        {key: value for key, value in unit if key not in PRICE_KEYS and not key.endswith(FUEL_ENDINGS)}
    ]
    if ages(unit):
        lives = [getattr(unit.cost, key, None) for key in ("life_years", "life_cycles")]
        parts += [lives, unit.existing, study.economics.years]
    if kind_of(path) == "diesel" and len(study.units("diesel")) > 1:
        parts += [
            unit.fuel_price_per_l,
            [getattr(unit.cost, key, 0.0) for key in ("om_per_hour", "om_per_kwh")],
        ]
    return parts
