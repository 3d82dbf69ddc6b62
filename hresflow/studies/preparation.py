"""From a case's study to all that the workers need: files read, generators fitted, names checked."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from threading import RLock
from typing import Any

import xarray as xr

from hresflow.config import paths
from hresflow.config.fingerprint import fingerprint, plain
from hresflow.config.numbers import Decision
from hresflow.config.study import DEMANDS, Study
from hresflow.errors import InputError
from hresflow.inputs.gather import Inputs, read_inputs
from hresflow.scenarios.model import ScenarioModel, fit_scenarios
from hresflow.simulation.system import System, prepare
from hresflow.studies import scrutiny
from hresflow.studies.bounds import resolve_bounds
from hresflow.studies.years import Years

REMEMBERED = 12  # files and fits; a table of villages has too many to hold them all


@dataclass(frozen=True)
class Case:
    """One study without sweeps, ready to run."""

    study: Study
    inputs: Inputs
    model: ScenarioModel
    system: System
    notes: tuple[str, ...] = ()

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        """Return the decisions by path."""
        return paths.decisions(self.study)

    @cached_property
    def years(self) -> Years:
        """Return each stage's years."""
        return Years.of(self.study, self.system.is_random, self.system.cycle_years)

    @cached_property
    def wanted(self) -> frozenset[str]:
        """Return the metrics that a search needs."""
        optimize = self.study.optimize
        return frozenset(
            [aim.metric for aim, _ in optimize.objectives] + [each.metric for each in optimize.require]
        )

    def all_notes(self) -> list[str]:
        """Return every assumption and repair."""
        return [*self._of_inputs("notes"), *self.model.notes, *self.notes]

    def all_warnings(self) -> list[str]:
        """Return what may make the results misleading."""
        return [
            *self._of_inputs("warnings"),
            *self.model.warnings,
            *scrutiny.warnings(self.study, self.years),
        ]

    def _of_inputs(self, kind: str) -> list[str]:
        datasets = self.inputs.by_path()
        return [f"{path}: {line}" for path, data in datasets.items() for line in data.attrs.get(kind, [])]


class Preparer:
    """Prepares cases, reading and fitting only once what neighbouring cases have in common."""

    def __init__(self) -> None:
        self._memory: OrderedDict[str, Any] = OrderedDict()
        self._lock = RLock()

    def inputs(self, study: Study) -> Inputs:
        """Return a study's files, each with the hash of its content in the attribute `fingerprint`."""
        return read_inputs(study, lambda what, read: self._remember(what, lambda: _stamped(read())))

    def model(self, study: Study, inputs: Inputs) -> ScenarioModel:
        """Return the fitted generators of weather and load."""
        return self._remember(model_key(study, inputs), lambda: fit_scenarios(study, inputs))

    def case(self, study: Study, inputs: Inputs | None = None) -> Case:
        """Return a case, or refuse it."""
        inputs = inputs or self.inputs(study)
        with _placed_in(study):
            model = self.model(study, inputs)
            study, found_bounds = resolve_bounds(study, inputs, model)
            case = Case(study, inputs, model, prepare(study, inputs, model), tuple(found_bounds))
        if faults := list(scrutiny.faults(study, case.system, case.years)):
            raise study.document.refusal(faults)
        return case

    def _remember(self, what: Any, make: Callable[[], Any]) -> Any:
        name = fingerprint(what)
        with self._lock:
            if name not in self._memory:
                self._memory[name] = make()
            self._memory.move_to_end(name)
            if len(self._memory) > REMEMBERED:
                self._memory.popitem(last=False)
            return self._memory[name]


@contextmanager
def _placed_in(study: Study) -> Iterator[None]:
    """Add the file and the line to a message that starts with a key's path."""
    try:
        yield
    except InputError as error:
        path, _, message = str(error).partition(": ")
        if " " in path or path.split(".")[0] not in Study.model_fields:
            raise
        raise study.document.refusal([(path, message)]) from None


def _stamped(dataset: xr.Dataset) -> xr.Dataset:
    # Without the remarks, whose wording may change from one release to the next.
    facts = {name: value for name, value in dataset.attrs.items() if name not in ("notes", "warnings")}
    return dataset.assign_attrs(fingerprint=fingerprint(dataset.drop_attrs(deep=False), facts))


def input_names(inputs: Inputs) -> dict[str, str]:
    """Return the hash of each input by its key's path."""
    return {path: data.attrs["fingerprint"] for path, data in inputs.by_path().items()}


def sampling_settings(study: Study) -> dict[str, Any]:
    """Return the part of a study that its weather and load follow from."""
    keys: Any = {"seed": True, "site": True, "load": True, "scenarios": {"weather"}}
    keys |= dict.fromkeys(DEMANDS, True)
    return plain(study.model_dump(include=keys, exclude_defaults=True))


def model_key(study: Study, inputs: Inputs) -> str:
    """Return a name that two studies share if they sample the same weather and load."""
    return fingerprint(sampling_settings(study), input_names(inputs))
