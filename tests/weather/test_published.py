"""Each published generator, against known parameters and printed figures."""

import numpy as np
import pytest
from scipy import signal, stats

from hresflow.clock import HOUR_OF_DAY, HOURS, MONTH_OF_HOUR
from hresflow.errors import InputError
from hresflow.weather.record import sky_at
from hresflow.weather.seasonal import by_day, monthly_means
from tests.weather.records import ALMORA, GREENSBORO, fit, greensboro, hourly, monthly, sample


@pytest.fixture
def random():
    return np.random.default_rng(7)


def lagged(values, lag=1):
    return np.corrcoef(values[:, :-lag].ravel(), values[:, lag:].ravel())[0, 1]


def test_weibull_and_calms_are_recovered_and_drawn(random):
    shape, scale = 1.5 + MONTH_OF_HOUR / 10, 4 + HOUR_OF_DAY / 6
    speed = scale * random.weibull(shape, (30, HOURS)) * (random.random((30, HOURS)) > 0.1)
    found = fit(hourly(wind_m_s=speed), "weibull_beta").fit_details["wind"]
    np.testing.assert_allclose(np.mean(found["weibull_k"], axis=1), 1.5 + np.arange(12) / 10, rtol=0.02)
    np.testing.assert_allclose(np.mean(found["weibull_scale_m_s"], axis=0), 4 + np.arange(24) / 6, rtol=0.02)
    assert np.mean(found["calm_share"]) == pytest.approx(0.1, abs=0.003)
    drawn = sample(hourly(wind_m_s=speed), 30, "weibull_beta")["wind_m_s"]
    assert stats.ks_2samp(drawn.ravel(), speed.ravel()).statistic < 0.005


def test_beta_is_recovered_and_drawn(random):
    ghi = 0.8 * random.beta(2.0, 1.3, (30, HOURS)) * sky_at(**GREENSBORO).top_w_m2
    found = fit(hourly(ghi_w_m2=ghi), "weibull_beta").fit_details["sun"]
    for name, known in {"alpha": 2.0, "beta": 1.3, "highest_clearness": 0.8}.items():
        assert np.mean(np.array(found[name])[:, 9:16]) == pytest.approx(known, rel=0.03)
    drawn = sample(hourly(ghi_w_m2=ghi), 30, "weibull_beta")["ghi_w_m2"]
    assert stats.ks_2samp(drawn.ravel(), ghi.ravel()).statistic < 0.005


@pytest.mark.parametrize("criterion", ["aic", "fpe"])
def test_an_arma_process_is_recovered_and_drawn(random, criterion):
    series = signal.lfilter([1, 0.4], [1, -1.2, 0.35], random.standard_normal(4 * HOURS))
    record = hourly(temp_c=10 + series)
    weather = {"name": "arma", "criterion": criterion, "max_ar_order": 2}
    found = fit(record, weather).fit_details["temperature"]
    # Standardising by each month and hour's own estimates adds a little noise to the series.
    np.testing.assert_allclose([*found["ar"], found["ma"][0]], [1.2, -0.35, 0.4], atol=0.1)
    assert found["adf_p_value"] < 0.01
    drawn = sample(record, 20, weather)["temp_c"]
    assert drawn.std() == pytest.approx(series.std(), rel=0.03)
    for lag in (1, 3, 8):
        assert lagged(drawn, lag) == pytest.approx(lagged(series[None], lag), abs=0.04)


def test_ljung_box_tells_a_model_that_fits_from_one_that_does_not(random):
    def p_value(ma):
        record = hourly(temp_c=signal.lfilter(ma, [1, -0.5], random.standard_normal(3 * HOURS)))
        weather = {"name": "arma", "max_ar_order": 1, "max_ma_order": 0}
        return fit(record, weather).fit_details["temperature"]["ljung_box_p_value"]

    assert p_value([1]) > 0.01 > p_value([1, 0.8])


def test_arma_picks_the_transform_that_made_the_skew(random):
    normal = random.standard_normal(3 * HOURS)
    found = fit(hourly(wind_m_s=(3 + 0.6 * normal) ** 2), "arma").fit_details["wind"]
    assert found["transform"] != "none"
    assert found["power"] == pytest.approx(0.5, abs=0.15)
    assert abs(found["skewness"][found["transform"]]) < 0.05 < 0.4 < found["skewness"]["none"]


def test_arma_by_month_and_hour_links_days_but_not_hours(random):
    days = signal.lfilter([1], [1, -0.6], random.standard_normal((10 * 365, 24)), axis=0)
    record = hourly(temp_c=days)
    weather = {"name": "arma", "form": "month_hour", "max_ar_order": 1, "max_ma_order": 0}
    models = fit(record, weather).fit_details["temperature"]["models"]
    assert len(models) == 288
    assert np.mean([model["ar"][0] for model in models]) == pytest.approx(0.6, abs=0.04)
    drawn = sample(record, 10, weather)["temp_c"]
    assert (lagged(drawn, 24), lagged(drawn)) == pytest.approx((0.6, 0), abs=0.06)


def test_best_fit_picks_the_family_that_made_the_record(random):
    weather = {"name": "best_fit", "compare": "quantiles", "max_ar_order": 1, "max_ma_order": 0}
    made_by = {
        "weibull_beta": 6 * random.weibull(2, (10, HOURS)) * (random.random((10, HOURS)) > 0.3),
        "arma": random.lognormal(2, 0.2, (10, HOURS)),
    }
    for name, speed in made_by.items():
        model = fit(hourly(wind_m_s=speed), weather)
        assert model.fit_details["wind"]["chosen"] == name
        assert f"chose {name}" in model.notes[0]


def test_noise_has_maheris_spreads():
    years, record = sample(greensboro(), 20, "noise"), greensboro()
    for name, half_width in {"wind_m_s": 0.15, "ghi_w_m2": 0.05, "dhi_w_m2": 0.05}.items():
        real = record[name].values[0]
        counted = real > (0 if name == "wind_m_s" else 100)
        factors = (years[name][:, counted] / real[counted]).ravel()
        assert stats.kstest(factors, stats.uniform(1 - half_width, 2 * half_width).cdf).statistic < 0.01
    assert (years["temp_c"] == record["temp_c"].values).all()


def test_noise_around_the_mean_takes_the_records_spread(random):
    record = hourly(wind_m_s=random.normal(8 + HOUR_OF_DAY / 4, 1.5, (10, HOURS)))
    drawn = sample(record, 20, {"name": "noise", "around": "mean", "distribution": "normal"})["wind_m_s"]
    assert stats.kstest((drawn - HOUR_OF_DAY / 4).ravel(), stats.norm(8, 1.5).cdf).statistic < 0.005


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_almoras_monthly_means_come_back(seed):
    years = sample(monthly(**ALMORA), 200, seed=seed)
    np.testing.assert_allclose(monthly_means(years["ghi_w_m2"]) * 0.024, ALMORA["ghi_kwh_m2_day"], rtol=0.02)
    np.testing.assert_allclose(monthly_means(years["wind_m_s"]), ALMORA["wind_m_s"], rtol=0.02)


def test_monthly_wind_has_singhs_parameters():
    record, weather = monthly(wind_m_s=[6.0] * 12), {"name": "monthly_means", "wind_year_sd": 0}
    speed = sample(record, 30, weather)["wind_m_s"]
    by_hour = by_day(speed).mean(axis=(0, 1))
    assert stats.weibull_min.fit(speed.ravel()[::7], floc=0)[0] == pytest.approx(2, abs=0.06)
    assert lagged(speed / by_hour[HOUR_OF_DAY]) == pytest.approx(0.85, abs=0.02)
    assert np.ptp(by_hour) / 12 == pytest.approx(0.25, abs=0.02)
    assert by_hour.argmax() in (14, 15)


def test_monthly_sun_has_the_published_distribution_of_days():
    top = sky_at(**GREENSBORO).top_w_m2
    ghi = sample(hourly(ghi_w_m2=0.5 * top), 30, {"name": "monthly_means", "sun_year_sd": 0})["ghi_w_m2"]
    drawn = by_day(ghi).sum(2) / by_day(top).sum(1)
    # Hollands and Huget's density for a mean of 0.5, with their own approximation of its exponent.
    gamma, grid = 0.864 / (0.864 - 0.5), np.linspace(0, 0.864, 1000)
    exponent = (2 * gamma - 17.519 * np.exp(-1.3118 * gamma) - 1062 * np.exp(-5.0426 * gamma)) / 0.864
    below = np.cumsum((0.864 - grid) * np.exp(exponent * grid))
    assert stats.kstest(drawn.ravel(), lambda day: np.interp(day, grid, below / below[-1])).statistic < 0.03
    # Holding each month to its mean takes (1 + 3ρ) / n off the correlation, as estimating a mean does.
    assert lagged(drawn) == pytest.approx(0.29 - (1 + 3 * 0.29) / 30, abs=0.03)


def test_monthly_means_that_no_sky_gives_are_refused():
    with pytest.raises(InputError, match=r"in May .* sign of site\.latitude"):
        fit(monthly(latitude=-29.75, **ALMORA))


def test_generators_that_need_hours_refuse_monthly_means():
    with pytest.raises(InputError, match="arma needs an hourly record"):
        fit(monthly(**ALMORA), "arma")


def test_dufo_lopez_recovers_the_shape_and_keeps_each_months_mean(random):
    record = hourly(wind_m_s=(5 + MONTH_OF_HOUR / 4) * random.weibull(2.4, (10, HOURS)))
    assert fit(record, "dufo_lopez").fit_details["wind"]["weibull_k"] == pytest.approx(2.4, rel=0.02)
    speed = sample(record, 10, {"name": "dufo_lopez", "subtracted": 0})["wind_m_s"]
    np.testing.assert_allclose(monthly_means(speed[3]), monthly_means(record["wind_m_s"].values))
    relative = speed / monthly_means(speed)[MONTH_OF_HOUR]
    assert lagged(relative) == pytest.approx(0.9, abs=0.02)
    variation = stats.weibull_min(2.4).std() / stats.weibull_min(2.4).mean()
    assert relative.std() == pytest.approx(variation * (0.1 / 1.9) ** 0.5, rel=0.05)


def test_krenzinger_keeps_means_and_ranges_and_follows_the_sampled_sun():
    years, real = sample(greensboro(), 40, "krenzinger"), greensboro()["temp_c"].values
    ranges = np.ptp(by_day(years["temp_c"]), axis=2)
    np.testing.assert_allclose(monthly_means(years["temp_c"]), monthly_means(real), atol=0.5)
    assert ranges.mean() == pytest.approx(np.ptp(by_day(real), axis=2).mean(), rel=0.15)
    assert by_day(years["temp_c"]).mean(axis=(0, 1)).argmax() in (13, 14, 15)
    assert np.corrcoef(ranges.ravel(), by_day(years["ghi_w_m2"]).max(2).ravel())[0, 1] > 0.5


def test_krenzinger_needs_sun():
    with pytest.raises(InputError, match="from irradiance"):
        fit(greensboro()[["temp_c"]], "krenzinger")
