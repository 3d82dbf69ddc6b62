"""Summaries of a metric over the years. Undefined years (NaN) are left out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_SHARES = {"min": 0, "p01": 0.01, "p05": 0.05, "p10": 0.1, "p50": 0.5}
_SHARES |= {"p90": 0.9, "p95": 0.95, "p99": 0.99, "max": 1}
STATISTICS = ("mean", "standard_error", "sd", *_SHARES)


def years_last(values: np.ndarray) -> np.ndarray:
    """Turn (design, scenario, ...) into contiguous (design, ..., scenario), so that sums run in one order."""
    return np.ascontiguousarray(np.moveaxis(np.asarray(values, dtype=float), 1, -1))


@dataclass(frozen=True)
class Moments:
    """The count, mean and sum of squared deviations of some years, in a form that can be merged."""

    count: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Return the moments of (design, scenario, ...) over the scenarios."""
        years = years_last(values)
        known = ~np.isnan(years)
        count = known.sum(axis=-1)
        # Summing about a value of the data keeps a constant metric exact.
        origin = np.where(np.isfinite(years), years, np.inf).min(axis=-1, initial=np.inf)
        origin = np.where(np.isfinite(origin), origin, 0.0)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mean = origin + np.where(known, years - origin[..., None], 0.0).sum(axis=-1) / count
            squares = (np.where(known, years - mean[..., None], 0.0) ** 2).sum(axis=-1)
        return cls(count, mean, squares)

    def merge(self, other: Self) -> Self:
        """Return the moments of both sets of years. For equal digits, merge in a fixed order."""
        count = self.count + other.count
        both = (self.count > 0) & (other.count > 0)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            gap = np.where(both, other.mean - self.mean, 0.0)
            share = other.count / np.maximum(count, 1)
            mean = np.where(self.count > 0, self.mean + gap * share, other.mean)
            mean = np.where(np.isfinite(gap), mean, self.mean + other.mean)
            squares = self.squares + other.squares + gap**2 * self.count * share
        return type(self)(count, mean, squares)

    @property
    def sd(self) -> np.ndarray:
        """Return the sample standard deviation: NaN with fewer than two years."""
        return np.sqrt(np.where(self.count > 1, self.squares, np.nan) / np.maximum(self.count - 1, 1))

    @property
    def standard_error(self) -> np.ndarray:
        """Return the standard error of the mean."""
        return self.sd / np.sqrt(np.maximum(self.count, 1))


def quantile_of_sorted(ordered: np.ndarray, share: float) -> np.ndarray:
    """Return numpy's default quantile along the last axis, of sorted values whose NaN come last."""
    place = share * np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    low = np.take_along_axis(ordered, np.floor(place).astype(int), axis=-1)
    high = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        between = low + (place % 1) * (high - low)
    return np.where((low == high) | np.isinf(low), low, between)[..., 0]


def summarize(values: np.ndarray) -> np.ndarray:
    """Turn (design, scenario, ...) into (design, statistic, ...), in the order of STATISTICS."""
    moments = Moments.of(values)
    ordered = np.sort(years_last(values))
    quantiles = [quantile_of_sorted(ordered, share) for share in _SHARES.values()]
    return np.stack([moments.mean, moments.standard_error, moments.sd, *quantiles], axis=1)
