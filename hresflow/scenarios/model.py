"""Fit a study's weather and load once, then sample any year by its number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.config.numbers import Distribution
from hresflow.config.study import DEMANDS
from hresflow.config.weather import by_variable
from hresflow.scenarios.load import LoadModel, fit_load
from hresflow.scenarios.profiles import ProfileModel, fit_profiles
from hresflow.scenarios.values import drawn
from hresflow.weather.fit import Years
from hresflow.weather.generators import WeatherModel, fit_weather
from hresflow.weather.record import SUN_PARTS, Record

SCALED = {"site.sun_scale": ("ghi_w_m2", *SUN_PARTS), "site.wind_scale": ("wind_m_s",)}

# The units and long name of what `sample_years` returns, profiles apart.
SAMPLED = {
    "ghi_w_m2": ("W/m2", "global horizontal irradiance"),
    "dni_w_m2": ("W/m2", "direct normal irradiance"),
    "dhi_w_m2": ("W/m2", "diffuse horizontal irradiance"),
    "wind_m_s": ("m/s", "wind speed at the record's height"),
    "temp_c": ("degC", "air temperature"),
    "load_kw": ("kW", "load"),
    "critical_load_kw": ("kW", "critical part of the load"),
    "heating_kw": ("kW", "space heating"),
    "hot_water_kw": ("kW", "heat for hot water"),
    "cooling_kw": ("kW", "cooling"),
    "transport_kw": ("kW", "transport, at the wheels"),
    "weekday": ("1", "day of the week, from Monday as 0"),
}


@dataclass(frozen=True)
class ScenarioModel:
    """All that sampling needs, as plain arrays."""

    seed: int
    weather: WeatherModel
    load: LoadModel
    profiles: dict[str, ProfileModel]
    scales: dict[str, Any]  # those that aren't 1, by path
    record_years: int  # the real years behind it; 0 for monthly means

    @property
    def replays(self) -> bool:
        """Whether all weather and profiles are real years in turn."""
        as_recorded = all(name == "record" for name in self.weather.generators.values())
        return as_recorded and all(profile.replays for profile in self.profiles.values())

    @property
    def cycle_years(self) -> int:
        """When it replays: scenario n has the real years of scenario `n % cycle_years`."""
        weather_years = self.record_years if self.weather.fits else 1
        return max(
            weather_years, self.load.calendar.years, *(profile.years for profile in self.profiles.values())
        )

    @property
    def is_random(self) -> bool:
        """Whether anything in weather or load is drawn."""
        uncertain = any(isinstance(scale, Distribution) for scale in self.scales.values())
        return not self.replays or uncertain or self.load.is_random

    @property
    def notes(self) -> list[str]:
        """Every assumption made."""
        parts: list[Any] = [self.weather, self.load, *self.profiles.values()]
        return [note for part in parts for note in part.notes]

    @property
    def warnings(self) -> list[str]:
        """What may make results misleading."""
        return list(self.weather.warnings)

    @property
    def fit_details(self) -> dict[str, Any]:
        """Each weather variable's generator, parameters and test results, fit for JSON."""
        return self.weather.details()


def fit_scenarios(study: Any, inputs: Any) -> ScenarioModel:
    """Fit the study's generators to the record and files that `read_inputs` returns."""
    record = None if inputs.record is None else Record.of(inputs.record)
    weather = fit_weather(study.scenarios.weather, record)
    profiles = fit_profiles(inputs.files, by_variable(study.scenarios.weather), weather, record)
    # A load answers to temperature first, so it follows that variable's days if it can.
    plan = next((fit.plan for fit in reversed(weather.fits.values()) if fit.plan), None)
    others = {name: demand for name in DEMANDS if (demand := getattr(study, name, None))}
    load = fit_load(study.load, others, inputs.files, record, plan)
    scales = {path: getattr(study.site, path.removeprefix("site."), 1) for path in SCALED}
    years = len(record.years) if record else max((p.follower.years for p in profiles.values()), default=0)
    scales = {path: scale for path, scale in scales.items() if scale != 1}
    return ScenarioModel(study.seed, weather, load, profiles, scales, years)


def sample_years(model: ScenarioModel, numbers: Any) -> Years:
    """Return these scenarios: each series as (scenario, 8760), and `weekday` as (scenario, 365).

    A scenario depends on the model and its own number alone. Growth of the load is not applied.
    """
    seed, numbers = model.seed, np.asarray(numbers, dtype=np.int64)
    turns = numbers % model.cycle_years if model.replays else numbers
    years = model.weather.sample(seed, turns)
    for path, scale in model.scales.items():
        for name in years.keys() & SCALED[path]:
            years[name] *= drawn(seed, path, scale, numbers)
    years |= {path: profile.sample(seed, numbers, turns) for path, profile in model.profiles.items()}
    return years | model.load.sample(seed, numbers, turns, years)
