"""Read every file that a study names, once, so that no later stage needs a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import xarray as xr

from hresflow.config.paths import leaves, section_at
from hresflow.config.study import VARYING, Study
from hresflow.errors import InputError

RECORD = "site.weather"
NEEDS_NO_READING = {"sun_scale", "wind_scale"}


@dataclass(frozen=True)
class Inputs:
    """The weather record, and every other file by the dotted path of the key that names it."""

    record: xr.Dataset | None = None
    files: dict[str, xr.Dataset] = field(default_factory=dict)

    @classmethod
    def from_paths(cls, datasets: dict[str, xr.Dataset]) -> "Inputs":
        """Undo `by_path`."""
        return cls(datasets.get(RECORD), {path: data for path, data in datasets.items() if path != RECORD})

    def by_path(self) -> dict[str, xr.Dataset]:
        """Return the record and the files together."""
        return ({} if self.record is None else {RECORD: self.record}) | self.files


# Is given what identifies a reading and a function that does it, and may answer from memory.
Remember = Callable[[Any, Callable[[], xr.Dataset]], xr.Dataset]


def read_inputs(study: Study, remember: Remember = lambda _, read: read()) -> Inputs:
    """Read a study's files, and report all that are at fault together."""
    datasets: dict[str, xr.Dataset] = {}
    faults = []
    for path in _file_paths(study):
        offset = datasets[RECORD].attrs.get("utc_offset_hours") if RECORD in datasets else None
        try:
            datasets[path] = remember(*_reader(study, path, offset))
        except InputError as error:
            faults.append((path, str(error)))
    if faults:
        raise study.document.refusal(faults)
    return Inputs.from_paths(datasets)


def _file_paths(study: Study) -> list[str]:
    has_record = study.site is not None and not (study.site.weather is None and study.site.monthly is None)
    named = [
        path
        for key, part in study
        if key not in (*VARYING, "site", "scenarios", "optimize")
        for path, value in leaves(part, key)
        if path.rpartition(".")[2] in ("file", "profile", "curve", "log") and isinstance(value, str)
    ]
    return [RECORD] * has_record + named


def _reader(study: Study, path: str, offset: float | None) -> tuple[Any, Callable[[], xr.Dataset]]:
    """Return what identifies the reading of one key, and the function that does it."""
    parent, _, key = path.rpartition(".")
    section, folder = section_at(study, parent), study.folder
    if path == RECORD:
        from hresflow.inputs.weather import read_site

        return section.model_dump(exclude=NEEDS_NO_READING), partial(read_site, section, folder)
    if key == "file":
        from hresflow.config.load_file import LoadFile
        from hresflow.inputs.load import read_load_file

        keys = section.model_dump(include=set(LoadFile.model_fields))
        return (keys, offset), partial(read_load_file, section, folder, offset, path=parent)
    file = getattr(section, key)
    if key == "profile":
        from hresflow.inputs.profile import read_profile

        return (key, file, offset), partial(read_profile, file, folder, offset)
    if key == "curve":
        from hresflow.inputs.curve import read_curve

        return (key, file), partial(read_curve, file, folder)
    from hresflow.inputs.outage_log import read_outage_log

    return (key, file), partial(read_outage_log, file, folder)
