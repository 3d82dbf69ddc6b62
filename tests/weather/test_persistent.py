import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from hresflow.clock import DAYS, HOURS
from hresflow.sun import sun_at
from hresflow.weather.days import fit_runs
from hresflow.weather.record import sky_at
from hresflow.weather.seasonal import by_day, monthly_means
from tests.weather.records import GREENSBORO, fit, greensboro, hourly, sample, several_years


@pytest.fixture(scope="module")
def years():
    return sample(greensboro(), 400)


def minutes(place):
    """The middles of five-minute steps through the year, in UTC."""
    local = pd.date_range("2018-01-01 00:02:30", periods=12 * HOURS, freq="5min")
    return (local - pd.Timedelta(hours=place["utc_offset_hours"])).tz_localize("UTC")


def test_the_limit_is_pvlibs_irradiance_above_the_atmosphere():
    times = minutes(GREENSBORO)
    zenith = pvlib.solarposition.get_solarposition(times, 36.1, -79.95)["zenith"]
    top = pvlib.irradiance.get_extra_radiation(times) * np.maximum(np.cos(np.radians(zenith)), 0)
    np.testing.assert_allclose(sky_at(**GREENSBORO).top_w_m2, top.to_numpy().reshape(-1, 12).mean(1), atol=1)


def test_even_a_wide_spread_lifts_no_hour_above_the_records_clear_sky():
    ghi = sample(greensboro(), 200, {"name": "persistent", "sun_year_sd": "15%"})["ghi_w_m2"]
    real, top = greensboro()["ghi_w_m2"].values[0], sky_at(**GREENSBORO).top_w_m2
    high = top > 300
    assert (ghi <= top).all()
    assert (ghi[:, high] / top[high]).max() <= 1.02 * (real[high] / top[high]).max()
    assert ghi.max() <= real.max()


def test_means_and_seasons_are_kept(years):
    for name, tolerance in {"ghi_w_m2": 0.005, "dni_w_m2": 0.02, "dhi_w_m2": 0.02, "wind_m_s": 0.01}.items():
        assert years[name].mean() == pytest.approx(float(greensboro()[name].mean()), rel=tolerance)
    for name, tolerance in {"ghi_w_m2": 12, "wind_m_s": 0.3, "temp_c": 1.5}.items():
        np.testing.assert_allclose(
            monthly_means(years[name]), monthly_means(greensboro()[name].values), atol=tolerance
        )


def test_direct_and_diffuse_add_up_to_global(years):
    cos_zenith = np.maximum(np.cos(np.radians(sun_at(**GREENSBORO).zenith_deg)), 0)
    np.testing.assert_allclose(
        years["dni_w_m2"] * cos_zenith + years["dhi_w_m2"], years["ghi_w_m2"], atol=1e-9
    )


@pytest.mark.parametrize("name", ["wind_m_s", "temp_c"])
def test_steps_at_seams_are_no_larger_than_real_ones(years, name):
    days = fit(greensboro()).weather.fits["wind"].plan.days(1, np.arange(400))
    seams = np.diff(days) % DAYS != 1

    def midnight_steps(values):
        return np.abs(by_day(values)[:, 1:, 0] - by_day(values)[:, :-1, -1])

    assert seams.sum() > 5000
    assert midnight_steps(years[name])[seams].mean() < 1.1 * midnight_steps(greensboro()[name].values).mean()


@pytest.mark.parametrize("name", ["ghi_w_m2", "wind_m_s"])
def test_one_year_gives_spells_worse_than_its_own(years, name):
    def worst_fortnight(values):
        return np.lib.stride_tricks.sliding_window_view(by_day(values).mean(2), 14, axis=1).mean(2).min(1)

    worse = worst_fortnight(years[name]) < 0.95 * worst_fortnight(greensboro()[name].values)
    assert 0.1 < worse.mean() < 0.9


def test_ties_between_variables_are_kept(years):
    def ties(weather):
        daily = [by_day(np.asarray(weather[name])).mean(2) for name in ("ghi_w_m2", "wind_m_s", "temp_c")]
        return np.corrcoef([np.diff(values).ravel() for values in daily])

    np.testing.assert_allclose(ties(years), ties(greensboro()), atol=0.04)


@pytest.mark.parametrize("spread", [0.0, 0.01, 0.05])
def test_the_spread_between_years_is_as_set(spread):
    settings = {"sun_year_sd": spread, "wind_year_sd": 2 * spread, "temp_year_sd_c": 20 * spread}
    years = sample(greensboro(), 400, {"name": "persistent"} | settings)
    sun, wind, temp = (years[name].mean(1) for name in ("ghi_w_m2", "wind_m_s", "temp_c"))
    assert sun.std() / sun.mean() == pytest.approx(spread, rel=0.1, abs=0.002)
    assert wind.std() / wind.mean() == pytest.approx(2 * spread, rel=0.1, abs=0.003)
    assert temp.std() == pytest.approx(20 * spread, rel=0.1, abs=0.05)


def test_a_long_record_gives_its_own_spread_and_a_short_one_says_what_is_assumed():
    levels = 1 + 0.12 * np.tile([1, -1], 10)[:, None]
    model = fit(hourly(wind_m_s=levels * greensboro()["wind_m_s"].values))
    assert model.fit_details["wind"]["year_sd"] == pytest.approx(0.12, rel=0.1)
    assert model.notes == []
    assert any("wind_year_sd" in note and "assumed" in note for note in fit(greensboro()).notes)


@pytest.mark.parametrize("run_days", [3, 20])
def test_every_day_is_used_equally_often_in_runs_of_the_set_length(run_days):
    features = np.random.default_rng(0).standard_normal((2 * DAYS, 3))
    days = fit_runs(features, run_days, 10).days(1, np.arange(3000))
    uses = np.bincount(days.ravel()) / 1500
    rare = np.roll(np.linalg.norm(features, axis=1), 1) > 2.3
    assert uses[rare].mean() == pytest.approx(1, abs=0.02)
    assert 1 / np.mean(np.diff(days) % (2 * DAYS) != 1) == pytest.approx(run_days, rel=0.1)
    assert np.abs((days - np.arange(DAYS) + 100) % DAYS - 100).max() == 10


def test_a_wrong_longitude_gets_a_warning():
    assert fit(several_years()).warnings == []
    record = greensboro().assign_attrs(longitude=-20.0)
    assert "site.latitude, longitude and timezone" in fit(record).warnings[0]


@pytest.mark.slow
def test_the_default_needs_no_slow_imports():
    code = (
        "import sys; from tests.weather.records import *; sample(greensboro(), 1);"
        "assert not {'statsmodels', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
