"""Results of studies with steps shorter than an hour."""

import re

import numpy as np
import pandas as pd
import pytest

import hresflow
from hresflow import plots
from hresflow.inputs.gather import read_inputs
from hresflow.studies.checks import step_notes
from tests.store.stores import run
from tests.studies.samples import diesel_only, fixed


def test_replay_gives_every_step_and_the_store_each_hour(tmp_path):
    """Each hour has 20 kW for a quarter and 4 kW for the rest, and the diesel gives 12."""
    times = pd.date_range("2018-01-01", periods=35040, freq="15min")
    pd.DataFrame({"time": times, "load_kw": np.tile([20, 4, 4, 4], 8760)}).to_csv(
        tmp_path / "load.csv", index=False
    )
    changes = {"load": {"file": str(tmp_path / "load.csv")}, "sweep": {"scenarios.step_minutes": [15, 60]}}
    results = run(diesel_only(changes), tmp_path / "s.zarr")
    (tmp_path / "load.csv").unlink()

    flows = hresflow.replay(tmp_path / "s.zarr", 0, scenarios_step_minutes=15)
    assert dict(flows.sizes) == {"step": 35040}
    np.testing.assert_allclose(flows["unmet_kw"], np.tile([8, 0, 0, 0], 8760), atol=1e-9)
    assert dict(hresflow.replay(results, 0, scenarios_step_minutes=60).sizes) == {"hour": 8760}

    assert results["hourly"].sizes["hour"] == 8760
    np.testing.assert_allclose(results["hourly"]["unmet_kw"].min(["year", "hour"]), [2, 0], atol=1e-9)
    fine = results["reliability"].to_dataset().sel(scenarios_step_minutes=15, design=0)
    assert fine["blackouts_by_length"].sel(length_hours=1) == 8760
    assert results["reliability"]["blackouts_by_length"].notnull().all()
    np.testing.assert_allclose(fine["blackout_probability"], 0.25)
    bars = plots.blackout_lengths(results, scenarios_step_minutes=15).data[0]
    assert (tuple(bars.x[:2]), bars.y[0]) == (("under 2", "2 to under 3"), 8760)
    assert tuple(plots.blackout_lengths(results, scenarios_step_minutes=60).data[0].x[:2]) == ("1", "2")

    names = list(results["inputs"].children)
    assert len(names) == 2
    notes = results["summary"]["notes"].values
    assert ["steps of 15 minutes are averaged to 60" in each for each in notes] == [False, True]
    for name in names:
        np.testing.assert_allclose(plots.input_series(results, name).data[0].y, 8)
    page = hresflow.write_report(results, tmp_path / "s.html").read_text(encoding="utf-8")
    assert set(re.findall(r"([\d,]+) kWh a year, with a peak", page)) == {"70,080"}


@pytest.mark.slow
def test_the_stored_state_of_charge_is_that_at_each_hours_end(tmp_path):
    results = run(fixed({"scenarios.step_minutes": 20, "scenarios.validation_years": 3}), tmp_path / "s.zarr")
    worst = results["hourly"].to_dataset().sel(year="worst")
    flows = hresflow.replay(results, int(worst["scenario"]))
    np.testing.assert_array_equal(worst["battery_soc"], flows["battery_soc"][2::3])
    np.testing.assert_allclose(worst["pv_kw"], flows["pv_kw"].coarsen(step=3).mean())


def test_a_files_own_step_minutes_is_not_taken_for_the_studys(tmp_path):
    times = pd.date_range("2018-01-01", periods=8760, freq="h")
    pd.DataFrame({"time": times, "load_kw": 4}).to_csv(tmp_path / "load.csv", index=False)
    study = hresflow.load_study(
        diesel_only({"load": {"file": str(tmp_path / "load.csv"), "step_minutes": 15}})
    )
    assert "load.step_minutes is ignored" in "".join(step_notes(study, read_inputs(study)))
