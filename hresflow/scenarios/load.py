"""The load of each sampled year: its calendar, its link to the weather, and its critical part."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hresflow.clock import DAYS, HOURLY, PLAIN_YEAR, TimeAxis, weekdays
from hresflow.config.load import Demand, Load
from hresflow.config.numbers import Distribution
from hresflow.errors import InputError
from hresflow.scenarios.demand import DemandModel, fit_demand
from hresflow.scenarios.measured import MeasuredYears, analogue_days, same_dates, same_weekdays
from hresflow.scenarios.values import drawn
from hresflow.weather.days import DayPlan, DayRuns, InTurn
from hresflow.weather.fit import SampledYears
from hresflow.weather.record import SiteRecord
from hresflow.weather.seasonal import ratio

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class LoadCalendar:
    """The days that the load is sampled on. Each keeps its own weekday, which tariffs use."""

    plan: DayPlan
    weekday: np.ndarray  # of each source day
    matching_years: np.ndarray | None = None  # the load's year for each of the plan's, where those differ

    @property
    def years(self) -> int:
        """The length of its own cycle of real years; 1 if it has every year of the weather."""
        covered = self.matching_years is not None and bool((self.matching_years >= 0).all())
        return 1 if covered else len(self.weekday) // DAYS

    def days(self, seed: int, positions: np.ndarray) -> np.ndarray:
        """Return the source of each day, as (scenario, 365)."""
        days = self.plan.days(seed, positions)
        if self.matching_years is None:
            return days
        return same_dates(days, self.matching_years, len(self.weekday) // DAYS, positions)


@dataclass(frozen=True)
class LoadModel:
    """The load, its critical part, and the demands of other carriers, all on the same days."""

    calendar: LoadCalendar
    whole: DemandModel
    critical: DemandModel | None
    critical_fraction: float | Distribution | None
    notes: list[str]
    others: tuple[DemandModel, ...] = ()

    @property
    def is_random(self) -> bool:
        """Whether anything in it is drawn, the weather's days apart."""
        parts = [part for part in (self.whole, self.critical, *self.others) if part]
        return isinstance(self.critical_fraction, Distribution) or any(part.is_random for part in parts)

    def sample(
        self, seed: int, numbers: np.ndarray, positions: np.ndarray, weather: SampledYears
    ) -> SampledYears:
        """Return `load_kw`, `weekday` and each further demand. `positions` are in the cycle of real years."""
        days = self.calendar.days(seed, positions)
        weekday = self.calendar.weekday.take(days)
        load_kw = self.whole.sample(seed, numbers, days, weekday, weather)
        years = {"load_kw": load_kw, "weekday": weekday}
        if self.critical:
            years["critical_load_kw"] = np.minimum(
                self.critical.sample(seed, numbers, days, weekday, weather), load_kw
            )
        elif self.critical_fraction is not None:
            share = drawn(seed, "load.critical_fraction", self.critical_fraction, numbers)
            years["critical_load_kw"] = load_kw * share
        for other in self.others:
            years[f"{other.path}_kw"] = other.sample(seed, numbers, days, weekday, weather)
        return years


def fit_load(
    load: Load,
    others: dict[str, Demand],
    files: dict[str, "xr.Dataset"],
    record: SiteRecord | None,
    plan: DayPlan | None,
    axis: TimeAxis,
) -> LoadModel:
    """Return the load's model. `plan` gives the weather's days, which a measured load may follow."""
    demands = {"load": load} | ({"load.critical": load.critical} if load.critical else {}) | others
    measured = {
        path: MeasuredYears.of(files[f"{path}.file"], "load_kw", axis)
        for path, part in demands.items()
        if part.file
    }
    calendar = LoadCalendar(InTurn(1), weekdays(load.year or PLAIN_YEAR))
    days_kw: dict[str, np.ndarray] = {}
    notes: list[str] = []
    if measured:
        leading = next(iter(measured.values()))
        calendar, table, notes = _link_to_weather(leading, record, plan)
        uses_analogues = (
            record is not None
            and isinstance(calendar.plan, DayRuns)
            and (leading.matching_years(record) < 0).any()
        )
        for path, series in measured.items():
            days = series.days
            days_kw[path] = (days if series is leading else days[same_weekdays(series, leading)])[table]
            if uses_analogues:
                days_kw[path] *= ratio(days.mean(), days_kw[path].mean(), 1.0)
    southern = record is not None and (record.place[0] or 0) < 0
    models = {
        path: fit_demand(path, part, days_kw.get(path), southern, axis) for path, part in demands.items()
    }
    for path in others:
        if models[path].degrees is not None and (record is None or "temperature" not in record.variables):
            raise InputError(
                f"{path}.kw_per_c: needs weather with temp_c. Give it under `site`, or use `file`."
            )
    hourly = [path for path, part in demands.items() if not part.file and part.constant_kw is None]
    if hourly and axis != HOURLY:
        notes.append(f"These demands change only on the hour, since no file gives them: {', '.join(hourly)}.")
    critical, further = models.get("load.critical"), tuple(models[path] for path in others)
    return LoadModel(calendar, models["load"], critical, load.critical_fraction, notes, further)


def _link_to_weather(
    load: MeasuredYears, record: SiteRecord | None, plan: DayPlan | None
) -> tuple[LoadCalendar, np.ndarray, list[str]]:
    """Return the calendar, the load's day for each of the calendar's, and what to tell the user."""
    own_days = np.arange(len(load.weekday))
    matching_years = load.matching_years(record) if record and plan else np.array([], dtype=int)
    shared = int((matching_years >= 0).sum())
    if record is None or plan is None or not shared:
        note = "The measured load keeps its own dates and weekdays, with no tie to the sampled weather."
        return LoadCalendar(InTurn(len(load.years)), load.weekday), own_days, [note] if record else []
    notes = ["The measured load is from the weather's own dates, so each day's load stays with its weather."]
    if shared < len(load.years) and (shared == len(matching_years) or isinstance(plan, DayRuns)):
        notes.append(f"Of the load's {len(load.years)} years, only the {shared} with weather are used.")
    if isinstance(plan, InTurn):
        if shared < len(matching_years):
            notes.append("Weather years without a measured load take the load's years in turn.")
        return LoadCalendar(plan, load.weekday, matching_years), own_days, notes
    if shared < len(matching_years):
        notes.append(
            "Days of the weather without a measured load take the measured day of the same weekday and "
            "season whose weather was most alike. The load's mean is kept."
        )
    table = analogue_days(load, record)
    return LoadCalendar(plan, load.weekday[table]), table, notes
