"""Files of PV or wind output, sampled on the same days as the weather."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.clock import DAYS
from hresflow.config.weather import DEFAULT, Generator, Persistent
from hresflow.scenarios.measured import Measured, same_dates, take_days
from hresflow.weather.copying import pv_days, wind_days
from hresflow.weather.days import DayPlan, InTurn, Runs
from hresflow.weather.generators import WeatherModel
from hresflow.weather.levels import Levelled, fit_levels
from hresflow.weather.persistent import FEW_YEARS, SPREAD_KEYS, plan_runs, spread_note
from hresflow.weather.record import Record

VARIABLE_OF_KIND = {"pv": "sun", "wind": "wind"}
SENSITIVITY = {"sun": 1.0, "wind": 2.0}  # a turbine's yield moves by about 2% for each 1% of mean wind


@dataclass(frozen=True)
class Follower:
    """Finds a profile's days from those of a plan that was made for other years."""

    plan: DayPlan
    partners: np.ndarray
    years: int

    def days(self, seed: int, turns: np.ndarray) -> np.ndarray:
        """Return the source of each day, as (scenario, 365)."""
        return same_dates(self.plan.days(seed, turns), self.partners, self.years, turns)


@dataclass(frozen=True)
class ProfileModel:
    """One unit's output per kW or turbine: replayed as it is, or copied in runs with a level."""

    follower: Follower
    source: np.ndarray | Levelled
    notes: list[str]

    @property
    def replays(self) -> bool:
        """Whether it hands out its real years."""
        return not isinstance(self.source, Levelled)

    @property
    def years(self) -> int:
        """The years that it takes to use all that goes with the weather."""
        partners = self.follower.partners
        return len(partners) if (partners >= 0).all() else max(len(partners), self.follower.years)

    def sample(self, seed: int, numbers: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """Return kW as (scenario, hour)."""
        days = self.follower.days(seed, turns)
        if isinstance(self.source, Levelled):
            return self.source.copy(seed, numbers, days)
        return take_days(self.source, days)


def fit_profiles(
    files: dict[str, Any], asked: dict[str, Generator], weather: WeatherModel, record: Record | None
) -> dict[str, ProfileModel]:
    """Return the model of each profile by its path. Without weather to follow, the longest one leads."""
    profiles = {
        path: Measured.of(file, "output_kw") for path, file in files.items() if path.endswith(".profile")
    }
    models = {}
    for path, profile in profiles.items():
        variable = VARIABLE_OF_KIND[path.split(".")[0]]
        settings = asked[variable]
        runs = settings if isinstance(settings, Persistent) else DEFAULT
        replays = settings.name == "record"
        lead: Record | Measured = max(profiles.values(), key=lambda other: len(other.years))
        plans = [weather.fits[name].plan for name in (variable, *weather.fits) if name in weather.fits]
        plan = next((plan for plan in plans if isinstance(plan, InTurn if replays else Runs)), None)
        if record and plan:
            lead = record
        else:
            count = len(lead.years)
            plan = InTurn(count) if replays else plan_runs(runs, np.zeros((count * DAYS, 1)), lead.dated)
        follower = Follower(plan, profile.partners(lead), len(profile.years))
        notes = _notes(path, settings, follower, lead is record)
        if replays:
            models[path] = ProfileModel(follower, profile.values, notes)
        else:
            models[path] = _levelled(path, variable, profile, follower, runs, notes)
    return models


def _levelled(
    path: str, variable: str, profile: Measured, follower: Follower, settings: Persistent, notes: list[str]
) -> ProfileModel:
    output, years, sensitivity = profile.values, profile.years, SENSITIVITY[variable]
    days = pv_days(output, years) if variable == "sun" else wind_days(output, years, float(output.max()))
    given = getattr(settings, SPREAD_KEYS[variable])
    year_sd = None if given is None else given * sensitivity
    levelled, year_sd = fit_levels(variable, output, days, follower.days, year_sd, sensitivity)
    if given is None and len(years) < FEW_YEARS:
        notes = [*notes, spread_note(path, variable, year_sd, len(years))]
    return ProfileModel(follower, levelled, notes)


def _notes(path: str, settings: Generator, follower: Follower, follows_weather: bool) -> list[str]:
    notes = []
    if settings.name not in ("persistent", "record"):
        notes.append(f"{path} is sampled by persistent: {settings.name} makes weather, not output.")
    if follows_weather and (follower.partners < 0).any():
        notes.append(f"{path} doesn't cover the weather's years: in the others they share only the date.")
    elif follows_weather and len(follower.partners) < follower.years:
        notes.append(f"Of {path}, only the years that the weather covers are used.")
    return notes
