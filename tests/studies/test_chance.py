import numpy as np
import pytest

import hresflow
from hresflow.simulation.block import make_block, unit_output
from hresflow.simulation.chance import _Quantiles, evaluate_by_chance
from hresflow.studies import tasks
from hresflow.studies.designs import take
from tests.search.sites import case_of, sunny_study

WANTED = frozenset({"npc", "unmet_kwh"})
METHODS = ["gaussian", "product", "convolution"]


def windy_study(**chance):
    turbine = {"rated_kw": 15, "cut_in_m_s": 0.1, "rated_m_s": 11, "cut_out_m_s": 25}
    return {
        "site": {"weather": "pvlib:703165TY.csv"},
        "load": {"constant_kw": 5},
        "pv": {
            "size_kw": {"min": 0, "max": 300},
            "tilt_deg": {"choices": [20, 60]},
            "cost": {"capital": 1400},
        },
        "wind": {"count": {"min": 0, "max": 30}, "turbine": turbine, "cost": {"capital": 30_000}},
        "battery": {
            "size_kwh": {"min": 0, "max": 300},
            "cost": {"capital": {"normal": {"mean": 400, "sd": 50}}},
        },
        "optimize": {"chance": chance},
    }


DESIGNS = {
    "pv.size_kw": np.array([100.0, 0.0, 50.0]),
    "pv.tilt_deg": np.array([20.0, 20.0, 60.0]),
    "wind.count": np.array([3.0, 0.0, 4.0]),
    "battery.size_kwh": np.array([50.0, 10.0, 0.0]),
}


@pytest.mark.parametrize("method", METHODS)
def test_with_certain_weather_it_equals_plain_dispatch(tmp_path, method):
    system = case_of(sunny_study(tmp_path, optimize={"chance": method})).system
    designs = {
        "pv.size_kw": np.array([0.0, 20]),
        "battery.size_kwh": np.array([0.0, 50]),
        "diesel.size_kw": np.array([2.0, 4]),
    }
    by_chance, plain = (
        evaluate(system, make_block(system, [0]), designs=designs, wanted=WANTED)
        for evaluate in (evaluate_by_chance, tasks.evaluate)
    )
    for metric in WANTED:
        np.testing.assert_allclose(by_chance[metric], plain[metric])


def test_monte_carlo_judges_the_hourly_confidence():
    system = case_of(windy_study()).system
    block, design = make_block(system, range(8)), {path: values[0] for path, values in DESIGNS.items()}
    real_kw = sum(unit_output(system, make_block(system, range(8, 16)), design).values())
    reached = {}
    for method in METHODS:
        settings = system.study.optimize.chance.model_copy(update={"method": method, "confidence": 0.7})
        reached[method] = np.mean(real_kw >= _Quantiles(system, block, settings).quantile_kw(design))
    assert reached["convolution"] == pytest.approx(0.7, abs=0.03)
    assert reached["product"] > reached["convolution"]


@pytest.mark.parametrize("method", METHODS)
def test_a_design_scores_the_same_in_any_batch_and_at_mean_prices(method):
    system = case_of(windy_study(method=method, distributions="fitted", confidence=0.6)).system
    block = make_block(system, range(2))
    together = evaluate_by_chance(system, block, designs=DESIGNS, wanted=WANTED)
    alone = evaluate_by_chance(system, block, designs=take(DESIGNS, [2]), wanted=WANTED)
    assert alone["unmet_kwh"] == together["unmet_kwh"][2] < together["unmet_kwh"][1] == 5 * 8760
    assert together["npc"][1] == pytest.approx(10 * 400)


@pytest.mark.slow
def test_a_higher_confidence_buys_a_more_reliable_system(tmp_path):
    study = windy_study()
    study["pv"]["tilt_deg"] = 40
    study["optimize"] |= {
        "require": {"metric": "unmet_fraction", "at_most": 0.3},
        "population": 20,
        "generations": 10,
    }
    study |= {
        "scenarios": {"search_years": 10, "validation_years": 50},
        "sweep": {"optimize.chance.confidence": [0.4, 0.7]},
    }
    designs = hresflow.run(study, tmp_path / "out.zarr", workers=1, progress=False)["designs"].ds
    cost, unmet = (
        designs[name].sel(statistic="mean").isel(design=0).values for name in ("npc", "unmet_fraction")
    )
    assert cost[0] < cost[1]
    assert unmet[0] > unmet[1] > 0
