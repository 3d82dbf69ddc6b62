import numpy as np
import pytest
from scipy import stats

from hresflow.clock import HOURS, MONTH_OF_HOUR, weekdays
from hresflow.config.load import SHAPES
from hresflow.errors import InputError
from hresflow.scenarios.model import sample_years
from hresflow.weather.seasonal import by_day, monthly_means
from tests.weather.records import fit, greensboro, hourly, sample, several_years

FILE = {"file": "load.csv"}


def on_working_days(*years):
    """10 kW from Monday to Friday."""
    return np.array([10.0 * (weekdays(year) < 5).repeat(24) for year in years])


def sample_measured(record, load, count=40, weather="persistent"):
    return sample(record, count, weather, load=FILE, files={"load.file": load})


def follows_the_weekday(years, name="load_kw"):
    return ((by_day(years[name]).mean(2) > 0) == (years["weekday"] < 5)).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_has_its_daily_energy(shape):
    load_kw = sample(None, 1, load={"shape": shape, "daily_kwh": 480})["load_kw"]
    assert load_kw.sum() == pytest.approx(480 * 365, rel=1e-12)
    assert 0 < load_kw.min() < load_kw.max()


def test_a_school_rests_on_the_weekends_of_its_year():
    years = sample(None, 1, load={"shape": "school", "daily_kwh": 100, "year": 2023})
    assert years["weekday"][0, :2].tolist() == [6, 0]
    assert ((by_day(years["load_kw"]).sum(2) > 100) == (years["weekday"] < 5)).all()


@pytest.mark.parametrize(("latitude", "january"), [(36.1, 240), (-36.1, 48)])
def test_seasons_follow_the_hemisphere(latitude, january):
    load = {"shape": "telecom", "daily_kwh": {"winter": 240, "spring": 100, "summer": 48, "autumn": 100}}
    load_kw = sample(greensboro()[["temp_c"]].assign_attrs(latitude=latitude), 1, load=load)["load_kw"]
    assert load_kw[0, np.isin(MONTH_OF_HOUR, [11, 0, 1])].mean() * 24 == pytest.approx(january)


def test_typical_days_are_used_as_typed():
    load = {"typical_day_kw": {"nov-mar": list(range(24)), "apr": [2] * 24, "may-oct": [1] * 24}}
    load_kw = sample(None, 1, load=load)["load_kw"]
    assert load_kw[0, :24].tolist() == list(range(24))
    assert monthly_means(load_kw).tolist() == [11.5] * 3 + [2] + [1] * 6 + [11.5] * 2


def test_noise_has_its_spreads_and_keeps_the_mean():
    def noisy(**noise):
        return sample(None, 50, load={"constant_kw": 10, "noise": noise})["load_kw"]

    assert (
        stats.kstest(noisy(hourly=0.1, distribution="uniform").ravel(), stats.uniform(9, 2).cdf).pvalue > 0.01
    )
    daily = by_day(noisy(daily=0.2))
    assert (np.ptp(daily, axis=2) == 0).all()
    assert daily.std() == pytest.approx(2, rel=0.02)
    wild = noisy(hourly=1)
    assert (wild.min(), wild.mean()) == pytest.approx((0, 10), abs=0.05)


def test_record_returns_a_measured_load_to_the_last_digit():
    measured = np.random.default_rng(0).random((3, HOURS))
    model = fit(greensboro(), "record", FILE, {"load.file": hourly(2015, load_kw=measured)})
    years = sample_years(model, np.arange(4))
    assert (model.cycle_years, model.is_random) == (3, False)
    np.testing.assert_array_equal(years["load_kw"], measured[[0, 1, 2, 0]])
    np.testing.assert_array_equal(years["weekday"][1], weekdays(2016))


def test_record_pairs_each_load_year_with_its_own_weather():
    measured = np.random.default_rng(0).random((2, HOURS))
    years = sample_measured(several_years(), hourly(2002, load_kw=measured), 4, "record")
    np.testing.assert_array_equal(years["load_kw"][1:3], measured)


def test_a_load_from_other_dates_keeps_its_own_days():
    years = sample_measured(greensboro(), hourly(2023, load_kw=on_working_days(2023)), 2)
    np.testing.assert_array_equal(years["load_kw"], on_working_days(2023, 2023))
    prices = np.where(years["weekday"][0, :7] < 5, 0.30, 0.10)
    assert (by_day(years["load_kw"])[0, :7].sum(1) * prices).sum() == pytest.approx(360)


def test_a_typical_year_ties_to_no_load():
    load = hourly(load_kw=greensboro()["temp_c"] + 30)
    years = sample_measured(greensboro().assign_attrs(dated=False), load, 1)
    np.testing.assert_array_equal(years["load_kw"], load["load_kw"])


@pytest.mark.parametrize(("measured", "least"), [(slice(2001, 2004), 0.9), (slice(2002, 2002), 0.7)])
def test_a_load_from_the_weathers_dates_keeps_its_tie(measured, least):
    heating = 40 - several_years()["temp_c"].sel(year=measured)
    years = sample_measured(several_years(), hourly(measured.start, load_kw=heating))
    load, temp = (by_day(years[name]).mean(2) for name in ("load_kw", "temp_c"))
    assert np.corrcoef((load - load.mean(0)).ravel(), (temp - temp.mean(0)).ravel())[0, 1] < -least
    assert load.mean() == pytest.approx(float(heating.mean()), rel=0.01)


@pytest.mark.parametrize("weather", ["persistent", "record", "noise", "arma"])
@pytest.mark.parametrize("measured", [(2001, 2002, 2003, 2004), (2004, 2005), (2020, 2021)])
def test_weekly_loads_stay_in_step_with_the_weekday(weather, measured):
    load = hourly(measured[0], load_kw=on_working_days(*measured))
    years = sample_measured(several_years()[["temp_c"]], load, weather=weather)
    assert follows_the_weekday(years)
    assert np.mean(years["weekday"] < 5) == pytest.approx(5 / 7, abs=0.01)


def test_a_critical_file_from_another_year_follows_the_loads_weekdays():
    files = {
        "load.file": hourly(2001, load_kw=np.full(HOURS, 20)),
        "load.critical.file": hourly(2016, load_kw=on_working_days(2016)),
    }
    years = sample(greensboro(), 10, load=FILE | {"critical": FILE}, files=files)
    assert follows_the_weekday(years, "critical_load_kw")


def test_the_critical_load_is_part_of_the_load():
    load = {"shape": "clinic", "daily_kwh": 48}
    years = sample(None, 1, load=load | {"critical": {"constant_kw": 2}})
    np.testing.assert_array_equal(years["critical_load_kw"], np.minimum(years["load_kw"], 2))
    years = sample(None, 1, load=load | {"critical_fraction": "25%"})
    np.testing.assert_array_equal(years["critical_load_kw"], years["load_kw"] / 4)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"scale": 2}, "exactly one of"),
        ({"shape": "village"}, "needs daily_kwh"),
        ({"shape": "vilage", "daily_kwh": 1}, "Did you mean 'village'"),
        ({"constant_kw": 1, "annual_kwh": 5}, "only applies to a file"),
        ({"constant_kw": {"min": 1, "max": 2}}, "can't be a decision"),
        ({"typical_day_kw": [1] * 23}, "needs 24 numbers"),
        ({"typical_day_kw": [0] * 24, "daily_kwh": 5}, "day of zeros"),
        ({"shape": "school", "daily_kwh": {"winter": 1, "summer": 2}}, "lacks spring, autumn"),
        ({"shape": "school", "daily_kwh": {"jan-jun": 1, "jun-dec": 2}}, "gives jun twice"),
        ({"constant_kw": 1, "critical_fraction": 0.5, "critical": {"constant_kw": 1}}, "not both"),
    ],
)
def test_bad_loads_are_refused(load, message):
    with pytest.raises(InputError, match=message):
        fit(None, load=load)
