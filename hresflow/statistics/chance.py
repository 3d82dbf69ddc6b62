"""Chance constraints (Kamjoo 2015, ch. 6-7): the supply that PV and wind reach in each hour, at a confidence.

As in the thesis, each hour of the day has one distribution in each month. A confidence holds for each hour
on its own (eq. 6.4). It says nothing of runs of poor hours, which are what empty a battery.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import special

from hresflow.clock import HOUR_OF_DAY, MONTH_OF_HOUR, MONTH_START_HOURS

SLOT_OF_HOUR = MONTH_OF_HOUR * 24 + HOUR_OF_DAY
PAIRS_BELOW = 400  # about so many pairs of the two sources' levels lie below the quantile that is sought


@dataclass(frozen=True)
class HourlyOutput:
    """The distribution of one source's output in each slot: a month's hour of the day."""

    mean_kw: np.ndarray  # (slot,)
    sd_kw: np.ndarray
    levels_kw: np.ndarray  # (slot, level): rising, and equally likely

    def scaled(self, factor: float) -> Self:
        """Return the distribution of a source that is this many times as large."""
        return type(self)(self.mean_kw * factor, self.sd_kw * factor, self.levels_kw * factor)


def hourly_output(output_kw: np.ndarray, confidence: float, family: str | None = None) -> HourlyOutput:
    """Estimate them from (year, hour): as sampled, or as a `weibull` or `beta` of equal moments."""
    months = [np.sort(month) for month in _by_month(output_kw)]
    mean, sd, top = (
        np.concatenate([of(month, axis=1) for month in months]) for of in (np.mean, np.std, np.max)
    )
    count = _level_count(confidence)
    shares = (np.arange(count) + 0.5) / count
    if family is None:
        levels = np.concatenate([month[:, (shares * month.shape[1]).astype(int)] for month in months])
        return HourlyOutput(mean, sd, levels)
    levels, varies = np.repeat(mean[:, None], count, axis=1), sd > 1e-6 * mean
    levels[varies] = FAMILIES[family](mean[varies, None], sd[varies, None], top[varies, None], shares)
    return HourlyOutput(mean, sd, levels)


def correlation(first_kw: np.ndarray, second_kw: np.ndarray) -> np.ndarray:
    """Return the correlation of two sources (year, hour) in each slot; 0 where one is constant."""
    slots = []
    for first, second in zip(_by_month(first_kw), _by_month(second_kw), strict=True):
        together = ((first - first.mean(axis=1, keepdims=True)) * second).mean(axis=1)
        spread = first.std(axis=1) * second.std(axis=1)
        slots.append(np.divide(together, spread, out=np.zeros(24), where=spread > 0))
    return np.clip(np.concatenate(slots), -1, 1)


def gaussian(pv: HourlyOutput, wind: HourlyOutput, confidence: float, rho: np.ndarray | float) -> np.ndarray:
    """Return each hour's supply if both sources were normal, with correlation rho (eq. 6.10-6.12)."""
    variance = np.maximum(pv.sd_kw**2 + wind.sd_kw**2 + 2 * rho * pv.sd_kw * wind.sd_kw, 0)
    supply_kw = pv.mean_kw + wind.mean_kw - special.ndtri(confidence) * np.sqrt(variance)
    return np.maximum(supply_kw, 0)[SLOT_OF_HOUR]


def product(pv: HourlyOutput, wind: HourlyOutput, confidence: float) -> np.ndarray:
    """Return each hour's supply by the product of the CDFs, as printed (eq. 6.13-6.14).

    That product is the CDF of the larger source, not of the sum, so it understates the supply.
    """
    return _joint_quantile(np.maximum, pv, wind, confidence)


def convolution(pv: HourlyOutput, wind: HourlyOutput, confidence: float) -> np.ndarray:
    """Return each hour's supply by the distribution of the sum of two independent sources."""
    return _joint_quantile(np.add, pv, wind, confidence)


def _joint_quantile(join: np.ufunc, pv: HourlyOutput, wind: HourlyOutput, confidence: float) -> np.ndarray:
    first, second, rank = _pairs(pv.levels_kw.shape[1], confidence)
    # Where a source is constant, as PV is at night, the other's quantile settles it.
    both_vary = (pv.sd_kw > 0) & (wind.sd_kw > 0)
    level = (rank - 1) // pv.levels_kw.shape[1]
    supply_kw = join(pv.levels_kw[:, level], wind.levels_kw[:, level])
    joined = join(pv.levels_kw[both_vary].take(first, axis=1), wind.levels_kw[both_vary].take(second, axis=1))
    supply_kw[both_vary] = np.partition(joined, rank - 1)[:, rank - 1]
    return supply_kw[SLOT_OF_HOUR]


@cache
def _pairs(count: int, confidence: float) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the pairs of levels that can be the quantile or lie below it, and the quantile's rank."""
    rank = math.ceil((1 - confidence) * count**2)
    places = np.arange(1, count + 1)
    first, second = np.nonzero(np.outer(places, places) <= rank)  # the pair (i, j) has i × j at or below it
    return first, second, rank


def _level_count(confidence: float) -> int:
    """Return a number of levels that resolves the quantile, and puts one level right on it."""
    share = max(1 - confidence, 1e-4)
    return round((math.floor(math.sqrt(PAIRS_BELOW * share)) + 0.5) / share)


def _by_month(output_kw: np.ndarray) -> list[np.ndarray]:
    """Return for each month (hour of the day, every day of every year)."""
    return [output_kw[:, start:stop].reshape(-1, 24).T.copy() for start, stop in pairwise(MONTH_START_HOURS)]


def _weibull(mean: np.ndarray, sd: np.ndarray, top: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the levels of Weibull laws, cut at the highest output seen: a turbine has a rated power."""
    powers = np.geomspace(1e-4, 30, 2000)  # one over the shape
    log_ratios = special.gammaln(1 + 2 * powers) - 2 * special.gammaln(1 + powers)
    power = np.interp(np.log1p((sd / mean) ** 2), log_ratios, powers)
    return np.minimum(mean / special.gamma(1 + power) * (-np.log1p(-shares)) ** power, top)


def _beta(mean: np.ndarray, sd: np.ndarray, top: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the levels of Beta laws between 0 and the highest output seen."""
    weight = np.maximum(mean * (top - mean) / sd**2 - 1, 1e-3)
    return top * special.betaincinv(weight * mean / top, weight * (1 - mean / top), shares)


FAMILIES = {"weibull": _weibull, "beta": _beta}
