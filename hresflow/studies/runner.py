"""Run a study into a store, or go on with one."""

import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from distributed import Client

from hresflow.config.cases import Index
from hresflow.config.fingerprint import plain
from hresflow.config.loading import StudySource, load_study
from hresflow.config.study import Study
from hresflow.errors import InputError, RunError
from hresflow.execution import wait
from hresflow.execution.cluster import connect
from hresflow.execution.engine import Engine
from hresflow.execution.progress import Progress, show_progress
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.groups import from_dataset
from hresflow.store.location import Location
from hresflow.store.lock import locked
from hresflow.store.manifest import Manifest, save_groups
from hresflow.store.publishing import SHARED, finished_cases, publish
from hresflow.store.reading import open_results
from hresflow.store.root import COMPLETE, PARTIAL, RESULTS, claim, processor, provenance, write_root
from hresflow.studies.case import simulate_case
from hresflow.studies.changes import differences
from hresflow.studies.naming import Scope
from hresflow.studies.preflight import Preflight, preflight
from hresflow.studies.preparation import Case, input_names
from hresflow.studies.result import build_result
from hresflow.studies.sensitivity import analyse
from hresflow.studies.simulator import Simulator


def run(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    client: Client | str | Path | None = None,
    *,
    workers: int | None = None,
    redo_changed: bool = False,
    progress: bool = True,
) -> xr.DataTree:
    """Run a study, or go on where an earlier run stopped, and return its results.

    `study` is what `load_study` takes or returns. `out` is a folder or an `s3://` address; by default, the
    study's name with `.zarr`. `client` is a Dask client, a scheduler's address or a cluster file; without
    one, a local cluster uses `workers` cores. A store of another study is refused, unless `redo_changed`
    asks to run again the cases that the changes touch.

    A case without a design, or one that fails among others, raises nothing: see `status` in `/designs`.
    """
    study = load_study(study)
    location = Location(default_store(study) if out is None else out)
    claim(location, RESULTS)  # before the files are read, so that the refusal is quick
    checked = preflight(study)
    with locked(location):
        stored = claim(location, RESULTS)
        if not _is_done(location, stored, checked, redo_changed):
            with show_progress(len(checked.cases), progress) as shown:
                _run(checked, location, stored, partial(connect, client, workers), shown)
    return open_results(location)


def default_store(study: Study) -> str:
    """Return a store's name made of the study's."""
    return (re.sub(r"[^\w.-]+", "_", study.name).strip("._-")[:100] or "study") + ".zarr"


def _is_done(
    location: Location, stored: dict[str, Any] | None, checked: Preflight, redo_changed: bool
) -> bool:
    """Say whether the store already holds this study's results. Refuse one that holds another's."""
    old, new = Manifest.load(Checkpoint(location)), checked.manifest
    if stored is None or (old is None and stored["status"] == PARTIAL):
        return False
    if old is None:
        raise InputError(
            f"{location}: has lost its checkpoint, so a run can't go on there. Choose another --out."
        )
    if not redo_changed and (found := differences(old, new, stored["input_hashes"], checked.hashes)):
        listed = "".join(f"\n  {line}" for line in found[:12]) + "\n  ..." * (len(found) > 12)
        raise InputError(
            f"{location} holds the results of another study:{listed}\n"
            "Choose another store with --out, or add --redo-changed to replace the results that this touches."
        )
    return stored["status"] == COMPLETE and old == new


def _run(
    checked: Preflight,
    location: Location,
    stored: dict[str, Any] | None,
    cluster: Callable[[], AbstractContextManager[Client]],
    progress: Progress,
) -> None:
    study, manifest, checkpoint = checked.cases.base, checked.manifest, Checkpoint(location)
    attrs = _attributes(checked) | {"processors": (stored or {}).get("processors", [])}
    for line in checked.warnings[:10]:
        progress.say(f"Warning: {line}")
    with cluster() as client:
        found = wait.answer(client, lambda: client.run(processor, on_error="ignore")).values()
        attrs["processors"] = sorted({*attrs["processors"], *found, processor()})
        write_root(location, attrs, PARTIAL)
        manifest.save(checkpoint)
        _CaseRunner(Engine(client), checked, checkpoint, progress).run_unfinished()
    manifest.save(checkpoint)  # now with the errors of failed cases
    shared = (
        {"sensitivity": analyse(study.sensitivity, study.seed, checkpoint, manifest)}
        if study.sensitivity
        else {}
    )
    save_groups(checkpoint, SHARED, shared)
    _drop_stale(checkpoint, manifest)
    publish(location, manifest, attrs)


def _attributes(checked: Preflight) -> dict[str, Any]:
    study = checked.cases.base
    return provenance(RESULTS) | {
        "name": study.name,
        "study": plain(study.model_dump(exclude_none=True)),
        "study_as_written": plain(study.document.data),
        "input_hashes": checked.hashes,
    }


class _CaseRunner:
    """Takes the cases of a study through a cluster and into the checkpoint."""

    def __init__(
        self, engine: Engine, checked: Preflight, checkpoint: Checkpoint, progress: Progress
    ) -> None:
        self._engine, self._checked, self._checkpoint, self._progress = engine, checked, checkpoint, progress
        self._manifest, self._scope = checked.manifest, Scope.of(checked.cases)

    def run_unfinished(self) -> None:
        """Run cases side by side, but in turn where they share a work folder. Equal cases run once."""
        waiting: dict[str, dict[str, Index]] = {}  # by work folder, then by result
        finished = finished_cases(self._checkpoint, self._manifest)
        for index, is_finished in zip(self._checked.cases, finished, strict=True):
            record = self._manifest.case(index)
            if is_finished or record.error or record.key in waiting.get(record.work, {}):
                self._progress.finish(index)
            else:
                waiting.setdefault(record.work, {})[record.key] = index
        try:
            self._engine.side_by_side(self._run_in_turn, waiting.values())
        finally:
            self._engine.close()

    def _run_in_turn(self, cases: dict[str, Index]) -> None:
        """Among several cases, one that fails is recorded, and the others go on."""
        for key, index in cases.items():
            try:
                self._run_case(index)
            except Exception as error:
                if isinstance(error, RunError) or not self._checked.cases.axes:
                    raise
                self._record_failure(key, error)
            self._progress.finish(index)

    def _run_case(self, index: Index) -> None:
        case, record = self._checked.case(index), self._manifest.case(index)
        _keep_inputs(self._checkpoint, case, record.inputs)
        simulator = Simulator(self._engine, case, shares=not self._scope.alone)
        work = self._checkpoint.within(f"work/{record.work}")
        findings = simulate_case(simulator, work, partial(self._progress.report, index), self._scope)
        result = build_result(simulator, findings, self._scope)
        save_groups(
            self._checkpoint, f"cases/{record.key}", result.groups, result.sample_parts, status=result.status
        )

    def _record_failure(self, key: str, error: Exception) -> None:
        wait.threads_by_worker(self._engine.client)  # raises if the cause is a lost scheduler, not the case
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for record in self._manifest.cases:
            if record.key == key:
                record.error = message


def _keep_inputs(checkpoint: Checkpoint, case: Case, names: dict[str, str]) -> None:
    if input_names(case.inputs) != names:
        raise InputError("An input file changed while the study was running. Run it again.")
    for path, data in case.inputs.by_path().items():
        if checkpoint.get(f"inputs/{names[path]}") is None:
            save_groups(
                checkpoint, f"inputs/{names[path]}", {"data": from_dataset(data)}, attrs=plain(data.attrs)
            )


def _drop_stale(checkpoint: Checkpoint, manifest: Manifest) -> None:
    """Remove what no case of the study refers to, and the samples that it doesn't want kept."""
    checkpoint.within("cases").keep_only({record.key for record in manifest.cases})
    checkpoint.within("inputs").keep_only(
        {name for record in manifest.cases for name in record.inputs.values()}
    )
    checkpoint.within("work").keep_only({record.work for record in manifest.cases})
    entries = {record.key: record.work for record in manifest.cases if record.key}
    needed = {
        work
        for key, work in entries.items()
        if (entry := checkpoint.get(f"cases/{key}")) is None or entry.facts["samples"]
    }
    for work in set(entries.values()) - needed:
        checkpoint.within(f"work/{work}/validation").clear()
