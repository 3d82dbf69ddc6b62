"""Judge designs against requirements, with intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hresflow.config.optimize import Requirement
from hresflow.statistics.intervals import mean_above, mean_below, probability_above, probability_below
from hresflow.statistics.scores import WORST, Samples, signed_limit, signed_mean, signed_years, years_to_meet

CONFIDENCE = 0.95
_EACH_SIDE = (1 + CONFIDENCE) / 2


@dataclass(frozen=True)
class Estimate:
    """A figure for each design, with its two-sided 95% interval."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Assessment(Estimate):
    """The probability of meeting a requirement, or the metric's mean if it names no probability."""

    bound: np.ndarray  # the unfavourable one-sided 95% bound; in sample, the estimate itself
    passed: np.ndarray


def assess(samples: Samples, requirement: Requirement, in_sample: bool = False) -> Assessment:
    """Judge each design in its worst project year. An undefined value misses the requirement."""
    years = signed_years(samples[requirement.metric], requirement.sign)
    if requirement.probability is None:
        return _assess_mean(years, requirement, in_sample)
    count = years.shape[-1]
    hits = (years <= signed_limit(requirement)).sum(axis=-1).min(axis=1)
    share = _share(hits, count)
    if in_sample:
        bound, passed = share.estimate, hits >= years_to_meet(requirement.probability, count)
    else:
        bound = probability_below(hits, count, CONFIDENCE)
        passed = bound >= requirement.probability
    return Assessment(share.estimate, share.low, share.high, bound, passed)


def joint_miss(samples: Samples, requirements: Sequence[Requirement]) -> Estimate:
    """Return the probability that a year misses any limit (Maheri 2014, §3.6), in the worst project year.

    Every limit is read as a target for each year, also one that a requirement puts on the mean.
    """
    missed = np.zeros((*np.shape(next(iter(samples.values())))[:1], 1, 1), dtype=bool)
    for each in requirements:
        missed = missed | (signed_years(samples[each.metric], each.sign) > signed_limit(each))
    return _share(missed.sum(axis=-1).max(axis=1), np.shape(next(iter(samples.values())))[1])


def years_needed(probability: float) -> int:
    """Return the fewest years that can certify this probability: then none of them may fail."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(probability))


def _share(hits: np.ndarray, years: int) -> Estimate:
    low, high = probability_below(hits, years, _EACH_SIDE), probability_above(hits, years, _EACH_SIDE)
    return Estimate(hits / years, low, high)


def _assess_mean(years: np.ndarray, requirement: Requirement, in_sample: bool) -> Assessment:
    varies = np.ptp(years, axis=-1).any(axis=1)  # a constant's mean is itself, without rounding
    mean = np.where(varies, signed_mean(years).max(axis=1), years[..., 0].max(axis=1))
    bound = mean if in_sample else mean_above(years, CONFIDENCE).max(axis=1)
    safe, risky = mean_below(years, _EACH_SIDE).max(axis=1), mean_above(years, _EACH_SIDE).max(axis=1)
    defined = mean < WORST
    endless = mean < -WORST * 1e-10  # some year is infinitely good, such as one without a failure

    def plain(signed: np.ndarray) -> np.ndarray:
        return np.where(defined, requirement.sign * np.where(endless, -np.inf, signed), np.nan) + 0.0

    low, high = (plain(safe), plain(risky))[:: requirement.sign]
    passed = defined & (endless | (bound <= signed_limit(requirement)))
    return Assessment(plain(mean), low, high, plain(bound), passed)
