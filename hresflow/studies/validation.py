"""Monte Carlo on fresh years, kept in the checkpoint segment by segment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from hresflow.config.fingerprint import fingerprint
from hresflow.config.scenarios import StoppingRule
from hresflow.statistics.stopping import precise_enough
from hresflow.statistics.summary import Moments
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.entry import Entry
from hresflow.studies.designs import Designs, count, join, prefixed, unprefixed
from hresflow.studies.simulator import Simulator
from hresflow.studies.years import GROUP_YEARS, cut, span_name

SEGMENT_DESIGN_YEARS = 20_000
MOST_SEGMENT_YEARS = 2_000


@dataclass(frozen=True)
class Validation:
    """The finished segments. Samples are read one metric at a time, so that many years need little memory."""

    segments: list[Entry]
    years: int
    converged: bool  # false if a stopping rule ran into its cap

    def __getitem__(self, metric: str) -> np.ndarray:
        """Return a metric as (design, scenario) or (design, scenario, project year)."""
        return np.concatenate([segment[f"sample/{metric}"] for segment in self.segments], axis=1)

    def means(self, kind: str) -> dict[str, np.ndarray]:
        """Return the yearly means of the `pattern`, `cost` or `cash` sums."""
        total = reduce(_added, (unprefixed(kind, segment) for segment in self.segments))
        return {name: values / self.years for name, values in total.items()}


def _added(first: dict[str, np.ndarray], second: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return first | {name: first.get(name, 0.0) + values for name, values in second.items()}


def validate(
    simulator: Simulator,
    designs: Designs,
    watched: int,
    work: Checkpoint,
    details: bool,
    report: Callable[[int, int], None],
) -> Validation:
    """Run designs through the validation years. A stopping rule watches the design in row `watched`."""
    case = simulator.case
    rule = case.study.scenarios.validation_years
    stop = (
        _Stop(rule, case.wanted, watched)
        if isinstance(rule, StoppingRule) and not case.years.in_sample
        else None
    )
    groups = min(max(SEGMENT_DESIGN_YEARS // count(designs), GROUP_YEARS), MOST_SEGMENT_YEARS) // GROUP_YEARS
    ranges = cut(case.years.validation, GROUP_YEARS * (1 if stop else groups))
    checkpoint = work.within(f"validation/{fingerprint(designs, details)}")
    segments = []
    for years, segment in zip(
        ranges, _segments(simulator, designs, ranges, checkpoint, details), strict=True
    ):
        segments.append(segment)
        report(years.stop, len(case.years.validation))
        if stop and stop.is_reached(segment):
            return Validation(segments, years.stop, converged=True)
    return Validation(segments, len(case.years.validation), converged=stop is None)


def _segments(
    simulator: Simulator, designs: Designs, ranges: list[range], checkpoint: Checkpoint, details: bool
) -> Iterator[Entry]:
    stored = set(checkpoint.names())
    missing = [
        group for years in ranges if span_name(years) not in stored for group in cut(years, GROUP_YEARS)
    ]
    outcomes = simulator.validate(designs, missing, details)

    def simulate(years: range) -> tuple[dict[str, np.ndarray], None]:
        parts = [next(outcomes) for _ in cut(years, GROUP_YEARS)]
        samples = join((part.samples for part in parts), axis=1)
        return prefixed("sample", samples) | reduce(_added, (part.sums for part in parts)), None

    for years in ranges:
        yield checkpoint.remember(span_name(years), partial(simulate, years))


class _Stop:
    """Merges segments in their order, so that where a run stops doesn't depend on the workers."""

    def __init__(self, rule: StoppingRule, wanted: frozenset[str], row: int) -> None:
        self._rule, self._row = rule, row
        self._metrics = [rule.metric] if rule.metric else sorted({"unmet_kwh", *wanted})
        self._moments: dict[str, Moments] = {}

    def is_reached(self, segment: Entry) -> bool:
        for metric in self._metrics:
            new = Moments.of(segment[f"sample/{metric}"][[self._row]])
            self._moments[metric] = self._moments[metric].merge(new) if metric in self._moments else new
        target, confidence = self._rule.relative_error, self._rule.confidence
        return all(
            precise_enough(moments, target, confidence).all() or self._is_idle(metric, moments)
            for metric, moments in self._moments.items()
        )

    def _is_idle(self, metric: str, moments: Moments) -> bool:
        """A cost that is always 0 holds nothing up. A shortfall that is not yet seen does."""
        return metric not in (self._rule.metric, "unmet_kwh") and not (
            moments.mean.any() or moments.squares.any()
        )
