"""Turn a bound study into the rows and feeds of a kernel, one component at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.unit import kind_of, off_site_units
from hresflow.dispatch import features as has
from hresflow.dispatch import fleet, rainflow
from hresflow.dispatch import rows as r
from hresflow.dispatch.lanes import Feed, Plan
from hresflow.economics.money import Operation
from hresflow.economics.tariff import period_prices
from hresflow.simulation import ageing
from hresflow.simulation.ageing import is_used
from hresflow.simulation.block import Block, Supply
from hresflow.simulation.series import ALWAYS, Lanes, Series

ROUNDING_KW, ROUNDING_OF_MEAN_LOAD = 1e-9, 1e-12
LEAST_FUEL_PRICE = 1e-6  # so that free fuel is still not wasted


def features_of(study: Any) -> int:
    """Return the features that an unbound study needs of its kernel."""
    batteries, diesels = list(study.units("battery").values()), list(study.units("diesel").values())
    rules, dispatch, grid = set(study.dispatch.rules), study.dispatch, study.grid
    keeps = rules & {"peak_hours", "backup"} or is_used(dispatch.critical_soc)
    needs = {
        has.CONVERTER: study.converter,
        has.BATTERY_ON_DC: study.converter and any(unit.bus == "dc" for unit in batteries),
        has.GRID: grid,
        has.OUTAGES: any(unit and unit.outage for unit in [*batteries, *diesels, grid]),
        has.PART_HOURS: grid and grid.outage and grid.outage.log is not None,
        has.SELF_DISCHARGE: any(is_used(unit.self_discharge_per_day) for unit in batteries),
        has.FILLING: batteries and diesels and rules & {"cycle_charging", "maheri"},
        has.KEEPING: batteries and keeps,
        has.CRITICAL: study.load.critical is not None or study.load.critical_fraction is not None,
        has.RESERVE: diesels and dispatch.operating_reserve,
        has.ADDED_LOAD | has.DEFERRABLE: study.load.deferrable,
        has.SEVERAL_BATTERIES: len(batteries) > 1,
        has.SEVERAL_DIESELS: len(diesels) > 1,
        has.RAINFLOW: any(unit.rainflow for unit in batteries),
        has.OWN_USE: grid and grid.pays_on_own_use,
    }
    features = sum(bit for bit, needed in needs.items() if needed)
    if study.is_building:
        from hresflow.simulation.building import stages_of

        return features | stages_of(study)
    return features


@dataclass(frozen=True)
class Year:
    """One project year of a bound study, on the lanes of a block."""

    study: Any
    block: Block
    supply: Supply
    lanes: Lanes
    number: int
    earlier: Operation  # the totals of the project years before it

    @property
    def growth(self) -> Any:
        """The factor on the load."""
        return ageing.load_growth(self.study, self.number)

    @property
    def sources(self) -> Supply:
        """The PV and wind after degradation."""
        units = self.study.units("pv") | self.study.units("wind")
        return {
            path: (scale * ageing.output_left(units[path], self.number), series)
            for path, (scale, series) in self.supply.items()
            if path in units
        }

    def follows(self, *rules: str) -> Any:
        """Return whether each design has one of these rules."""
        return sum(self.study.dispatch.name == rule for rule in rules) > 0


def plan_of(year: Year, features: int) -> Plan:
    """Return what the kernel needs to run a year. The caller adds the rows that it wants to read."""
    plan = Plan(year.lanes.shape, features)
    for part in PARTS:
        part(plan, year)
    if year.study.is_building:
        from hresflow.simulation.building import add_to_plan

        add_to_plan(plan, year)
    if plan.settled:
        plan.settled += [r.RUNNING, *(r.of(r.DIESEL_ON, number) for number in range(plan.diesels))]
    return plan


def feed(plan: Plan, row: int, scale: Any, series: Series) -> None:
    """Add a scaled series to a row in every hour."""
    if series is ALWAYS:
        plan.settings[row] = scale
    else:
        plan.feeds.append(Feed(row, scale, series.values, series.which))


def _given(*values: Any) -> Any:
    """Return the first limit that is given."""
    return next((value for value in values if value is not None), r.UNLIMITED)


def _load(plan: Plan, year: Year) -> None:
    mean_kw = year.growth * year.block.series["load"].total / HOURS
    plan.settings[r.TOLERANCE_KW] = ROUNDING_KW + ROUNDING_OF_MEAN_LOAD * mean_kw
    feed(plan, r.LOAD, year.growth, year.block.series["load"])
    if plan.features & has.CRITICAL:
        feed(plan, r.CRITICAL_KW, year.growth, year.block.series["critical_load"])
    if plan.features & has.RESERVE:
        shares = year.study.dispatch.operating_reserve
        feed(plan, r.RESERVE_KW, year.growth * shares.load, year.block.series["load"])
        for path, (scale, series) in year.sources.items():
            if np.any(share := getattr(shares, kind_of(path))) and path not in off_site_units(year.study):
                feed(plan, r.RESERVE_KW, scale * share, series)
    if pump := year.study.load.deferrable:
        plan.settings |= {r.TANK_SIZE: pump.storage_kwh, r.PUMP_KW: pump.max_kw}
        plan.settings[r.TANK_DRAIN_KW] = pump.daily_kwh / 24
        plan.settled.append(r.TANK)


def _sources(plan: Plan, year: Year) -> None:
    units = year.study.units("pv") | year.study.units("wind")
    plan.sources = len(units)
    for number, (path, (scale, series)) in enumerate(year.sources.items()):
        if units[path].off_site is not None:
            if series.sums is not None and not isinstance(series.values, np.ndarray):
                feed(plan, r.OFF_SITE_KW, scale, series)
            continue
        is_b = units[path].bus == "dc" if plan.features & has.CONVERTER else number > 0
        feed(plan, r.SUPPLY_B if is_b else r.SUPPLY_A, scale, series)
        if plan.features & has.OWN_USE:
            feed(plan, r.of(r.SOURCE_KW, number), scale, series)


def _batteries(plan: Plan, year: Year) -> None:
    units = year.study.units("battery")
    plan.batteries = max(len(units), 1)
    for number, (path, unit) in enumerate(units.items()):
        capacity = unit.capacity_kwh * ageing.capacity_left(year.study, path, year.number, year.earlier)
        settings = _battery(unit, capacity, plan.features) | _levels(year, unit, capacity, plan.features)
        plan.settings |= {r.of(row, number): value for row, value in settings.items()}
        if plan.features & has.OUTAGES:
            feed(plan, r.of(r.BATTERY_UP, number), 1.0, year.lanes.failing(path, unit))
        if plan.features & has.RAINFLOW:
            plan.curves.append(_curve(unit.rainflow))
        if unit.initial_soc is None:
            plan.settled += [r.of(r.STORED, number), r.of(r.FOSSIL_SHARE, number)]
    if plan.features & has.FILLING:
        plan.settings[r.FILLS] = year.follows("cycle_charging", "maheri")
    if plan.features & has.KEEPING and "off_peak" in year.block.series:
        feed(plan, r.KEEPS_ALL, year.follows("peak_hours"), year.block.series["off_peak"])


def _level(unit: Any, capacity: Any, soc: Any) -> Any:
    """Return the kWh at a state of charge, brought within the battery's limits."""
    return np.maximum(np.minimum(soc, unit.max_soc), unit.min_soc) * capacity


def _battery(unit: Any, capacity: Any, features: int) -> dict[int, Any]:
    settings = {
        r.CAPACITY: capacity,
        r.STORED: _level(unit, capacity, 0.0 if unit.initial_soc is None else unit.initial_soc),
        r.FLOOR: _level(unit, capacity, 0.0),
        r.CEILING: _level(unit, capacity, 1.0),
        r.CHARGE_LIMIT_KW: _given(unit.charge_c_rate, unit.c_rate) * unit.capacity_kwh,
        r.DISCHARGE_LIMIT_KW: _given(unit.discharge_c_rate, unit.c_rate) * unit.capacity_kwh,
        r.CHARGE_EFFICIENCY: unit.charge_efficiency,
        r.CHARGE_INVERSE: 1 / unit.charge_efficiency,
        r.DISCHARGE_EFFICIENCY: unit.discharge_efficiency,
        r.DISCHARGE_INVERSE: 1 / unit.discharge_efficiency,
    }
    if features & has.SELF_DISCHARGE:
        settings[r.LEAK] = unit.self_discharge_per_day / 24
    return settings


def _levels(year: Year, unit: Any, capacity: Any, features: int) -> dict[int, Any]:
    """Return the levels of charge that the dispatch rule acts on."""
    dispatch, levels = year.study.dispatch, {}
    if features & has.FILLING:
        levels[r.SET_POINT] = _level(unit, capacity, dispatch.set_point_soc) * year.follows("cycle_charging")
    if features & has.KEEPING:
        backs_up = year.follows("backup")
        kept_soc = np.maximum(dispatch.critical_soc, dispatch.reserve_soc * backs_up)
        levels[r.CRITICAL_LEVEL] = _level(unit, capacity, dispatch.critical_soc)
        levels[r.KEPT_LEVEL] = _level(unit, capacity, kept_soc)
        levels[r.CHARGES_FROM_GRID] = _given(dispatch.charge_from_grid, backs_up)
    return levels


def _curve(curve: Any) -> np.ndarray:
    if curve is None or curve.depths is None:
        return rainflow.power_law(1.0 if curve is None else curve.exponent)
    return rainflow.table(np.array(curve.depths), np.array(curve.cycles))


def _diesels(plan: Plan, year: Year) -> None:
    units = year.study.units("diesel")
    plan.diesels = max(len(units), 1)
    lows = [unit.min_load * unit.size_kw for unit in units.values()]
    for number, (path, unit) in enumerate(units.items()):
        plan.settings[r.of(r.DIESEL_MIN_KW, number)] = lows[number]
        plan.settings[r.of(r.DIESEL_MAX_KW, number)] = unit.size_kw
        if plan.features & (has.OUTAGES | has.SEVERAL_DIESELS):
            feed(plan, r.of(r.DIESEL_UP, number), 1.0, year.lanes.failing(path, unit))
    if plan.features & has.SEVERAL_DIESELS:
        per_hour, per_kwh = zip(*map(_running_costs, units.values()), strict=True)
        plan.settings |= fleet.combinations(
            lows, [unit.size_kw for unit in units.values()], per_hour, per_kwh
        )


def _running_costs(unit: Any) -> tuple[Any, Any]:
    """Return a diesel's fuel and upkeep for a running hour, and for a kWh."""
    price = np.maximum(unit.fuel_price_per_l, LEAST_FUEL_PRICE)
    per_hour = price * unit.idle_l_per_kw_hour + getattr(unit.cost, "om_per_hour", 0.0)
    return per_hour * unit.size_kw, price * unit.fuel_l_per_kwh + getattr(unit.cost, "om_per_kwh", 0.0)


def _converter(plan: Plan, year: Year) -> None:
    if unit := year.study.converter:
        plan.settings |= {r.CONVERTER_EFFICIENCY: unit.efficiency, r.CONVERTER_INVERSE: 1 / unit.efficiency}
        feed(plan, r.CONVERTER_KW, _given(unit.size_kw), year.lanes.failing("converter", unit))


def _grid(plan: Plan, year: Year) -> None:
    grid, calendars = year.study.grid, year.block.series
    if grid is None:
        return
    plan.periods = len(grid.periods) + 1
    plan.settings[r.IMPORT_LIMIT_KW] = _given(grid.import_limit_kw)
    if plan.features & has.OUTAGES:
        feed(plan, r.GRID_UP, 1.0, year.lanes.failing("grid", grid, calendars.get("grid_up", ALWAYS)))
    if grid.periods:
        feed(plan, r.PERIOD, 1.0, calendars["period"])
    sells = [grid.net_metering | (price >= 0) for price in period_prices(grid)[1]]
    if not grid.periods or all(map(np.all, sells)):
        plan.settings[r.EXPORT_LIMIT_KW] = _given(grid.export_limit_kw) * sells[0]
        return
    periods = calendars["period"]
    for number in np.flatnonzero(list(map(np.any, sells))):
        inside = Series.of(np.asarray(periods.values) == number, periods.which)
        feed(plan, r.EXPORT_LIMIT_KW, _given(grid.export_limit_kw) * sells[number], inside)


PARTS = [_load, _sources, _batteries, _diesels, _converter, _grid]
