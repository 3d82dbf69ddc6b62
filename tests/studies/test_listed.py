"""Designs that are listed in place of a search."""

import numpy as np
import pytest

import hresflow
from hresflow.report.page import write_report
from tests.studies.samples import ONE_DESIGN, fixed, island

SAFE, POOR = ONE_DESIGN | {"diesel.size_kw": 60}, ONE_DESIGN | {"diesel.size_kw": 0}
DEARER = SAFE | {"pv.size_kw": 300, "wind.count": 8, "battery.size_kwh": 1500}


def test_listed_designs_meet_the_years_of_a_lone_design_and_a_poor_one_stops_no_test(tmp_path):
    study = island({"optimize.designs": [POOR, DEARER, SAFE], "scenarios.validation_years": 30})
    results = hresflow.run(study, tmp_path / "listed.zarr", workers=1, progress=False)
    designs = results["designs"].to_dataset().load().swap_dims(design="listed").sortby("listed")
    assert designs["diesel_size_kw"].to_numpy().tolist() == [0, 60, 60]
    assert designs["passed"].to_numpy().tolist() == [False, True, True]
    assert designs["recommended"].to_numpy().tolist() == [False, False, True]
    assert "bound" not in results["summary"]["warnings"].item()
    assert "search" not in results.children
    alone = hresflow.run(fixed(POOR), tmp_path / "alone.zarr", workers=1, progress=False)
    samples = results["samples"].to_dataset().load().swap_dims(design="listed")
    for metric in ("unmet_kwh", "npc"):
        np.testing.assert_array_equal(samples[metric].sel(listed=0), alone["samples"][metric][0])
    write_report(results, tmp_path / "listed.html")


def test_a_listed_design_may_choose_a_rule_and_have_references(tmp_path):
    changes = {
        "dispatch": {"choices": ["load_following", "cycle_charging"]},
        "optimize.designs": [SAFE | {"dispatch.name": rule} for rule in ("cycle_charging", "load_following")],
        "optimize.rules_of_thumb": {"peak_load": None},
        "scenarios.weather": "record",
        "diesel.fuel_price_per_l": 1.5,
    }
    results = hresflow.run(island(changes), tmp_path / "rules.zarr", workers=1, progress=False)
    starts = results["designs"]["diesel_starts"].sel(statistic="mean").swap_dims(design="dispatch_name")
    assert starts.to_series()["cycle_charging"] != starts.to_series()["load_following"]
    assert results["references"]["method"].to_numpy().tolist() == ["typical_year", "peak_load"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"optimize.designs": [SAFE, POOR, SAFE]}, "repeats optimize.designs.0"),
        ({"optimize.designs": [{"pv.size_kw": 1}]}, "Add wind.count, battery.size_kwh, diesel.size_kw"),
        ({"optimize.designs": [SAFE | {"pv.tilt_deg": 30}]}, "'pv.tilt_deg' is not a decision"),
        ({"optimize.designs": [SAFE | {"pv.size_kw": 301}]}, "from 0 to 300, not 301"),
        ({"optimize.designs": [SAFE | {"wind.count": 2.5}]}, "in steps of 1, not 2.5"),
        ({"optimize.designs": [SAFE | {"wind.count": "many"}]}, "wind.count needs a number"),
        ({"optimize.designs": [SAFE], "wind.count": {"choices": [1, 2]}}, "one of its choices"),
        ({"optimize.designs": [SAFE], "pv.size_kw": "auto"}, "is for a search"),
        ({"optimize.designs": [SAFE], "optimize.chance": "gaussian"}, "replaces the search"),
        ({"optimize.designs": [SAFE], **SAFE}, "needs decisions"),
    ],
)
def test_a_faulty_list_is_refused(changes, words):
    with pytest.raises(hresflow.InputError, match=words):
        hresflow.load_study(island(changes))
