"""Sampled years for their own sake: as a lazy dataset, in a store, or held against the record."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client

from hresflow.clock import HOURS
from hresflow.config.fields import fixed
from hresflow.config.fingerprint import plain
from hresflow.config.loading import StudySource, load_study
from hresflow.config.paths import column_name
from hresflow.config.study import Study
from hresflow.errors import InputError
from hresflow.execution.checks import check_store_reachable
from hresflow.execution.cluster import connect
from hresflow.execution.engine import Engine
from hresflow.execution.progress import Progress, show_progress
from hresflow.inputs.gather import Inputs
from hresflow.scenarios import diagnosis
from hresflow.scenarios.model import SAMPLED, ScenarioModel, sample_years
from hresflow.store.arrays import Array
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.groups import coordinate
from hresflow.store.location import Location, storage_errors
from hresflow.store.lock import locked
from hresflow.store.root import COMPLETE, PARTIAL, YEARS, claim, provenance, write_root
from hresflow.store.writing import tree_at, write_whole
from hresflow.studies.preparation import Preparer, model_key, sampling_settings
from hresflow.studies.tasks import hold
from hresflow.studies.years import cut, span_name

CHUNK_YEARS = 50
PLACE = ("latitude", "longitude", "altitude_m", "utc_offset_hours", "wind_height_m")


def synthesize(
    study: StudySource,
    years: int,
    out: str | os.PathLike[str] | None = None,
    client: Client | str | Path | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Return sampled weather and load as a lazy Dataset `(scenario, hour)`.

    Scenario n is the validation year n of a run of the same study. With `out`, the years are first streamed
    to that Zarr store, on a cluster as in `run`; an interrupted one goes on, and more years extend it.
    """
    study = load_study(study)
    count = _year_count(study, years)
    inputs, model = _fit(study)
    attrs = _attributes(study, inputs, model)
    if out is None:
        return _lazy(model, count).assign_attrs(attrs)
    location = Location(out)
    with locked(location), show_progress(1, progress) as shown:
        if not _is_done(location, attrs, count):
            for line in model.warnings:
                shown.say(f"Warning: {line}")
            with connect(client, workers) as connected:
                _write(Engine(connected), location, model, attrs | {"years": count}, shown)
    with storage_errors(location):
        return xr.open_zarr(location.zarr_store(read_only=True))


def diagnose(study: StudySource, years: int = 200) -> xr.Dataset:
    """Hold a study's weather generator against its record, along the dimension `source`."""
    study = load_study(study)
    count = _year_count(study, years)
    inputs, model = _fit(study)
    if inputs.record is None:
        raise study.document.refusal(
            [("site.weather", "is missing. A diagnosis needs a record to compare with.")]
        )
    return diagnosis.diagnose(model, inputs.record, years=count)


def _year_count(study: Study, years: Any) -> int:
    try:
        return fixed(1, study.limits.years, whole=True).fixed(years)
    except ValueError as error:
        raise InputError(f"The number of years {error} The study's limits.years sets the most.") from None


def _fit(study: Study) -> tuple[Inputs, ScenarioModel]:
    preparer = Preparer()
    inputs = preparer.inputs(study)
    return inputs, preparer.model(study, inputs)


def _attributes(study: Study, inputs: Inputs, model: ScenarioModel) -> dict[str, Any]:
    record = inputs.record.attrs if inputs.record is not None else {}
    return provenance(YEARS) | {
        **{name: record[name] for name in PLACE if record.get(name) is not None},
        "study": sampling_settings(study),
        "fingerprint": model_key(study, inputs),
        "generators": plain(model.fit_details),
        "notes": [note for data in inputs.by_path().values() for note in data.attrs.get("notes", [])]
        + model.notes,
        "warnings": model.warnings,
    }


def _series(model: ScenarioModel, years: range) -> dict[str, np.ndarray]:
    sampled = sample_years(model, np.array(years))
    sampled["weekday"] = np.repeat(sampled["weekday"], 24, axis=1)
    return {column_name(name): values for name, values in sampled.items()}


def _labels(name: str) -> dict[str, str]:
    units, long_name = SAMPLED.get(name, ("kW", name.replace("_", " ")))
    return {"units": units, "long_name": long_name}


def _coordinates(count: int) -> dict[str, Any]:
    return {
        "scenario": coordinate("scenario", np.arange(count), "sampled year"),
        "hour": coordinate("hour", np.arange(HOURS), "hour of the year, local standard time"),
    }


def _lazy(model: ScenarioModel, count: int) -> xr.Dataset:
    held, pieces = dask.delayed(model, traverse=False), cut(range(count), CHUNK_YEARS)
    blocks = [dask.delayed(_series)(held, years) for years in pieces]
    variables = {}
    for name, first in _series(model, range(1)).items():
        chunks = [
            da.from_delayed(block[name], (len(years), HOURS), first.dtype)
            for block, years in zip(blocks, pieces, strict=True)
        ]
        variables[name] = ("scenario", "hour"), da.concatenate(chunks), _labels(name)
    return xr.Dataset(
        variables, {name: (name, data.read(), data.attrs) for name, data in _coordinates(count).items()}
    )


def _is_done(location: Location, attrs: dict[str, Any], count: int) -> bool:
    stored = claim(location, YEARS)
    if stored is not None and stored["fingerprint"] != attrs["fingerprint"]:
        raise InputError(f"{location}: holds the years of another study. Choose another store with --out.")
    if stored is not None and stored["years"] > count:
        raise InputError(
            f"{location}: already holds {stored['years']:,} years. Ask for as many, or choose another --out."
        )
    return stored is not None and stored["status"] == COMPLETE and stored["years"] == count


def _write(
    engine: Engine, location: Location, model: ScenarioModel, attrs: dict[str, Any], progress: Progress
) -> None:
    count, checkpoint = attrs["years"], Checkpoint(location, "checkpoint")
    write_root(location, attrs, PARTIAL, members={})
    check_store_reachable(engine.client, location)
    with tree_at(location) as tree:
        for name, data in _coordinates(count).items():
            write_whole(tree, name, data, data.read())
        form = ("scenario", "hour"), (count, HOURS), (CHUNK_YEARS, HOURS)
        arrays = [
            tree.add_array(Array(name, *form, first.dtype, _labels(name)))
            for name, first in _series(model, range(1)).items()
        ]
    finished, held = set(checkpoint.names()), engine.submit(hold, value=model)
    missing = [years for years in cut(range(count), CHUNK_YEARS) if span_name(years) not in finished]
    submit = partial(engine.submit, _write_chunk, held, location=location, arrays=arrays)
    for years in engine.stream(submit(years=years) for years in missing):
        checkpoint.put(span_name(years), {})
        progress.report(0, years.stop / count, f"year {years.stop:,} of {count:,}")
    write_root(location, attrs, COMPLETE, tree.members())


def _write_chunk(model: ScenarioModel, *, location: Location, arrays: list[Array], years: range) -> range:
    """Write one whole chunk of every variable, on a worker."""
    series = _series(model, years)
    for array in arrays:
        array.write(location.write, series[array.path], (years.start,))
    return years
