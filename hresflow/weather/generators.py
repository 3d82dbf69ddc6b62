"""The table of generators, and the fit of a whole record."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from hresflow.config.weather import EachVariable, Generator, MonthlyMeans, by_variable
from hresflow.errors import InputError
from hresflow.weather.fit import Fit, Years
from hresflow.weather.record import Record

# Each name's module has `fit(settings, record, variable) -> Fit`, and is imported only when it is used.
MODULES = {
    "persistent": "persistent",
    "record": "replay",
    "weibull_beta": "weibull_beta",
    "arma": "arma",
    "best_fit": "best_fit",
    "noise": "noise",
    "monthly_means": "monthly_means",
    "dufo_lopez": "dufo_lopez",
    "krenzinger": "krenzinger",
}
FROM_MONTHLY_MEANS = ("monthly_means", "dufo_lopez", "krenzinger")
MOST_SUN_LOST = 0.03


@dataclass(frozen=True)
class WeatherModel:
    """The fitted generator of each variable that the record has."""

    generators: dict[str, str]
    fits: dict[str, Fit]
    notes: list[str]
    warnings: list[str]

    def sample(self, seed: int, numbers: np.ndarray) -> Years:
        """Return these scenarios, each variable as (scenario, hour)."""
        made: Years = {}
        for fit in self.fits.values():  # the sun comes first: temperature may follow it
            made |= fit.sampler.sample(seed, numbers, made)
        return made

    def details(self) -> dict[str, Any]:
        """Return each fit's parameters and test results."""
        return {name: {"generator": self.generators[name]} | fit.details for name, fit in self.fits.items()}


def fit_weather(weather: Generator | EachVariable, record: Record | None) -> WeatherModel:
    """Fit each variable of the record with the generator that the study names for it."""
    if record is None:
        return WeatherModel({}, {}, [], [])
    asked = by_variable(weather)
    chosen = {variable: _usable(asked[variable], record) for variable in record.variables}
    fits = {
        variable: import_module(f"hresflow.weather.{MODULES[settings.name]}").fit(settings, record, variable)
        for variable, settings in chosen.items()
    }
    names = {variable: settings.name for variable, settings in chosen.items()}
    notes = _stand_ins(weather, names, record) + [note for fit in fits.values() for note in fit.notes]
    warnings = _flattery(names, fits, record) + _lost_sun(names, record)
    return WeatherModel(names, fits, list(dict.fromkeys(notes)), warnings)


def _usable(settings: Generator, record: Record) -> Generator:
    """Return the generator itself, or the default's stand-in for monthly means."""
    if record.years or settings.name in FROM_MONTHLY_MEANS:
        return settings
    if settings.name != "persistent":
        raise InputError(
            f"scenarios.weather: {settings.name} needs an hourly record, and the site has monthly means. "
            f"Give site.weather an hourly file, or use one of: {', '.join(FROM_MONTHLY_MEANS)}."
        )
    shared = settings.model_dump(include=set(MonthlyMeans.model_fields), exclude_none=True)
    return MonthlyMeans.model_validate(shared | {"name": "monthly_means"})


def _stand_ins(weather: Generator | EachVariable, names: dict[str, str], record: Record) -> list[str]:
    notes = []
    if not record.years and "monthly_means" in names.values():
        notes.append("The site has only monthly means, so its hours are synthetic (generator monthly_means).")
    if isinstance(weather, Generator):
        for variable in (variable for variable in names if variable not in weather.makes):
            notes.append(f"{weather.name} doesn't make {variable}, which comes from {names[variable]}.")
    return notes


def _flattery(names: dict[str, str], fits: dict[str, Fit], record: Record) -> list[str]:
    flatterers = dict.fromkeys(names[variable] for variable, fit in fits.items() if fit.flatters)
    if not flatterers:
        return []
    cure = "Use persistent" if record.years else "Use an hourly record, if one can be had,"
    return [
        f"Weather from {' and '.join(flatterers)} lacks the long dull, calm spells and bad years of real "
        f"weather, so it flatters reliability. {cure} for a design to build."
    ]


def _lost_sun(names: dict[str, str], record: Record) -> list[str]:
    if not record.years or names.get("sun", "record") in ("record", "noise"):
        return []
    ghi = record.series("sun")
    lost = np.maximum(ghi - record.sky.top_w_m2, 0).sum() / max(ghi.sum(), 1.0)
    if lost <= MOST_SUN_LOST:
        return []
    return [
        f"{lost:.0%} of the record's irradiance is more than the sun can give in its hour, and sampled years "
        "leave it out. Check site.latitude, longitude and timezone."
    ]
