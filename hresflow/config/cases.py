"""The cases of a study: one for each combination along its axes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hresflow.config.axes import Axis, case_axis, sweep_axis
from hresflow.config.overrides import override
from hresflow.config.section import Fault
from hresflow.config.study import VARYING, Study
from hresflow.config.trials import trial_axis
from hresflow.config.validation import validate

Index = tuple[int, ...]
UNCHANGING = (*VARYING, "limits", "name")  # one value serves all cases


@dataclass(frozen=True)
class Cases:
    """A study and its axes. Each case's study is made when it is asked for."""

    base: Study
    axes: list[Axis]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __iter__(self) -> Iterator[Index]:
        return iter(np.ndindex(self.shape))

    @property
    def shape(self) -> Index:
        """Return the length of each axis."""
        return tuple(len(axis.labels) for axis in self.axes)

    def index_at(self, place: int) -> Index:
        """Return the index of a case from its place among all."""
        return tuple(map(int, np.unravel_index(place, self.shape)))

    def label(self, index: Index) -> str:
        """Name a case. The only case of a plain study has an empty name."""
        return ", ".join(f"{axis.name}={axis.labels[at]}" for axis, at in zip(self.axes, index, strict=True))

    def overrides(self, index: Index) -> dict[str, Any]:
        """Return what a case changes. A sweep goes before a named case."""
        chosen = [axis.overrides[at] for axis, at in zip(self.axes, index, strict=True)]
        return {path: value for overrides in chosen for path, value in overrides.items()}

    def study(self, index: Index) -> Study:
        """Return the study of one case."""
        study, faults = self.validate(index)
        if study is None:
            raise self.base.document.refusal(faults)
        return study

    def validate(self, index: Index) -> tuple[Study | None, list[Fault]]:
        """Return the study of one case, or None and its faults."""
        document, overrides = self.base.document, self.overrides(index)
        if shared := [path for path in overrides if path.split(".")[0] in UNCHANGING]:
            return None, [self._placed(index, path, "can't differ between cases.") for path in shared]
        try:
            data = override(
                {key: value for key, value in document.data.items() if key not in VARYING}, overrides
            )
        except ValueError as error:
            return None, [(self.axes[0].written_at, str(error))]
        study, faults = validate(replace(document, data=data), type(self.base))
        return study, [self._placed(index, path, message) for path, message in faults]

    def _placed(self, index: Index, path: str, message: str) -> Fault:
        """Point a case's fault at the override that caused it, if one did."""
        for axis, at in zip(self.axes, index, strict=True):
            for changed in axis.overrides[at]:
                if f"{path}.".startswith(f"{changed}.") or changed.startswith(f"{path}."):
                    place = f"cases.{axis.labels[at]}.{changed}" if axis.name == "case" else axis.written_at
                    return place, message if path == changed else f"{path}: {message}"
        return path, f"in the case {self.label(index)}: {message}" if index else message


def find_cases(study: Study) -> Cases:
    """Return a study's cases, or refuse axes that make no sense or too many cases."""
    most, faults = study.limits.cases, []
    axes = [case_axis(study.cases)] if study.cases else []
    for path, given in study.sweep.items():
        try:
            axes.append(sweep_axis(study, path, given, most))
        except ValueError as error:
            faults.append((f"sweep.{path}", str(error)))
    count = math.prod(len(axis.labels) for axis in axes)
    if study.sensitivity and axes:
        faults.append(("sensitivity", "can't be combined with `sweep` or `cases`. Run them as two studies."))
    count = study.sensitivity.trials() if study.sensitivity else count
    if count > most:
        place = axes[-1].written_at if axes else "sensitivity"
        faults.append((place, f"makes {count:,} cases. Use fewer, or raise limits.cases (now {most:,})."))
    if faults:
        raise study.document.refusal(faults)
    return Cases(study, [trial_axis(study, study.sensitivity)] if study.sensitivity else axes)
