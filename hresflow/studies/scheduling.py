"""The driver's part of running cases: it sorts them, hands them out, and notes what is done."""

import re
from collections import Counter
from functools import partial
from itertools import accumulate, pairwise

from hresflow.config.fingerprint import fingerprint
from hresflow.execution.executor import Executor, Future, Task
from hresflow.execution.progress import Progress
from hresflow.store.manifest import CaseRecord
from hresflow.studies.batches import (
    CaseOutcome,
    CaseRequest,
    CaseWorker,
    coordinate_case,
    fit_weather,
    run_cases,
    spread_case,
)
from hresflow.studies.checkpoint_keys import Scope
from hresflow.studies.placement import choose_layout, cut_batches
from hresflow.studies.preflight import Preflight
from hresflow.studies.preparation import preparer_of
from hresflow.studies.shared_inputs import SharedInputs
from hresflow.studies.storing import OpenStore

MOST_REPORTING_CASES = 64  # with more, progress is counted in whole cases
PRICE = re.compile(r"economics\.|.*(\.cost\.|price|charge_per)")  # paths that tend to leave dispatch as it is

Places = list[int]  # of cases in the manifest


class CaseRunner:
    """Runs the cases that a store lacks."""

    def __init__(self, checked: Preflight, store: OpenStore, executor: Executor, progress: Progress) -> None:
        self.checked, self.store, self.executor, self.progress = checked, store, executor, progress
        self._cases_by_years = Counter(checked.surveys[place].years for place in store.todo)
        self._equals: dict[str, list[CaseRecord]] = {}
        for record in store.manifest.cases:
            self._equals.setdefault(record.key, []).append(record)
        self._waiting = list(store.todo)
        preparer_of(executor.cache, checked.preparer)  # tasks in this process need not read or fit again

    def run(self) -> None:
        """Run them all. Among several cases, one that fails is recorded, and the others go on."""
        if self._waiting and not self.checked.cases.axes:
            report, scope = partial(self.progress.report, 0), Scope.of(self.checked.cases)
            spread_case(self.checked.example, self.request(0, reachable=True), self.executor, scope, report)
            self.progress.finish(0)
            return
        reach = self.executor.reach
        while self._waiting:
            jobs, self._waiting = self._jobs(self._waiting), []
            self._run_jobs(jobs)
        self.executor.reach = reach  # closing the store can still use the workers that reach it

    def request(self, place: int, reachable: bool) -> CaseRequest:
        """Return the request for a case."""
        reuses_years = self._cases_by_years[self.checked.surveys[place].years] > 1
        return CaseRequest(place, self.store.writer(place, reachable), reuses_years)

    def _jobs(self, places: Places) -> list[Places]:
        """Group cases by work folder, and sort the groups so that those with most in common adjoin."""
        surveys, cases = self.checked.surveys, self.checked.cases
        jobs: dict[str, Places] = {}
        for place in places:
            jobs.setdefault(surveys[place].record.work, []).append(place)

        def sort_key(job: Places) -> tuple[str, str, str]:
            changes = cases.overrides(cases.index_at(job[0]))
            physics = {path: value for path, value in changes.items() if not PRICE.match(path)}
            return surveys[job[0]].weather, surveys[job[0]].years, fingerprint(physics)

        return sorted(jobs.values(), key=sort_key)

    def _run_jobs(self, jobs: list[Places]) -> None:
        executor, surveys = self.executor, self.checked.surveys
        efforts = [[effort for place in job if (effort := surveys[place].effort)] for job in jobs]
        layout = choose_layout(efforts, executor.cores, executor.overhead_seconds, at_once=executor.is_remote)
        seconds = [sum(each.seconds for each in efforts[at]) for at in layout.whole]
        runs = cut_batches(seconds, executor.cores)
        batches = [[place for at in run for place in jobs[layout.whole[at]]] for run in runs]
        spread, shares = [jobs[at] for at in layout.spread], list(layout.spread.values())
        # A worker coordinates a spread case if anything is to run beside it.
        if not executor.is_remote or (len(spread) == 1 and (not batches or shares[0] >= executor.cores)):
            for job in spread:
                self._coordinate_here(job)
            spread, shares = [], []
        if spread or batches:
            builder = _TaskBuilder(self, spread, batches)
            cores = [range(*ends) for ends in pairwise(accumulate(shares, initial=0))]
            coordinators = list(map(builder.task, spread, cores))
            for outcomes in executor.as_completed(map(builder.task, batches), coordinators):
                for outcome in outcomes:
                    self._note(outcome)

    def _coordinate_here(self, job: Places) -> None:
        checked = self.checked
        files = checked.read_files(checked.files_of(job))
        worker = CaseWorker(checked.cases, checked.preparer, files, self.progress.report)
        for place in job:
            self._note(worker.attempt(self.request(place, reachable=True), self.executor, is_spread=True))

    def _note(self, outcome: CaseOutcome) -> None:
        if outcome.store_unreachable:
            self.executor.warn_of_store(outcome.store_unreachable)
            self.executor.reach = None  # or that worker would return one batch after another
            self._waiting.append(outcome.place)
            return
        self.executor.busy_seconds += outcome.spread_seconds
        self.store.write(outcome.files)
        equals = self._equals[self.store.manifest.cases[outcome.place].key]
        self.progress.finish(outcome.place, len(equals))
        if outcome.error:
            self.store.fail(outcome.place, outcome.error)
        if outcome.is_faulty:  # as if it had shown before the run, so that mending it counts as no change
            for record in equals:
                record.key, record.work, record.inputs, record.corrections = "", "", {}, []


class _TaskBuilder:
    """Makes the task for each spread job and each batch, with the files and the weather that it needs."""

    def __init__(self, runner: CaseRunner, spread: list[Places], batches: list[Places]) -> None:
        self._runner, self._checked, self._executor = runner, runner.checked, runner.executor
        self._cases = self._executor.broadcast(self._checked.cases, "study")
        self._files = SharedInputs(self._executor, map(self._checked.files_of, spread + batches))
        self._fits = SharedInputs(self._executor, map(self._weathers, spread + batches))
        self._among, self._report = len(spread), self._executor.reporter(runner.progress.report)
        self._are_few = sum(map(len, spread + batches)) <= MOST_REPORTING_CASES

    def task(self, places: Places, cores: range = range(0)) -> Task:
        """Return the task that runs some cases whole, or spreads them over these cores."""
        reports = self._among <= MOST_REPORTING_CASES if cores else self._are_few
        executor, checked = self._executor, self._checked
        shared, own = self._files.files(checked.files_of(places), lambda name: checked.read_files([name]))
        fits = [self._fits.take(key, partial(self._fit, at)) for key, at in self._weathers(places).items()]
        inputs = [self._cases, *shared, *(future for future in fits if future is not None)]
        constants = {
            "requests": [self._runner.request(place, reachable=bool(executor.reach)) for place in places],
            "files": own,
            "cache": executor.cache,
            "reach": executor.reach,
            "report": self._report if reports else None,
        }
        if cores:
            spread_on = executor.delegate(cores, self._among)
            return Task(coordinate_case, inputs, constants | {"spread_on": spread_on}, cores=cores)
        return Task(run_cases, inputs, constants, near=checked.surveys[places[0]].years)

    def _weathers(self, places: Places) -> dict[str, int]:
        """Return the key of each fit that these cases need, with one case that has it."""
        return {key: place for place in places if (key := self._checked.surveys[place].weather)}

    def _fit(self, place: int) -> Future:
        """Return the future of a case's weather, which the driver may have fitted already."""
        executor, checked = self._executor, self._checked
        files = checked.read_files(checked.files_of([place]))
        if checked.preparer.has_weather(checked.surveys[place].weather):
            study = checked.cases.study(checked.cases.index_at(place))
            return executor.broadcast(checked.preparer.site_weather(study, files), "weather")
        return executor.submit(fit_weather, self._cases, place=place, files=files, cache=executor.cache)
