"""The load of each sampled year: its calendar, its tie to the weather, and its critical part."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.clock import DAYS, PLAIN_YEAR, weekdays
from hresflow.config.load import Load
from hresflow.config.numbers import Distribution
from hresflow.errors import InputError
from hresflow.scenarios.demand import DemandModel, fit_demand
from hresflow.scenarios.measured import Measured, analogue_days, same_dates, same_weekdays
from hresflow.scenarios.values import drawn
from hresflow.weather.days import DayPlan, InTurn, Runs
from hresflow.weather.fit import Years
from hresflow.weather.record import Record
from hresflow.weather.seasonal import ratio


@dataclass(frozen=True)
class Calendar:
    """The days that the load is sampled on. A day always brings its own weekday, for tariffs to go by."""

    plan: DayPlan
    weekday: np.ndarray  # of each source day
    partners: np.ndarray | None = None  # the load's year for each of the plan's, where those differ

    @property
    def years(self) -> int:
        """The years that it takes, in turn, to use all that goes with the weather."""
        covered = self.partners is not None and bool((self.partners >= 0).all())
        return 1 if covered else len(self.weekday) // DAYS

    def days(self, seed: int, turns: np.ndarray) -> np.ndarray:
        """Return the source of each day, as (scenario, 365)."""
        days = self.plan.days(seed, turns)
        if self.partners is None:
            return days
        return same_dates(days, self.partners, len(self.weekday) // DAYS, turns)


@dataclass(frozen=True)
class LoadModel:
    """The load, its critical part, and the demands of other carriers, all on the same days."""

    calendar: Calendar
    whole: DemandModel
    critical: DemandModel | None
    critical_fraction: Any
    notes: list[str]
    others: tuple[DemandModel, ...] = ()

    @property
    def is_random(self) -> bool:
        """Whether anything in it is drawn, the weather's days apart."""
        parts = [part for part in (self.whole, self.critical, *self.others) if part]
        return isinstance(self.critical_fraction, Distribution) or any(part.is_random for part in parts)

    def sample(self, seed: int, numbers: np.ndarray, turns: np.ndarray, weather: Years) -> Years:
        """Return `load_kw`, `weekday`, and each further demand that there is. `turns` pick real years."""
        days = self.calendar.days(seed, turns)
        weekday = self.calendar.weekday.take(days)
        load_kw = self.whole.sample(seed, numbers, days, weekday)
        years = {"load_kw": load_kw, "weekday": weekday}
        if self.critical:
            years["critical_load_kw"] = np.minimum(
                self.critical.sample(seed, numbers, days, weekday), load_kw
            )
        elif self.critical_fraction is not None:
            share = drawn(seed, "load.critical_fraction", self.critical_fraction, numbers)
            years["critical_load_kw"] = load_kw * share
        for other in self.others:
            years[f"{other.path}_kw"] = other.sample(seed, numbers, days, weekday)
            if other.degrees is not None:
                years[f"{other.path}_kw"] *= other.degrees.of(weather["temp_c"], seed, numbers)
        return years


def fit_load(
    load: Load, others: dict[str, Any], files: dict[str, Any], record: Record | None, plan: DayPlan | None
) -> LoadModel:
    """Return the load's model. `plan` is that of the weather which a measured load may be tied to."""
    demands = {"load": load} | ({"load.critical": load.critical} if load.critical else {}) | others
    measured = {
        path: Measured.of(files[f"{path}.file"], "load_kw") for path, part in demands.items() if part.file
    }
    calendar = Calendar(InTurn(1), weekdays(load.year or PLAIN_YEAR))
    days_kw: dict[str, np.ndarray] = {}
    notes: list[str] = []
    if measured:
        lead = next(iter(measured.values()))
        calendar, table, notes = _tie(lead, record, plan)
        borrows = record is not None and isinstance(calendar.plan, Runs) and (lead.partners(record) < 0).any()
        for path, series in measured.items():
            days = series.values.reshape(-1, 24)
            days_kw[path] = (days if series is lead else days[same_weekdays(series, lead)])[table]
            if borrows:
                days_kw[path] *= ratio(days.mean(), days_kw[path].mean(), 1.0)
    southern = record is not None and (record.place[0] or 0) < 0
    models = {path: fit_demand(path, part, days_kw.get(path), southern) for path, part in demands.items()}
    for path in others:
        if models[path].degrees is not None and (record is None or "temperature" not in record.variables):
            raise InputError(
                f"{path}.kw_per_c: needs weather with temp_c. Give it under `site`, or use `file`."
            )
    critical, further = models.get("load.critical"), tuple(models[path] for path in others)
    return LoadModel(calendar, models["load"], critical, load.critical_fraction, notes, further)


def _tie(
    load: Measured, record: Record | None, plan: DayPlan | None
) -> tuple[Calendar, np.ndarray, list[str]]:
    """Return the calendar, the load's day for each of the calendar's, and what to tell the user."""
    own_days = np.arange(len(load.weekday))
    partners = load.partners(record) if record and plan else np.array([], dtype=int)
    shared = int((partners >= 0).sum())
    if record is None or plan is None or not shared:
        note = "The measured load keeps its own dates and weekdays, with no tie to the sampled weather."
        return Calendar(InTurn(len(load.years)), load.weekday), own_days, [note] if record else []
    notes = ["The measured load is from the weather's own dates, so each day's load stays with its weather."]
    if shared < len(load.years) and (shared == len(partners) or isinstance(plan, Runs)):
        notes.append(f"Of the load's {len(load.years)} years, only the {shared} with weather are used.")
    if isinstance(plan, InTurn):
        if shared < len(partners):
            notes.append("Weather years without a measured load take the load's years in turn.")
        return Calendar(plan, load.weekday, partners), own_days, notes
    if shared < len(partners):
        notes.append(
            "Days of the weather without a measured load take the measured day of the same weekday and "
            "season whose weather was most alike. The load's mean is kept."
        )
    table = analogue_days(load, record)
    return Calendar(plan, load.weekday[table]), table, notes
