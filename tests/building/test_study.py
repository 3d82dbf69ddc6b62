"""A building as a study: its demands, its file, and what an electric study sees of it."""

import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hresflow
from hresflow.errors import InputError
from hresflow.studies.preparation import Preparer
from hresflow.studies.typical import typical_year
from tests.building.support import building
from tests.building.test_balances import BALANCES

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "configs" / "building.yaml"
LOAD = {"load": {"constant_kw": 1}}
HEATED = LOAD | {"heating": {"constant_kw": 1}, "gas_boiler": {}}


def sampled_load(years=3, **occupancy):
    uses = {"fridge": {"daily_kwh": 2.4}, "kettle": {"daily_kwh": 1.7, "times_per_day": 2}}
    study = {"load": {"occupancy": {"households": 10, "uses": uses} | occupancy}}
    return hresflow.synthesize(study, years)["load_kw"].to_numpy().reshape(-1, 24)


@pytest.mark.parametrize(("pattern", "away"), [*enumerate([(9, 13), (9, 18), (9, 16), (0, 0), (13, 18)])])
def test_things_are_used_only_while_people_are_at_home_and_awake(pattern, away):
    days = sampled_load(1, pattern_weights=np.eye(5)[pattern].tolist())
    assert set(np.flatnonzero((days > 1 + 1e-9).any(axis=0))) == set(range(6, 23)) - set(range(*away))
    assert days.sum(axis=1) == pytest.approx(41)


def test_random_use_is_binomial_around_the_mean_day():
    days, mean_day = sampled_load(), sampled_load(1, random=False)[0]
    chance = (1 / 13 + 1 / 8 + 1 / 10 + 1 / 17 + 1 / 12) / 5  # at 20:00, when all five are at home
    assert mean_day[20] == pytest.approx(1 + 17 * chance)
    assert days.mean(axis=0) == pytest.approx(mean_day, abs=0.12)
    assert days[:, 20].std() == pytest.approx(0.85 * (20 * chance * (1 - chance)) ** 0.5, rel=0.08)
    assert (days[:365] == sampled_load(1)).all() and (days[:365] != days[365:730]).any()


def test_each_sampled_year_is_heated_by_its_own_temperature():
    years = hresflow.synthesize(EXAMPLE, 4).load()
    np.testing.assert_allclose(years["heating_kw"], 2.5 * np.maximum(17 - years["temp_c"], 0))
    assert len(set(years["heating_kw"].sum("hour").to_numpy())) == 4


def test_any_demand_can_come_from_a_file(tmp_path):
    stamps, file = pd.date_range("2019", periods=8760, freq="h", name="time"), tmp_path / "demand.csv"
    pd.Series(1.0 + stamps.hour, stamps, name="load_kw").to_csv(file)
    names = ("heating", "hot_water", "cooling", "transport")
    years = hresflow.synthesize(hresflow.load_study(EXAMPLE, {name: {"file": file} for name in names}), 1)
    for name in names:
        np.testing.assert_allclose(years[f"{name}_kw"][0], 1.0 + stamps.hour)


def test_prices_share_their_dispatch_and_demands_do_not():
    preparer = Preparer()

    def keys(changes):
        system = preparer.case(hresflow.load_study(EXAMPLE, changes)).system
        return system.block_key, system.operation_key

    block, operation = keys({})
    prices = ["biomass_boiler.storage_price_per_t", "wind.off_site.land_m2", "petrol_cars.fuel_price_per_l"]
    assert keys(dict.fromkeys([*prices, "gas_boiler.fuel_price_per_m3"], 7)) == (block, operation)
    for path, value in {"heat_pump.min_cop": 2, "petrol_cars": "off", "wind.off_site": None}.items():
        assert keys({path: value})[0] == block and keys({path: value})[1] != operation, path
    for path in ("heating.base_c", "transport.occupancy.households", "solar_thermal.fluid_c"):
        assert keys({path: 20})[0] != block, path


def test_the_typical_year_has_nothing_random():
    assert not typical_year(Preparer().case(hresflow.load_study(EXAMPLE))).case.system.is_random


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (LOAD | {"heating": {"kw_per_c": 1}}, "heating: needs `gas_boiler` or"),
        (LOAD | {"chiller": {}}, "chiller: needs `cooling`"),
        (HEATED | {"heat_pump": {"heating_cup": 3}}, "heat_pump.heating_cup: unknown key.*heating_cop"),
        (HEATED | {"heat_pump": {"cost": {"capital": 900}}}, "needs `size_kw`"),
        (HEATED | {"heating": {"constant_kw": 1, "base_c": 15}}, "only with `kw_per_c`"),
        (HEATED | {"heat_tank": {"volume_m3": 1, "outage": {"rate": 0.1}}}, "can't use `outage`"),
        (LOAD | {"pv": {"size_kw": 1, "off_site": True}}, "needs `export_price_per_kwh`"),
    ],
)
def test_faults_are_named(sections, words):
    with pytest.raises(InputError, match=words):
        hresflow.load_study(sections)


@pytest.mark.parametrize(
    "section", [{"heating": {"kw_per_c": 1}}, {"heat_pump": {}}, {"solar_thermal": {"area_m2": 1}}]
)
def test_what_follows_the_weather_needs_some(section):
    with pytest.raises(InputError, match=f"{next(iter(section))}.*needs weather with"):
        Preparer().case(hresflow.load_study(HEATED | section))


def test_a_roof_is_required_once():
    require = building({"roof": {"area_m2": 9}, "pv": {"size_kw": 1}}, pv=0).study.optimize.require
    assert [(each.metric, each.at_most) for each in require] == [("roof_fraction", 1)]
    again = hresflow.load_study(hresflow.load_study(EXAMPLE).model_dump(exclude_defaults=True))
    assert [each.metric for each in again.optimize.require] == ["unmet_fraction", "roof_fraction"]


def test_an_electric_study_has_none_of_its_metrics():
    names = Preparer().case(hresflow.load_study(ROOT / "configs/island.yaml")).system.metrics
    words = ("heat", "cooling", "transport", "off_site", "electricity", "energy_ratio", "primary")
    assert "unmet_kwh" in names and not [name for name in names if any(word in name for word in words)]


@pytest.mark.slow
def test_the_example_runs_and_its_stored_hours_balance(tmp_path):
    small = {"optimize.population": 24, "optimize.generations": 5, "roof.area_m2": 300}
    study = hresflow.load_study(EXAMPLE, small | {"scenarios": {"search_years": 2, "validation_years": 6}})
    results = hresflow.run(study, tmp_path / "building.zarr", workers=1, progress=False)
    assert results["designs"]["roof_fraction"].sel(statistic="mean").max() <= 1
    for hourly, sides in product([results["hourly"], hresflow.replay(results, 3, 1)], BALANCES.values()):
        entering, leaving = (sum(hourly.get(f"{name}_kw", 0) for name in side.split()) for side in sides)
        assert leaving.sum() > 0
        np.testing.assert_allclose(entering, leaving, atol=1e-4)


@pytest.mark.slow
def test_the_papers_script_runs(tmp_path):
    script = ROOT / "pipelines" / "papers" / "winnipeg.py"
    subprocess.run([sys.executable, script, "--small", "--workers", "1", "--out", tmp_path], check=True)
    today, fronts = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("base_case", "fronts"))
    assert fronts["front"].nunique() == 4
    assert fronts["co2_kg"].min() < today["co2_kg"].min()
    assert fronts["renewable_energy_ratio"].max() > today["renewable_energy_ratio"].max()
    assert (tmp_path / "tornado.html").exists() and len(pd.read_csv(tmp_path / "levels.csv")) == 4
