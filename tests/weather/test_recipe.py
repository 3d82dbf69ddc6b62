"""A new weather generator, made as docs/architecture.md says, in this file alone."""

import pickle
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pytest

import hresflow
from hresflow.config.fields import fixed
from hresflow.config.weather import GENERATORS, GeneratorSettings, register_generator
from hresflow.weather.fit import Fit, YearByYear


@dataclass(frozen=True)
class GustyWind(YearByYear):
    mean_m_s: float
    spread: float

    def year(self, random):
        return self.mean_m_s * random.uniform(1 - self.spread, 1 + self.spread, 8760)


def fit_gusty(settings, record, variable):
    return Fit(GustyWind(variable, record.monthly(variable).mean(), settings.spread), optimistic=True)


class Gusty(GeneratorSettings):
    makes = ("wind",)
    needs_hourly_record = False

    spread: Annotated[Any, fixed(0, 1)] = 0.5


@pytest.fixture(autouse=True)
def registered():
    register_generator("gusty", fit_gusty)(Gusty)
    yield
    del GENERATORS["gusty"]


def study_with(weather, **sections):
    site = {"latitude": 50, "longitude": 0, "monthly": {"wind_m_s": [8] * 12}}
    scenarios = {"weather": weather, "validation_years": 4}
    return {"site": site, "load": {"constant_kw": 1}, "scenarios": scenarios} | sections


@pytest.mark.parametrize(
    ("weather", "spread"), [("gusty", 0.5), ({"wind": {"name": "gusty", "spread": "25%"}}, 0.25)]
)
def test_it_is_named_and_sampled_like_the_others(weather, spread):
    study = pickle.loads(pickle.dumps(hresflow.load_study(study_with(weather))))
    wind_m_s = hresflow.synthesize(study, 2)["wind_m_s"].values
    assert [wind_m_s.min(), wind_m_s.max()] == pytest.approx([8 - 8 * spread, 8 + 8 * spread], abs=0.01)
    assert not np.array_equal(*wind_m_s)


def test_its_settings_are_checked():
    with pytest.raises(
        hresflow.InputError, match=r"scenarios\.weather\.spread: must be at least 0 and at most 1"
    ):
        hresflow.load_study(study_with({"name": "gusty", "spread": 3}))
    with pytest.raises(hresflow.InputError, match="can't be made by gusty"):
        hresflow.load_study(study_with({"sun": "gusty"}))
    with pytest.raises(ValueError, match="already a weather generator called arma"):
        register_generator("arma", fit_gusty)(Gusty)


@pytest.mark.slow
def test_its_settings_are_swept_and_stored(tmp_path):
    wind = {"count": 1, "turbine": {"wind_m_s": [0, 8, 16], "power_kw": [0, 0, 8]}}
    study = study_with({"name": "gusty"}, wind=wind, sweep={"scenarios.weather.spread": [0.25, 0.5]})
    results = hresflow.run(study, tmp_path / "s.zarr", workers=1, progress=False)
    # Half the hours are above 8 m/s, by half of 8 × spread on average, and each m/s gives 1 kW.
    wind_kwh = results["designs"]["wind_kwh"].sel(statistic="mean", design=0)
    assert wind_kwh.values == pytest.approx([4380, 8760], rel=0.03)
    assert "gusty" in results["summary"]["warnings"].values[0]
