"""Reliability figures against closed forms."""

import numpy as np
import pytest

import hresflow
from tests.studies.samples import diesel_only, recommended

# Two units of 6 kW for 10 kW of load, each out a tenth of the time.
UNIT = {"size_kw": 6, "min_load": 0, "outage": {"mttf_hours": 90, "mttr_hours": 10}}
LOLE_HOURS = 8760 * (1 - 0.9**2)
EENS_KWH = 8760 * (2 * 0.9 * 0.1 * 4 + 0.1**2 * 10)


def two_units(years):
    return diesel_only({"diesel": {"units": {"a": UNIT, "b": UNIT}}, "scenarios.validation_years": years})


def test_lole_and_eens_match_the_closed_form(run):
    results = run(two_units(1000))
    design = recommended(results)
    for metric, exact in (("blackout_hours", LOLE_HOURS), ("unmet_kwh", EENS_KWH)):
        mean, error = design[metric].sel(statistic=["mean", "standard_error"]).values
        assert abs(mean - exact) < 3 * error < 0.02 * exact
    reliability = results["reliability"]
    np.testing.assert_allclose(reliability["blackout_probability"], 0.19, atol=0.02)
    blackouts = design["blackouts"].sel(statistic="mean").item()
    assert reliability["blackouts_by_length"].sum().item() == pytest.approx(blackouts)
    # Twenty independent estimates: 19 are expected to cover, and fewer than 16 do once in 400 trials.
    groups = results["samples"]["unmet_kwh"].values.reshape(20, 50)
    assert (abs(groups.mean(axis=1) - EENS_KWH) < 2.01 * groups.std(axis=1, ddof=1) / np.sqrt(50)).sum() >= 16


def test_the_stopping_rule_stops_at_its_error_wherever_it_runs(run, tmp_path):
    study = two_units({"relative_error": 0.01})
    results = run(study)
    unmet = results["samples"]["unmet_kwh"].values[0]
    errors = [1.96 * part.std(ddof=1) / np.sqrt(len(part)) / part.mean() for part in (unmet[:-100], unmet)]
    assert errors[0] > 0.0099 and errors[1] <= 0.01
    alone = hresflow.run(study, tmp_path / "one.zarr", workers=1, progress=False)
    np.testing.assert_array_equal(alone["samples"]["unmet_kwh"][0], unmet)


def test_a_stopping_rule_that_reaches_its_cap_says_so(run):
    results = run(two_units({"relative_error": 0.0001, "at_most": 150}))
    assert results["summary"]["validation_years"] == 150
    assert "reached its cap of 150 years" in results["summary"]["warnings"].item()


def test_a_stopping_rule_goes_on_until_a_probability_can_be_certified(run):
    changes = {
        "diesel.fuel_price_per_l": {"uniform": {"min": 1, "max": 2}},
        "scenarios.validation_years": {"relative_error": 0.1, "at_most": 1000, "metric": "npc"},
        "optimize.require": [{"metric": "unmet_kwh", "at_most": 0, "probability": 0.99}],
    }
    summary = run(diesel_only(changes))["summary"]
    assert summary["validation_years"] == 300  # 0.99 ** 299 is the first power below 5%
    assert summary["status"] == "ok"


def test_a_limit_that_cannot_be_bettered_still_gets_a_safe_design(run):
    # Ten search years flatter a small diesel, and refinement's steps alone don't reach a safe one.
    changes = {
        "seed": 2,
        "load.scale": {"lognormal": {"mean": 1, "sd": 0.5}},
        "diesel.size_kw": {"min": 0, "max": 100, "step": 1},
        "scenarios": {"search_years": 10, "validation_years": 400},
        "optimize": {"algorithm": "exhaustive", "references": False},
        "optimize.require": [{"metric": "blackout_hours", "at_most": 0, "probability": 0.99}],
    }
    assert run(diesel_only(changes))["summary"]["status"] == "ok"
