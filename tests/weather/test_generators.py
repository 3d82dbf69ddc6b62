"""What must hold for every generator."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hresflow.clock import HOURS, MONTH_OF_HOUR
from hresflow.config.weather import GENERATORS
from hresflow.errors import InputError
from hresflow.scenarios.model import sample_years
from hresflow.weather.record import sky_at
from tests.weather.records import GREENSBORO, fit, greensboro, hourly, sample, several_years

SVALBARD = {"latitude": 78.2, "longitude": 15.6, "utc_offset_hours": 1.0, "altitude_m": 0.0}
BY_CELL = {"name": "arma", "form": "month_hour", "max_ar_order": 1, "max_ma_order": 1}
EVERY = [*GENERATORS, {"name": "noise", "around": "mean"}, pytest.param(BY_CELL, marks=pytest.mark.slow)]


@pytest.fixture(scope="module", params=EVERY, ids=str)
def model(request):
    load = {"shape": "school", "daily_kwh": 50, "noise": {"hourly": 0.1, "daily": 0.1}}
    return fit(greensboro(), request.param, load)


@given(numbers=st.lists(st.integers(0, 3 * 10**9), min_size=2, max_size=4))
def test_a_scenario_is_the_same_alone_in_a_block_and_on_another_worker(model, numbers):
    block, alone = sample_years(model, numbers), sample_years(pickle.loads(pickle.dumps(model)), numbers[-1:])
    for name, values in block.items():
        assert values.flags.c_contiguous
        assert values.dtype == (np.int8 if name == "weekday" else np.float64)
        np.testing.assert_array_equal(values[-1:], alone[name])


def test_means_are_the_records_and_details_are_json(model):
    years = sample_years(model, np.arange(100))
    for name in ("ghi_w_m2", "wind_m_s", "temp_c"):
        assert years[name].mean() == pytest.approx(float(greensboro()[name].mean()), rel=0.02)
    assert json.loads(json.dumps(model.fit_details, allow_nan=False)).keys() == {"sun", "wind", "temperature"}


def test_only_generators_without_persistence_warn(model):
    forgets = model.fit_details["wind"]["generator"] not in ("persistent", "record")
    assert ["flatters reliability" in line and "\n" not in line for line in model.warnings] == [
        True
    ] * forgets


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("weather", EVERY, ids=str)
def test_polar_night_a_calm_month_and_a_constant_column(weather):
    random, top = np.random.default_rng(1), sky_at(**SVALBARD).top_w_m2
    ghi = top * random.uniform(0.1, 0.7, 365).repeat(24)
    speed = 6 * random.weibull(2, HOURS) * (MONTH_OF_HOUR != 6)
    years = sample(
        hourly(place=SVALBARD, ghi_w_m2=ghi, wind_m_s=speed, temp_c=np.full(HOURS, -5.0)), 40, weather
    )
    assert all(np.isfinite(values).all() for values in years.values())
    assert (years["ghi_w_m2"] >= 0).all() and (years["ghi_w_m2"] <= top).all()
    assert years["ghi_w_m2"].mean() == pytest.approx(ghi.mean(), rel=0.04)
    assert years["wind_m_s"].min() >= 0
    assert (years["wind_m_s"][:, 160 * 24 : 235 * 24] < 0.01).sum(1).mean() > 0.9 * 31 * 24
    assert years["temp_c"].mean() == pytest.approx(-5, abs=0.5)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("weather", GENERATORS)
@pytest.mark.parametrize(("name", "value"), [("wind_m_s", 0), ("wind_m_s", 5), ("ghi_w_m2", 0)])
def test_a_record_of_one_constant_column(weather, name, value):
    years = sample(hourly(**{name: np.full(HOURS, value)}), 30, weather)
    assert set(years) == {name, "load_kw", "weekday"}
    assert years[name].mean() == pytest.approx(value, rel=0.03)


def test_record_returns_the_record_to_the_last_digit():
    model = fit(several_years(), "record")
    years = sample_years(model, np.arange(9))
    assert (model.replays, model.is_random, model.cycle_years, model.record_years) == (True, False, 4, 4)
    for name, real in several_years().items():
        np.testing.assert_array_equal(years[name], real.values[np.arange(9) % 4])


def test_changing_one_variables_generator_changes_no_other():
    plain, mixed = sample(greensboro(), 3), sample(greensboro(), 3, {"wind": "weibull_beta"})
    assert {name for name in plain if (plain[name] != mixed[name]).any()} == {"wind_m_s"}


def test_another_seed_gives_other_years():
    assert (sample(greensboro(), 1)["temp_c"] != sample(greensboro(), 1, seed=2)["temp_c"]).all()


def test_sun_needs_a_place_and_wind_does_not():
    nowhere = dict.fromkeys(GREENSBORO)
    assert sample(hourly(place=nowhere, wind_m_s=greensboro()["wind_m_s"]), 1)["wind_m_s"].mean() > 2
    with pytest.raises(InputError, match="Give latitude and longitude"):
        fit(greensboro().assign_attrs(nowhere))


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        ("persistant", "Did you mean 'persistent'"),
        ({"name": "arma", "run_days": 3}, "unknown key"),
        ({"sun": "dufo_lopez"}, "can't be made by dufo_lopez"),
        ({"choices": ["arma", "noise"]}, "can't be a decision"),
        ({"name": "persistent", "wind_year_sd": 6}, "wind_year_sd"),
    ],
)
def test_bad_settings_are_refused(weather, message):
    with pytest.raises(InputError, match=message):
        fit(greensboro(), weather)
