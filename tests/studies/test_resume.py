"""Nothing stored is lost, and nothing finished is run again."""

import pytest

import hresflow
from hresflow.report.table import DesignTable
from hresflow.store.location import Location
from hresflow.studies import tasks
from tests.studies.samples import assert_same, diesel_only, fixed, island

UNCERTAIN = {"diesel.fuel_price_per_l": {"uniform": {"min": 1, "max": 2}}, "scenarios.validation_years": 20}


@pytest.fixture
def dispatched(monkeypatch):
    """The scenario numbers of each block that is dispatched."""
    blocks, real = [], tasks.operate
    monkeypatch.setattr(
        tasks,
        "operate",
        lambda system, block, *a, **k: blocks.append(block.numbers) or real(system, block, *a, **k),
    )
    return blocks


def stop_at(monkeypatch, words):
    real = Location.write

    def write(location, key, data):
        if words in key:
            raise KeyboardInterrupt
        real(location, key, data)

    monkeypatch.setattr(Location, "write", write)


@pytest.mark.parametrize("moment", ["generations/000005", "validation/", "contents"])
@pytest.mark.slow
def test_a_stopped_run_ends_as_an_undisturbed_one(run, tmp_path, monkeypatch, dispatched, moment):
    study = island({"optimize.generations": 12})
    whole = run(study)
    tasks_of_whole = len(dispatched)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        stop_at(patch, moment)
        hresflow.run(study, tmp_path / "stopped.zarr", workers=1, progress=False)
    partial = hresflow.open_results(tmp_path / "stopped.zarr")
    assert partial.attrs["status"] == "partial"
    assert set(DesignTable(partial).column("status")) == {"ok" if moment == "contents" else "pending"}
    dispatched.clear()
    assert_same(whole, run(study, "stopped.zarr"))
    assert len(dispatched) <= tasks_of_whole - 5


def test_more_sweep_values_extend_the_store(run, dispatched):
    run(diesel_only(UNCERTAIN | {"sweep": {"diesel.size_kw": [11, 13]}}), "s.zarr")
    dispatched.clear()
    more = diesel_only(UNCERTAIN | {"sweep": {"diesel.size_kw": [11, 12, 13]}})
    extended = run(more, "s.zarr")
    assert len(dispatched) == 1
    assert not extended["samples"]["unmet_kwh"].any()  # all zeros, and still known to be finished
    assert_same(extended, run(more))


def test_more_validation_years_extend_the_store(run, dispatched):
    run(diesel_only(UNCERTAIN | {"scenarios.validation_years": 2000}), "s.zarr")
    dispatched.clear()
    more = diesel_only(UNCERTAIN | {"scenarios.validation_years": 2100})
    extended = run(more, "s.zarr")
    assert [block[0] for block in dispatched] == [2000]
    assert_same(extended, run(more))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"diesel.cost.capital": 700}, "diesel.cost.capital was 600, and is now 700"),
        ({"scenarios.validation_years": 10}, "scenarios.validation_years was 20, and is now 10"),
        ({"sweep": {"diesel.size_kw": [11]}}, "diesel.size_kw no longer has [13]"),
        ({"store": {"samples": "none"}}, "store.samples was the default, and is now none"),
    ],
)
def test_a_changed_study_is_refused_by_name(run, tmp_path, changes, words):
    base = UNCERTAIN | {"sweep": {"diesel.size_kw": [11, 13]}}
    run(diesel_only(base), "s.zarr")
    before = files(tmp_path)
    with pytest.raises(hresflow.InputError) as caught:
        run(diesel_only(base | changes), "s.zarr")
    assert words in str(caught.value)
    assert files(tmp_path) == before


def test_redo_changed_runs_only_the_case_whose_file_changed(run, tmp_path, dispatched):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("load_kw\n" + f"{ord(name) - 90}\n" * 8760)
    study = diesel_only({"cases": {name: {"load": {"file": str(tmp_path / f"{name}.csv")}} for name in "ab"}})
    run(study, "s.zarr")
    (tmp_path / "b.csv").write_text("load_kw\n" + "3\n" * 8760)
    with pytest.raises(hresflow.InputError, match=r"b\.csv has changed"):
        run(study, "s.zarr")
    dispatched.clear()
    redone = run(study, "s.zarr", redo_changed=True)
    assert len(dispatched) == 1
    assert redone["samples"]["load_kwh"].values.ravel().tolist() == [7 * 8760, 3 * 8760]
    assert_same(redone, run(study))


def test_a_folder_that_is_no_store_is_left_alone(run, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes.txt").write_text("keep")
    for out in ("mine", "mine/notes.txt"):
        with pytest.raises(hresflow.InputError, match="won't be overwritten"):
            run(diesel_only(), out, redo_changed=True)
    assert files(tmp_path) == {tmp_path / "mine/notes.txt": b"keep"}


def test_fewer_samples_make_a_smaller_store(run, tmp_path):
    kept = {
        choice: run(fixed({"store": {"samples": choice}}), choice)
        for choice in ("all", "recommended", "none")
    }
    assert kept["recommended"]["samples"]["npc"].equals(kept["all"]["samples"]["npc"])
    assert "samples" not in kept["none"].children
    assert not list((tmp_path / "none").rglob("validation/*"))


def test_a_section_with_only_defaults_is_a_change(run):
    run(diesel_only(), "s.zarr")
    with pytest.raises(hresflow.InputError, match=r"grid was the default, and is now \{\}"):
        run(diesel_only({"grid": {}}), "s.zarr")


def test_a_default_that_is_written_out_is_no_change(run, dispatched):
    run(diesel_only(), "s.zarr")
    dispatched.clear()
    run(diesel_only({"economics": {"years": 20}, "scenarios": {"search_years": 200}}), "s.zarr")
    assert not dispatched


def test_a_trial_does_not_stand_in_for_the_study_run_alone(run):
    parameters = {"diesel.size_kw": {"min": 12, "max": 13}}
    trials = {"method": "one_at_a_time", "repeats": 1, "parameters": parameters}
    run(diesel_only({"sensitivity": trials}), "s.zarr")
    assert_same(run(diesel_only(), "s.zarr", redo_changed=True), run(diesel_only()))
