"""What has been released keeps working: study files, stores and names. Never edit `fixtures`."""

import hashlib
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hresflow
from hresflow.report.terminal import conclusion

FIXTURES = Path(__file__).parent / "fixtures"
STUDIES = sorted((FIXTURES / "studies").glob("*.yaml"))
SMALL = {
    "optimize.population": 8,
    "optimize.generations": 2,
    "optimize.references": False,
    "scenarios.search_years": 6,
}


def digests(results):
    """A hash of every variable's dimensions and values."""
    return {
        f"{node.path}/{name}": hashlib.sha256(repr((data.dims, data.values.tolist())).encode()).hexdigest()[
            :12
        ]
        for node in results.subtree
        for name, data in node.variables.items()
    }


def parameters():
    """The arguments of every public function."""
    from hresflow import plots

    public = {name: getattr(hresflow, name) for name in hresflow.__all__}
    public |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    return {
        name: list(inspect.signature(it).parameters) for name, it in public.items() if inspect.isfunction(it)
    }


@pytest.fixture
def store(tmp_path):
    shutil.unpack_archive(FIXTURES / "format_1.tar.xz", tmp_path, filter="data")
    return tmp_path / "sweep.zarr"


def test_a_store_of_format_1_opens_whole(store):
    expected = json.loads((FIXTURES / "format_1.json").read_text())
    for results in (hresflow.open_results(store), xr.open_datatree(store, engine="zarr")):
        assert digests(results).items() >= expected.items()
    assert "2 cases: 2 ok" in conclusion(results)
    assert hresflow.write_report(store).stat().st_size > 0
    flows = hresflow.replay(store, scenario=1, design=0, wind_cost_capital=6000)
    assert flows["load_kw"].sum().item() == pytest.approx(results["samples"]["load_kwh"][0, 0, 1].item())


def test_a_store_of_format_1_can_be_extended(store):
    before = hresflow.open_results(store)["designs"]["npc"].load()
    study = hresflow.load_study(
        FIXTURES / "studies/sweep.yaml", {"sweep.wind.cost.capital": [6000, 12000, 9000]}
    )
    after = hresflow.run(study, store, workers=1, progress=False)["designs"]
    assert after["status"].values.tolist() == ["ok"] * 3
    np.testing.assert_array_equal(after["npc"][:2, : before.sizes["design"]], before)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_a_released_study_file_runs(study, tmp_path):
    years = {} if study.stem == "sensitivity" else {"scenarios.validation_years": 60}
    results = hresflow.run(
        hresflow.load_study(study, SMALL | years), tmp_path / "s.zarr", workers=1, progress=False
    )
    assert set(results["designs"]["status"].values.ravel().tolist()) <= {"ok", "no_design"}
    assert (results["designs"]["npc"].sel(statistic="mean", design=0) > 0).all()


def test_released_functions_keep_their_arguments():
    now = parameters()
    for name, released in json.loads((FIXTURES / "functions.json").read_text()).items():
        assert [argument for argument in now[name] if argument in released] == released, name
