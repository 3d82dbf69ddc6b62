"""A worker's part of running cases: from reading their files to writing their results."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import xarray as xr

from hresflow.config.cases import Cases
from hresflow.config.study import Study
from hresflow.errors import InputError, RunError
from hresflow.execution.cache import RunCache
from hresflow.execution.executor import Executor, InlineExecutor, OpenExecutor, Reach, store_fault
from hresflow.inputs.files import FileBytes
from hresflow.inputs.gather import Inputs
from hresflow.store.cases import CaseWriter
from hresflow.studies.case import Report, deliver_case, run_case, unreported
from hresflow.studies.checkpoint_keys import Scope
from hresflow.studies.preparation import Case, Preparer, SiteWeather, input_names, preparer_of
from hresflow.studies.shared_inputs import merged


@dataclass(frozen=True)
class CaseRequest:
    """A case for a task to run."""

    place: int
    writer: CaseWriter
    reuses_years: bool  # other cases meet the same weather and load


@dataclass
class CaseOutcome:
    """What became of a request."""

    place: int
    error: str = ""
    is_faulty: bool = False  # the error is in the case's input, and no work was done
    store_unreachable: str = ""  # why the worker can't use the store, so that the request needs an outbox
    files: dict[str, bytes | None] = field(default_factory=dict)  # for the driver to write
    spread_seconds: float = 0.0  # that its own tasks took


def fit_weather(cases: Cases, *, place: int, files: FileBytes, cache: RunCache) -> SiteWeather | None:
    """Read and fit the weather that several batches share. Its faults are left for each case to record."""
    with suppress(Exception):
        return preparer_of(cache).site_weather(cases.study(cases.index_at(place)), files)
    return None


def run_cases(
    cases: Cases,
    *shared: FileBytes | SiteWeather | None,
    requests: list[CaseRequest],
    files: FileBytes,
    cache: RunCache,
    reach: Reach,
    report: Callable[[int, float, str], None] | None,
    spread_on: OpenExecutor | None = None,
) -> list[CaseOutcome]:
    """Run cases in turn: each in this thread or, with `spread_on`, in tasks of its own."""
    if reach and (fault := store_fault(reach)):
        return [CaseOutcome(request.place, store_unreachable=fault) for request in requests]
    preparer, outcomes = preparer_of(cache), []
    worker = CaseWorker(
        cases, preparer, merged(files, (part for part in shared if isinstance(part, dict))), report
    )
    with spread_on() if spread_on else nullcontext(InlineExecutor(cache)) as executor:
        for request in requests:
            for weather in (part for part in shared if isinstance(part, SiteWeather)):
                preparer.adopt(weather)
            outcomes.append(worker.attempt(request, executor, is_spread=bool(spread_on)))
        outcomes[0].spread_seconds = executor.busy_seconds if spread_on else 0.0
    return outcomes


def coordinate_case(*inputs: Any, **constants: Any) -> list[CaseOutcome]:
    """As `run_cases`, under the name that a case has while it only hands out tasks."""
    return run_cases(*inputs, **constants)


@dataclass(frozen=True)
class CaseWorker:
    """Takes cases from their overrides to the store, in this process."""

    cases: Cases
    preparer: Preparer
    files: FileBytes
    report: Callable[[int, float, str], None] | None

    def attempt(self, request: CaseRequest, executor: Executor, is_spread: bool) -> CaseOutcome:
        """Run a case. Only a failure of the store or the cluster is raised."""
        outcome, scope = CaseOutcome(request.place), Scope.of(self.cases)
        report = partial(self.report, request.place) if self.report else unreported
        executor.poll()
        try:
            study = self.cases.study(self.cases.index_at(request.place))
            inputs = self.preparer.inputs(study, self.files)
            if input_names(inputs) != request.writer.record.inputs:
                raise InputError("An input file changed while the study was running. Run it again.")
            if is_spread:
                spread_case(_prepared(self.preparer, study, inputs), request, executor, scope, report)
            else:
                request.writer.save_inputs(inputs.by_path())
                request.writer.save(
                    compute_case(self.preparer, study, inputs, request, executor, scope, report)
                )
        except RunError:
            raise
        except Exception as error:
            outcome.is_faulty = isinstance(error, FaultyCaseError)
            outcome.error = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
        outcome.files = request.writer.unsent()
        return outcome


class FaultyCaseError(InputError):
    """A case can't be prepared."""


def compute_case(
    preparer: Preparer,
    study: Study,
    inputs: Inputs,
    request: CaseRequest,
    executor: Executor,
    scope: Scope,
    report: Report,
) -> xr.DataTree:
    """Do all the computing of a whole case."""
    case = _prepared(preparer, study, inputs)
    return run_case(
        case,
        executor,
        request.writer.checkpoint,
        scope=scope,
        report=report,
        reuses_years=request.reuses_years,
    )


def _prepared(preparer: Preparer, study: Study, inputs: Inputs) -> Case:
    try:
        return preparer.case(study, inputs)
    except InputError as error:
        raise FaultyCaseError(str(error)) from None


def spread_case(case: Case, request: CaseRequest, executor: Executor, scope: Scope, report: Report) -> None:
    """Run a case in tasks, the last of which writes its result."""
    writer = request.writer
    writer.save_inputs(case.inputs.by_path())
    deliver_case(
        case,
        executor,
        writer.checkpoint,
        writer.save,
        scope=scope,
        report=report,
        reuses_years=request.reuses_years,
    )
