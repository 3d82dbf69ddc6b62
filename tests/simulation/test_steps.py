"""Steps shorter than an hour: energies, rates, durations, peaks and blackouts."""

import numpy as np
import pytest
import xarray as xr

from hresflow import load_study
from hresflow.clock import HOURS, weekdays
from hresflow.inputs.gather import Inputs
from hresflow.scenarios.model import fit_scenarios
from hresflow.simulation.block import make_block
from hresflow.simulation.operate import operate
from hresflow.simulation.system import prepare
from hresflow.simulation.trace import hourly, trace
from tests.building.support import building
from tests.simulation.support import IDEAL, flows_of, metrics_of, one_year, rough_years, system_of

SPELLS = {"mttf_hours": 60, "mttr_hours": 8}
EVENING = {"hours": {"from": 17, "to": 22}}
TARIFF = {"periods": {"evening": EVENING | {"import_price_per_kwh": 0.4}}, "demand_charge_per_kw": 9}
ENDLESS = {
    "size_kwh": 1e7,
    "initial_soc": 0.5,
    "c_rate": 6e-7,
    "rainflow": {"full_cycles": 900},
    "outage": SPELLS,
}
DIESEL = {"size_kw": 7, "min_load": 0.3, "fuel_price_per_l": 1, "cost": {"capital": 9, "life_hours": 9000}}

# In none of these does a limit begin to bind within an hour.
SYSTEMS = {
    "diesels": {
        "diesel": {
            "units": {"a": DIESEL | {"outage": SPELLS}, "b": DIESEL | {"size_kw": 4, "outage": {"rate": 0.1}}}
        }
    },
    "weak grid": {
        "grid": TARIFF
        | {"import_limit_kw": 12, "export_limit_kw": 3, "outage": SPELLS | {"schedule": EVENING}},
        "load": {"critical_fraction": 0.4, "growth_per_year": 0.02},
    },
    "battery behind a converter": {
        "battery": ENDLESS,
        "converter": {"size_kw": 9, "outage": SPELLS},
        "pv": {"size_kw": 30, "bus": "dc", "outage": SPELLS, "module_kw": 10},
        "diesel": DIESEL,
        "dispatch": {"operating_reserve": {"load": 0.1, "pv": 0.2}},
    },
}


def at(minutes, sections):
    return sections | {"scenarios": {"weather": "record", "step_minutes": minutes}}


def assert_alike(finer, by_the_hour):
    assert finer.keys() == by_the_hour.keys()
    for name, values in by_the_hour.items():
        np.testing.assert_allclose(finer[name], values, rtol=1e-6, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("minutes", [15, 20, 5])
@pytest.mark.parametrize("name", SYSTEMS)
def test_inputs_that_are_constant_within_each_hour_give_the_hourly_figures(name, minutes):
    finer, by_the_hour = (
        system_of(at(step, {"pv": {"size_kw": 30}} | SYSTEMS[name]), *rough_years(1))
        for step in (minutes, 60)
    )
    assert_alike(metrics_of(finer, numbers=[0, 1]), metrics_of(by_the_hour, numbers=[0, 1]))
    blocks = [(system, make_block(system, [1])) for system in (finer, by_the_hour)]
    assert_alike(*(operate(system, block, {}, patterns=True).patterns for system, block in blocks))
    flows = [trace(system, block, {}) for system, block in blocks]
    assert flows[0]["load_kw"].shape == (1, HOURS * 60 // minutes)
    assert_alike(hourly(flows[0], finer.study), flows[1])


def test_a_building_gives_the_hourly_figures():
    sections = {
        "heating": {"kw_per_c": 1},
        "cooling": {"kw_per_c": 2},
        "heat_pump": {"size_kw": 12, "outage": SPELLS},
        "solar_thermal": {"area_m2": 30},
        "gas_boiler": {"size_kw": 10},
        "chiller": {},
        "electric_cars": {"share": 0.5},
        "petrol_cars": {},
        "grid": {"import_limit_kw": 6},
    }
    load_kw, sun, _ = rough_years(2)
    weather = {"temp_c": 3 * load_kw - 28, "ghi_w_m2": 900 * sun, "transport": load_kw / 3}
    assert_alike(*(metrics_of(building(at(step, sections), **weather)) for step in (15, 60)))


def test_what_stores_lose_and_tanks_give_in_an_hour_is_the_same():
    sections = {
        "battery": IDEAL | {"size_kwh": 100, "initial_soc": 1, "self_discharge_per_day": 0.24},
        "load": {"deferrable": {"daily_kwh": 24, "max_kw": 4, "storage_kwh": 6}},
    }
    idle = flows_of(at(15, {"battery": sections["battery"]}), 0)
    np.testing.assert_allclose(idle["battery_soc"][3::4][:3], 0.99 ** np.arange(1, 4))
    pumped = flows_of(at(15, {"load": sections["load"]}), 0, [0, 9, 9, 9])["deferrable_kw"]
    # Empty at first. It then gains 3 kW for two hours, is full, and lasts six hours.
    by_hand = np.repeat([1, 4, 4, 1, 0, 0, 0, 0, 0, 0, 1], 4).astype(float)
    assert pumped[:16].sum() / 4 == pytest.approx(1 + 3 + 6)
    np.testing.assert_allclose(pumped[16:44], by_hand[16:], atol=1e-12)
    tank = {"hot_water": {"constant_kw": 0}, "solar_thermal": {"area_m2": 1e4, "tilt_deg": 0}}
    system = building(at(15, tank | {"heat_tank": {"volume_m3": 1, "loss_per_day": 0.3}}), ghi_w_m2=[900])
    fullness = trace(system, make_block(system, [0]), {})["heat_tank_soc"][0]
    assert (fullness[3], fullness[3 + 96]) == pytest.approx((1, 0.7))


def quarter_hours(sections, first_steps_kw, minutes=15):
    """A system whose load has these first quarter hours, and is then zero."""
    load_kw = np.pad(np.array(first_steps_kw, float), (0, 4 * HOURS - len(first_steps_kw)))[None]
    coords = {"year": [2018], "weekday": (("year", "step"), np.repeat(weekdays(), 96)[None])}
    attrs = {"dated": False, "notes": [], "warnings": [], "files": {}, "format": "test"}
    inputs = Inputs(None, {"load.file": xr.Dataset({"load_kw": (("year", "step"), load_kw)}, coords, attrs)})
    study = load_study(at(minutes, sections) | {"load": {"file": "load.csv"}})
    return {
        name: values[0, 0]
        for name, values in metrics_of(prepare(study, inputs, fit_scenarios(study, inputs))).items()
    }


def test_a_load_that_jumps_within_the_hour_falls_short_as_worked_by_hand():
    diesel = {"diesel": {"size_kw": 10, "fuel_l_per_kwh": 0.25, "idle_l_per_kw_hour": 0.08}}
    load_kw = [4, 18, 14, 0, 0, 12, 0, 0]  # hourly means of 9 and 3 kW
    year = quarter_hours(diesel, load_kw)
    expected = {"load_kwh": 12, "unmet_kwh": (8 + 4 + 2) / 4, "blackout_hours": 0.75, "blackouts": 2}
    expected |= {
        "longest_blackout_hours": 0.5,
        "mean_blackout_hours": 0.375,
        "blackout_fraction": 0.75 / 8760,
    }
    expected |= {"diesel_hours": 1, "diesel_starts": 2, "fuel_l": 0.25 * 8.5 + 0.08 * 10 * 1}
    assert {name: year[name] for name in expected} == pytest.approx(expected)
    assert quarter_hours(diesel, load_kw, minutes=60)["unmet_kwh"] == 0


def test_a_battery_is_limited_by_its_power_and_then_by_its_energy():
    battery = {"battery": IDEAL | {"size_kwh": 5, "c_rate": 1.6, "initial_soc": 1}}  # 8 kW
    year = quarter_hours(battery, [10, 10, 10])  # it gives 2, 2 and 1 kWh
    assert (year["unmet_kwh"], year["battery_cycles"]) == pytest.approx((7.5 - 5, 0.5))


@pytest.mark.parametrize(("minutes", "peak_kw"), [(15, 40), (30, 25), (60, 15)])
def test_the_peak_is_that_of_a_step(minutes, peak_kw):
    year = quarter_hours(
        {"grid": {"demand_charge_per_kw": 1}, "economics": {"years": 1, "discount_rate": 0}},
        [10, 40, 5, 5],
        minutes,
    )
    assert (year["grid_peak_kw"], year["npc"], year["grid_import_kwh"]) == pytest.approx(
        (peak_kw, peak_kw, 15)
    )


def test_a_full_start_is_no_free_energy_at_a_finer_step():
    assert one_year(at(10, {"battery": {"size_kwh": 10_000}}), 1)["unmet_kwh"] == pytest.approx(8760)


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({}, True),
        ({"dispatch": {"name": "peak_hours", "peak": EVENING, "charge_from_grid": True}}, True),
        ({"dispatch": {"name": "backup", "charge_from_grid": False}}, False),
        ({"scenarios": {}}, False),
        ({"battery": {"size_kwh": 9, "c_rate": 1}}, False),
        ({"battery": {"size_kwh": {"min": 0, "max": 1}}}, True),
        ({"battery": {"size_kwh": {"min": 0, "max": 9}, "charge_c_rate": {"min": 0.5, "max": 1}}}, False),
        ({"grid": {"import_limit_kw": 9}}, False),
    ],
)
def test_a_refill_whose_peak_depends_on_the_step_is_warned_of(changes, warns):
    sections = {"load": {"constant_kw": 1}, "battery": {"size_kwh": 9}, "grid": {}, "dispatch": "backup"}
    study = load_study(at(15, sections) | changes)
    assert any("within one step" in line for line in study.battery.warnings("battery", study)) == warns
