import numpy as np
import pytest
from scipy import signal

from hresflow.clock import HOURS
from hresflow.errors import InputError
from hresflow.scenarios.diagnosis import describe, diagnose
from tests.weather.records import ALMORA, fit, greensboro, hourly, monthly, several_years


def diagnosis_of(record, weather="persistent"):
    return diagnose(fit(record, weather), record, years=30)


def test_the_record_agrees_with_itself_and_everything_is_labelled():
    found = diagnosis_of(several_years(), "record")
    assert found.sel(source="record", drop=True).equals(found.sel(source="sampled", drop=True))
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in found.variables.values())
    np.testing.assert_allclose(found["unmet_fraction"][0], found["target"], rtol=0.01)
    assert float(found["shortfall_bias"]) == 1


def test_it_tells_a_generator_that_flatters_from_one_that_does_not():
    assert "flatter" in describe(diagnosis_of(greensboro(), "weibull_beta"))
    assert "flatter" not in describe(diagnosis_of(greensboro()))


def test_figures_match_those_of_a_known_process():
    noise = np.random.default_rng(0).standard_normal(10 * HOURS)
    found = diagnosis_of(hourly(temp_c=signal.lfilter([0.6], [1, -0.8], noise))).sel(source="record")
    np.testing.assert_allclose(found["temp_c_autocorrelation"], 0.8 ** np.arange(337), atol=0.03)
    assert float(found["temp_c_quantiles"].sel(quantile=0.95)) == pytest.approx(1.645, abs=0.03)


def test_spells_are_counted():
    daily = np.where(np.arange(365) % 73 < 9, 1.0, 6.0)  # five calms of nine days
    daily[np.arange(365) % 73 > 10] += np.tile([-1, 1], 155)
    found = diagnosis_of(hourly(wind_m_s=daily.repeat(24))).sel(source="record")
    assert found["wind_m_s_low_spells"].sel(spell_days=[9, 11]).values.tolist() == [5, 0]
    assert found["solar_share"].values.tolist() == [0] * 4


def test_monthly_means_give_only_what_they_hold():
    found = diagnosis_of(monthly(**ALMORA))
    assert found["wind_m_s_monthly_mean"].sel(source="record").values.tolist() == ALMORA["wind_m_s"]
    assert found["wind_m_s_quantiles"].notnull().all("quantile").values.tolist() == [False, True]
    assert "no real shortfall" in describe(found)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_constant_columns_can_be_described():
    text = describe(diagnosis_of(hourly(ghi_w_m2=np.zeros(HOURS), wind_m_s=np.full(HOURS, 5))))
    assert "Wind (m/s)" in text and "nan" not in text


def test_no_weather_is_refused():
    with pytest.raises(InputError, match="no weather"):
        diagnose(fit(None), None)
