import pickle

import numpy as np
import pytest
from scipy import stats

from hresflow.clock import HOURS
from hresflow.config.numbers import Distribution
from hresflow.scenarios.model import sample_years
from hresflow.scenarios.values import draw_values
from hresflow.weather.seasonal import by_day
from tests.weather.records import fit, greensboro, hourly, sample, several_years

UNCERTAIN = {"uniform": {"min": 0.5, "max": 1.5}}


def profiles(record):
    return {
        "pv.profile": hourly(output_kw=record["ghi_w_m2"] / 1000),
        "wind.units.a.profile": hourly(output_kw=np.clip(record["wind_m_s"] ** 3 / 30, 0, 15)),
    }


def test_uncertain_numbers_have_their_distribution_each_on_its_own_stream():
    law = Distribution("normal", (1.5, 0.2))
    values = draw_values(1, {"a": law, "b": law}, np.arange(3000))
    assert stats.kstest(values["a"], stats.norm(1.5, 0.2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(values["a"], values["b"])[0, 1]) < 0.05
    assert draw_values(1, {"b": law}, np.array([77]))["b"] == values["b"][77]


def test_scales_use_the_draws_that_the_rest_of_the_study_sees():
    site, load = {"sun_scale": 0.9, "wind_scale": UNCERTAIN}, {"constant_kw": 4, "scale": UNCERTAIN}
    model = fit(greensboro(), "record", load, site=site)
    years, law = sample_years(model, np.arange(3)), Distribution("uniform", (0.5, 1.5), 0)
    drawn = draw_values(1, {"site.wind_scale": law, "load.scale": law}, np.arange(3))
    assert model.replays and model.is_random
    for name, scale in {"dni_w_m2": 0.9, "wind_m_s": drawn["site.wind_scale"][:, None], "temp_c": 1}.items():
        assert (years[name] == greensboro()[name].values * scale).all()
    np.testing.assert_allclose(years["load_kw"].mean(1), 4 * drawn["load.scale"])
    assert (sample_years(model, [0])["dni_w_m2"] == years["dni_w_m2"][0]).all()


def test_adding_a_part_changes_no_other():
    load = {"file": "load.csv", "noise": {"hourly": 0.1}}
    files = {"load.file": hourly(load_kw=greensboro()["temp_c"] + 30)}
    plain, loaded = sample(greensboro(), 2), sample(greensboro(), 2, load=load, files=files)
    more = sample(
        greensboro(), 2, load=load | {"critical_fraction": UNCERTAIN}, files=files | profiles(greensboro())
    )
    assert all((more[name] == plain[name]).all() for name in greensboro())
    assert (more["load_kw"] == loaded["load_kw"]).all()


def test_studies_that_differ_only_in_what_is_not_sampled_get_equal_models():
    load = {"constant_kw": 1}
    grown = load | {"growth_per_year": 0.1, "deferrable": {"daily_kwh": 1, "max_kw": 1, "storage_kwh": 1}}
    assert pickle.dumps(fit(greensboro(), load=load)) == pickle.dumps(fit(greensboro(), load=grown))


def test_a_study_without_weather_is_not_random():
    model = fit(None)
    assert (model.is_random, model.cycle_years, model.record_years) == (False, 1, 0)
    assert sample_years(model, [5])["load_kw"].tolist() == [[1.0] * HOURS]


def test_profiles_come_from_the_weathers_days():
    record = several_years()
    years = sample(record, 20, files=profiles(record))
    for path, name in {"pv.profile": "ghi_w_m2", "wind.units.a.profile": "wind_m_s"}.items():
        changes = [np.diff(by_day(years[key]).mean(2)).ravel() for key in (path, name)]
        assert np.corrcoef(changes)[0, 1] > 0.85


def test_profiles_alone_keep_their_mean_and_limits_and_get_a_spread():
    files = profiles(greensboro())
    years = sample(None, 400, files=files)
    for path, file in files.items():
        real, yearly = file["output_kw"].values, years[path].mean(1)
        assert yearly.mean() == pytest.approx(real.mean(), rel=0.015)
        assert 0.02 < yearly.std() / yearly.mean() < 0.2
        assert years[path].min() >= 0 and years[path].max() <= real.max()
    assert by_day(years["pv.profile"])[:, :, :4].max() == 0


@pytest.mark.parametrize("has_site", [False, True])
def test_record_returns_every_year_of_a_profile(has_site):
    files = profiles(several_years())
    model = fit(greensboro().assign_attrs(dated=False) if has_site else None, "record", files=files)
    assert (model.replays, model.cycle_years) == (True, 4)
    np.testing.assert_array_equal(
        sample_years(model, np.arange(4))["pv.profile"], files["pv.profile"]["output_kw"]
    )
