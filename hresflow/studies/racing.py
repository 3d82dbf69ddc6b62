"""Drop a design once its first years rule it out.

All designs meet the same years. So the designs that went through every year show how far a score on the
first few lies from the final one, and a newcomer is dropped if even the kindest such shift leaves it beaten.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hresflow.config.optimize import Optimize
from hresflow.search.front import non_dominated
from hresflow.search.history import shortfall
from hresflow.statistics.scores import WORST, objective_values, violations
from hresflow.studies.designs import Designs, Samples, count, join, take

FIRST_YEARS = 10
SECOND_SHARE = 0.2  # of the search years
NEIGHBOURS = 6  # finished designs with the most similar early scores
# A gain this small isn't worth the other years. The forecast stands, so the search still follows it.
FIRST_TOLERANCE = 0.001  # of the first objective's value
FRONT_TOLERANCE = 0.005  # of the front's extent in each other objective
LEARNERS = 30  # the first designs go through every year, so that there are shifts to learn from


def stages(years: range, racing: bool) -> list[range]:
    """Cut the search years where designs may be dropped."""
    if not racing or len(years) < 4 * FIRST_YEARS:
        return [years]
    second = round(SECOND_SHARE * len(years))
    middle = [years[FIRST_YEARS:second]] if second >= 3 * FIRST_YEARS else []
    return [years[:FIRST_YEARS], *middle, years[second if middle else FIRST_YEARS :]]


@dataclass(frozen=True)
class Heat:
    """A batch of designs after its race. Scores are the objectives, then the violations."""

    scores: np.ndarray  # (design, stage, score); for a dropped design, the last stage is a forecast
    years: np.ndarray  # how many each design met


class Race:
    """Remembers the designs that finished, and judges new ones against them."""

    def __init__(
        self, optimize: Optimize, stages: list[range], sample: Callable[[Designs, range], Samples]
    ) -> None:
        self._optimize, self._stages, self._sample = optimize, stages, sample
        self._aims = len(optimize.objectives)
        self._finished = np.zeros((0, len(stages), self._aims + len(optimize.require)))
        self._front = self._finished[:, -1, : self._aims]

    def run(self, designs: Designs) -> Heat:
        """Race a batch. Only `learn` changes what later batches are judged against."""
        running = np.arange(count(designs))
        heat = Heat(np.full((len(running), *self._finished.shape[1:]), np.nan), np.zeros(len(running), int))
        samples: Samples = {}
        for stage, years in enumerate(self._stages):
            latest = self._sample(take(designs, running), years)
            samples = join([samples, latest], axis=1) if samples else latest
            scores = np.hstack(
                [objective_values(samples, self._optimize), violations(samples, self._optimize.require)]
            )
            heat.scores[running, stage] = scores
            heat.years[running] += len(years)
            if stage < len(self._stages) - 1 and len(self._finished) >= LEARNERS:
                forecast, kindest = self._forecast(scores, stage)
                heat.scores[running, -1] = forecast
                hopeful = ~self._beaten(kindest)
                running, samples = running[hopeful], take(samples, hopeful)
            if len(running) == 0:
                break
        return heat

    def learn(self, heat: Heat) -> None:
        """Add a batch's finishers to those that later designs are judged against."""
        if len(self._stages) == 1:
            return
        new = heat.scores[heat.years == sum(map(len, self._stages))]
        new = new[(np.abs(new) < WORST).all(axis=(1, 2))]
        self._finished = np.concatenate([self._finished, new])
        front = np.concatenate([self._front, new[self._shortfall(new[:, -1]) <= 0, -1, : self._aims]])
        self._front = front[non_dominated(front)]

    def _forecast(self, scores: np.ndarray, stage: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the likely final scores, and the kindest that the neighbours make plausible."""
        from scipy.spatial import KDTree

        early = self._finished[:, stage]
        spread = np.subtract(*np.percentile(early, [90, 10], axis=0))
        scale = np.where(spread > 0, spread, 1.0)
        nearest = KDTree(early / scale).query(scores / scale, NEIGHBOURS)[1]
        shifts = (self._finished[:, -1] - early)[nearest]
        return scores + np.median(shifts, axis=1), scores + shifts.min(axis=1)

    def _beaten(self, scores: np.ndarray) -> np.ndarray:
        missing = self._shortfall(scores)
        if len(self._front) == 0:
            return missing > self._shortfall(self._finished[:, -1]).min()
        margin = FRONT_TOLERANCE * np.ptp(self._front, axis=0)
        margin[0] = FIRST_TOLERANCE * np.abs(self._front[:, 0]).min()
        dominated = [(self._front <= row).all(axis=1).any() for row in scores[:, : self._aims] + margin]
        return (missing > 0) | np.array(dominated)

    def _shortfall(self, scores: np.ndarray) -> np.ndarray:
        return shortfall(scores[:, : self._aims], scores[:, self._aims :])
