"""Money over time: discounting, escalation, and the years between those that were simulated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Totals = Mapping[str, Any]
TotalsByYear = Mapping[int, Totals]  # in each simulated project year
ByYear = Mapping[int, Any]  # an amount in each simulated project year


def last_axis(value: Any) -> np.ndarray:
    """Return a number or array with a further axis, for months or years."""
    return np.asarray(value, dtype=float)[..., None]


def total(values: np.ndarray) -> Any:
    """Sum the last axis in order, so that the digits don't depend on the array's shape or layout."""
    return sum(values[..., place] for place in range(values.shape[-1]))


def ratio(above: Any, below: Any) -> np.ndarray:
    """Divide, with NaN where the divisor is not above zero."""
    return above / np.where(np.greater(below, 0), below, np.nan)


def growth(rate: Any, years: int) -> np.ndarray:
    """Return (1 + rate) to the power of each year from 1 on, along a last axis."""
    return np.exp(np.log1p(last_axis(rate)) * np.arange(1, years + 1))


def compounded(rate: Any, years: Any) -> Any:
    """Return (1 + rate) to the power of some years."""
    # Not a power: numpy rounds those differently with the layout of their arrays.
    return np.exp(np.log1p(rate + 0.0) * years)


def recovery_factor(rate: Any, years: Any) -> np.ndarray:
    """Return the payment at each year's end that repays 1 over this time (Maheri 2014, eq. 35)."""
    free = np.equal(rate, 0)
    rate = np.where(free, 1.0, rate)
    with np.errstate(over="ignore"):  # a negative rate over an endless life rightly gives zero
        return np.where(free, 1 / years, rate / -np.expm1(-np.log1p(rate) * years))


def _shares(amounts: ByYear, years: int) -> tuple[Any, list[tuple[Any, np.ndarray]]]:
    """Return the first amount, and each other one's difference from it with its share in every year.

    In this form, amounts that don't change give the very digits that a single one gives.
    """
    first, *others = known = sorted(amounts)
    return amounts[first], [
        (amounts[year] - amounts[first], np.interp(np.arange(1, years + 1), known, np.equal(known, year)))
        for year in others
    ]


def each_year(amounts: ByYear, years: int) -> np.ndarray:
    """Return every year's amount along a last axis: in straight lines between those known, level outside."""
    first, changes = _shares(amounts, years)
    return last_axis(first) * np.ones(years) + sum(last_axis(change) * share for change, share in changes)


def weighted(amounts: ByYear, weights: np.ndarray) -> Any:
    """Return the sum over all years of amount times weight."""
    first, changes = _shares(amounts, weights.shape[-1])
    return sum((change * (weights * share).sum(-1) for change, share in changes), first * weights.sum(-1))


def yearly_mean(amounts: ByYear, years: int) -> Any:
    """Return the mean over the project."""
    first, changes = _shares(amounts, years)
    return sum((change * share.mean() for change, share in changes), first)


def by_year(operation: TotalsByYear, key: str) -> dict[int, Any]:
    """Return one total in each simulated year."""
    return {year: totals[key] for year, totals in operation.items()}


def shape_of(operation: TotalsByYear) -> tuple[int, ...]:
    """Return the numbers of designs and scenarios."""
    return np.broadcast_shapes(*(np.shape(totals["served_kwh"]) for totals in operation.values()))
