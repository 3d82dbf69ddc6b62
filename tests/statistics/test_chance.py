import numpy as np
import pytest
from scipy import stats

from hresflow.clock import HOUR_OF_DAY, MONTH_OF_HOUR
from hresflow.statistics import chance

pytestmark = pytest.mark.filterwarnings("error")
SHAPE = (40, 8760)


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_two_uniform_sources(confidence):
    random = np.random.default_rng(0)
    pv, wind = (chance.hourly_output(random.random(SHAPE), confidence) for _ in range(2))
    # Their sum is triangular, with CDF x²/2; the product of their CDFs is x².
    assert chance.convolution(pv, wind, confidence).mean() == pytest.approx(
        np.sqrt(2 * (1 - confidence)), rel=0.025
    )
    assert chance.product(pv, wind, confidence).mean() == pytest.approx(np.sqrt(1 - confidence), rel=0.025)


def test_gaussian_heeds_the_correlation():
    first, second = np.random.default_rng(1).normal(size=(2, *SHAPE))
    pv_kw, wind_kw = 20 + 3 * first, 30 + 4 * (-0.6 * first + 0.8 * second)
    pv, wind = chance.hourly_output(pv_kw, 0.9), chance.hourly_output(wind_kw, 0.9)
    supply_kw = chance.gaussian(pv, wind, 0.9, chance.correlation(pv_kw, wind_kw))
    assert supply_kw.mean() == pytest.approx(50 - 1.28155 * np.sqrt(9 + 16 - 2 * 0.6 * 12), rel=1e-3)
    assert np.mean(pv_kw + wind_kw >= supply_kw) == pytest.approx(0.9, abs=0.003)
    assert chance.convolution(pv, wind, 0.9).mean() == pytest.approx(50 - 1.28155 * 5, rel=2e-3)


@pytest.mark.parametrize(
    ("family", "law"), [("weibull", stats.weibull_min(1.3, scale=7)), ("beta", stats.beta(2, 1))]
)
def test_a_fitted_family_finds_its_own_quantile(family, law):
    source = chance.hourly_output(law.rvs(SHAPE, random_state=2), 0.8, family)
    assert chance.convolution(source, source.scaled(0), 0.8).mean() == pytest.approx(law.ppf(0.2), rel=0.02)


@pytest.mark.parametrize("family", [None, "weibull", "beta"])
@pytest.mark.parametrize("confidence", [0.01, 0.9, 0.999999])
def test_certain_output_stays_in_its_hour(family, confidence):
    output_kw = (MONTH_OF_HOUR * (HOUR_OF_DAY - 5.0).clip(0))[None]
    source = chance.hourly_output(output_kw, confidence, family)
    np.testing.assert_allclose(chance.convolution(source, source.scaled(2), confidence), 3 * output_kw[0])
    np.testing.assert_allclose(
        chance.gaussian(source, source, confidence, chance.correlation(output_kw, output_kw)),
        2 * output_kw[0],
    )
