"""Monte Carlo on fresh years, kept in the checkpoint segment by segment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hresflow.config.fingerprint import fingerprint
from hresflow.config.scenarios import StoppingRule
from hresflow.errors import RunError
from hresflow.statistics.requirements import years_needed
from hresflow.statistics.stopping import precise_enough
from hresflow.statistics.summary import Moments
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.entry import Entry
from hresflow.studies.designs import Designs, count, join, prefixed, unprefixed
from hresflow.studies.preparation import Case
from hresflow.studies.simulator import Simulator
from hresflow.studies.tasks import Outcome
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
    stop = _Stop(rule, case, watched) if isinstance(rule, StoppingRule) and not case.years.in_sample else None
    groups = min(max(SEGMENT_DESIGN_YEARS // count(designs), GROUP_YEARS), MOST_SEGMENT_YEARS) // GROUP_YEARS
    ranges = cut(case.years.validation, GROUP_YEARS * (1 if stop else groups))
    checkpoint = work.within(f"validation/{fingerprint(designs, details)}")
    segments = []
    for years, segment in zip(
        ranges, _segments(simulator, designs, ranges, checkpoint, details), strict=True
    ):
        segments.append(segment)
        report(years.stop, len(case.years.validation))
        if stop and stop.is_reached(segment, years.stop):
            return Validation(segments, years.stop, converged=True)
    return Validation(segments, len(case.years.validation), converged=stop is None)


def _segments(
    simulator: Simulator, designs: Designs, ranges: list[range], checkpoint: Checkpoint, details: bool
) -> Iterator[Entry]:
    """Yield each range's segment. What is missing is settled first, since the outcomes come as a stream."""
    stored = set(checkpoint.names())
    missing = [
        group for years in ranges if span_name(years) not in stored for group in cut(years, GROUP_YEARS)
    ]
    outcomes = simulator.validate(designs, missing, details)
    for years in ranges:
        name = span_name(years)
        if name not in stored:
            yield checkpoint.put(name, _merged([next(outcomes) for _ in cut(years, GROUP_YEARS)]))
        elif (segment := checkpoint.get(name)) is not None:
            yield segment
        else:
            raise RunError(f"{checkpoint.location} lost a file while the study was running. Run it again.")


def _merged(outcomes: list[Outcome]) -> dict[str, np.ndarray]:
    samples = join((outcome.samples for outcome in outcomes), axis=1)
    return prefixed("sample", samples) | reduce(_added, (outcome.sums for outcome in outcomes))


class _Stop:
    """Merges segments in their order, so that where a run stops doesn't depend on the workers."""

    def __init__(self, rule: StoppingRule, case: Case, row: int) -> None:
        self._rule, self._row = rule, row
        self._metrics = [rule.metric] if rule.metric else sorted({"unmet_kwh", *case.wanted})
        # With fewer years, not even a design that never fails is certified.
        shares = [each.probability for each in case.study.optimize.require if each.probability]
        self._fewest_years = max(map(years_needed, shares), default=0)
        self._moments: dict[str, Moments] = {}

    def is_reached(self, segment: Entry, years_so_far: int) -> bool:
        for metric in self._metrics:
            new = Moments.of(segment[f"sample/{metric}"][[self._row]])
            self._moments[metric] = self._moments[metric].merge(new) if metric in self._moments else new
        target, confidence = self._rule.relative_error, self._rule.confidence
        return years_so_far >= self._fewest_years and all(
            precise_enough(moments, target, confidence).all() or self._is_idle(metric, moments)
            for metric, moments in self._moments.items()
        )

    def _is_idle(self, metric: str, moments: Moments) -> bool:
        """A cost that is always 0 holds nothing up. A shortfall that is not yet seen does."""
        return metric not in (self._rule.metric, "unmet_kwh") and not (
            moments.mean.any() or moments.squares.any()
        )
