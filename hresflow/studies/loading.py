"""From a file or a dict to a validated study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hresflow.components.registry import study_class
from hresflow.config.axes import read_case_table
from hresflow.config.cases import find_cases
from hresflow.config.document import Document, read_document
from hresflow.config.fields import describe
from hresflow.config.files import with_data_named
from hresflow.config.overrides import override
from hresflow.config.section import Fault
from hresflow.config.study import Study
from hresflow.config.validation import missing_files, validate
from hresflow.errors import InputError

StudySource = Study | str | os.PathLike[str] | Mapping[str, Any]


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study, with all its cases.

    `source` is a YAML file or a dict; file names in a dict start from the current folder, and
    `site.weather` and `load.file` may be xarray or pandas objects.
    `overrides` replaces values by dotted path, as in `{"battery.cost.capital": 300}`.
    Raises InputError with every fault found, each with its line.
    """
    if isinstance(source, Study) and not overrides:
        return source
    document = _prepared(_document(source), with_data_named(overrides or {}))
    study, faults = _base(document)
    if study is None or document.faults:
        missing = list(missing_files(document, document.data))
        raise document.refusal(document.faults + faults + missing)
    _check_cases(study)
    return study


def _document(source: StudySource) -> Document:
    if isinstance(source, Study):
        return source.document
    if isinstance(source, Mapping):
        return Document(with_data_named(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is a file's name or a dict, not {describe(source)}.")
    document = read_document(Path(source))
    if not isinstance(document.data, Mapping):
        raise InputError(
            f"{source}: is not a study. It needs keys such as `load:`; `hresflow init` writes one."
        )
    return replace(document, data={"name": Path(source).stem, **document.data})


def _prepared(document: Document, overrides: Mapping[str, Any]) -> Document:
    """Apply the overrides, and put a table of cases in place of its file's name."""
    try:
        data = override(document.data, overrides)
    except ValueError as error:
        raise InputError(f"Can't set {', '.join(overrides)}: {error}") from None
    if isinstance(data.get("cases"), str | os.PathLike):
        cases, places = read_case_table(document.folder / data["cases"], study_class().model_fields)
        data, document = {**data, "cases": cases}, replace(document, table_rows=places)
    if swept := [path for path in overrides if path in _mapping(data.get("sweep"))]:
        raise InputError(
            f"Can't set {swept[0]}: the study sweeps it. Set sweep.{swept[0]} to a list instead."
        )
    # What was set from outside has no line in the file.
    lines = document.lines | dict.fromkeys(overrides, 0)
    return replace(document, data=data, lines=lines)


def _base(document: Document) -> tuple[Study | None, list[Fault]]:
    """Validate the study itself. Where only its cases or sweeps complete it, the first case stands in."""
    study, faults = validate(document, study_class())
    if study is None and (first := _first_case(document.data)):
        try:
            study, remaining = validate(replace(document, data=override(document.data, first)), study_class())
        except ValueError:
            return None, faults
        if study is None:
            return None, [fault for fault in faults if fault in remaining] or remaining
        study._document = document
        return study, []
    return study, faults


def _first_case(data: Mapping[str, Any]) -> dict[str, Any]:
    cases, sweep = _mapping(data.get("cases")), _mapping(data.get("sweep"))
    swept = {path: values[0] for path, values in sweep.items() if isinstance(values, list) and values}
    return _mapping(next(iter(cases.values()), None)) | swept


def _mapping(value: Any) -> dict[str, Any]:
    return {str(key): part for key, part in value.items()} if isinstance(value, Mapping) else {}


def _check_cases(study: Study) -> None:
    cases = find_cases(study)
    faults: list[Fault] = []
    for index in cases if cases.axes else ():
        faults += [fault for fault in cases.validate(index)[1] if fault not in faults]
        if len(faults) > 20:
            break
    if faults:
        raise study.document.refusal(faults)
