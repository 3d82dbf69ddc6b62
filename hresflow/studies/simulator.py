"""One case's door to the cluster: designs go in, yearly metrics come out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from hresflow.clock import HOURS
from hresflow.config.fingerprint import fingerprint
from hresflow.studies import tasks
from hresflow.studies.designs import Designs, Samples, count, join, take
from hresflow.studies.preparation import Case, model_key
from hresflow.studies.years import KEPT_YEARS_PER_CORE, batches, blocks, groups_per_task

if TYPE_CHECKING:  # `check` plans with this module, and needs no Dask
    from distributed import Future

    from hresflow.execution.engine import Engine

YEAR_BYTES = 3 * 8 * HOURS  # about, in a block
TOTALS_BYTES = 400  # about, for a design-year


class Simulator:
    """Sends designs to blocks of years that are made on the workers and stay there."""

    def __init__(self, engine: Engine, case: Case, shares: bool) -> None:
        """With `shares`, blocks and totals are left on the workers for other cases."""
        self.engine, self.case, self._shares = engine, case, shares
        self._blocks: dict[range, Future] = {}
        self._lock = Lock()

    @cached_property
    def system(self) -> Future:
        """Return the case's system, on the cluster."""
        case = self.case
        # These are most of it, and cases tend to have them in common.
        common = {"model": case.system.model, "site": case.system.site}
        name, nbytes = (
            ("common", model_key(case.study, case.inputs)),
            YEAR_BYTES * (case.model.record_years + 2),
        )
        sent = self._shared(name, nbytes, partial(self.engine.submit, tasks.hold, value=common))
        left_out: dict[str, Any] = dict.fromkeys(common)
        return self.engine.submit(tasks.assemble, sent, rest=replace(case.system, **left_out))

    def sample(self, designs: Designs, years: range) -> Samples:
        """Return the metrics of the objectives and requirements."""
        pieces = blocks(years, self.case.study.optimize.population, self.engine.cores)
        parts = [
            take(designs, rows) for rows in batches(count(designs), years, len(pieces), self.engine.cores)
        ]
        answers = self.engine.results([self._evaluate(part, piece) for part in parts for piece in pieces])
        return join(
            join(answers[at : at + len(pieces)], axis=1) for at in range(0, len(answers), len(pieces))
        )

    def _evaluate(self, designs: Designs, years: range) -> Future:
        """The first years that are asked for stay until `release`. Any more are made anew each time."""
        with self._lock:
            room = KEPT_YEARS_PER_CORE * self.engine.cores - sum(map(len, self._blocks))
            if years not in self._blocks and len(years) <= room:
                self._blocks[years] = self._block(years)
        submit = partial(self.engine.submit, designs=designs, wanted=self.case.wanted)
        if years in self._blocks:
            return submit(tasks.evaluate, self.system, self._blocks[years])
        return submit(tasks.evaluate_anew, self.system, years=years)

    def release(self) -> None:
        """Let the workers drop the years that `sample` has used."""
        self._blocks.clear()

    def validate(self, designs: Designs, groups: list[range], details: bool) -> Iterator[tasks.Outcome]:
        """Yield the outcome of each group of years, in order."""
        whole = partial(self.engine.submit, tasks.validate, self.system)
        submit = partial(self._validate_in_steps if self._shares else whole, designs=designs, details=details)
        each = groups_per_task(count(designs))
        futures = (submit(groups=tuple(groups[at : at + each])) for at in range(0, len(groups), each))
        return chain.from_iterable(self.engine.stream(futures))

    def trace(self, design: dict[str, Any], scenarios: list[int]) -> dict[str, np.ndarray]:
        """Return one design's hourly flows in a few years."""
        submit = partial(
            self.engine.submit, tasks.trace_years, self.system, design=design, scenarios=scenarios
        )
        name = "trace", self.case.system.operation_key, fingerprint(design, scenarios)
        return self.engine.results([self._shared(name, 4 * YEAR_BYTES * len(scenarios), submit)])[0]

    def _validate_in_steps(self, *, designs: Designs, groups: tasks.Groups, details: bool) -> Future:
        """Keep the stages apart, so that prices don't repeat dispatch and sizes don't repeat weather."""
        system, submit, years = self.case.system, self.engine.submit, sum(map(len, groups))

        def dispatch() -> Future:
            sample = partial(submit, tasks.sample_groups, self.system, groups=groups)
            sampled = self._shared(("groups", system.block_key, groups), YEAR_BYTES * years, sample)
            return submit(tasks.dispatch, self.system, sampled, designs=designs, details=details)

        name = "totals", system.operation_key, fingerprint(designs), groups, details
        totals = self._shared(name, TOTALS_BYTES * count(designs) * years, dispatch)
        return submit(tasks.price, self.system, totals, designs=designs, groups=groups, details=details)

    def _block(self, years: range) -> Future:
        submit = partial(self.engine.submit, tasks.sample_years, self.system, years=years)
        return self._shared(("block", self.case.system.block_key, years), YEAR_BYTES * len(years), submit)

    def _shared(self, name: tuple[Any, ...], nbytes: int, submit: Any) -> Future:
        return self.engine.shared(name, nbytes, submit) if self._shares else submit()
