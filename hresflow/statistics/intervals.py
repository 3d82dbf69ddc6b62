"""Confidence bounds on a probability and on a mean. They cover sampling error and nothing else."""

import numpy as np
from scipy import special


def probability_above(hits: np.ndarray, years: int, confidence: float) -> np.ndarray:
    """Return the one-sided upper bound of Clopper and Pearson on a probability."""
    return np.where(hits >= years, 1.0, special.betaincinv(hits + 1, np.maximum(years - hits, 1), confidence))


def probability_below(hits: np.ndarray, years: int, confidence: float) -> np.ndarray:
    """Return the one-sided lower bound of Clopper and Pearson on a probability."""
    return 1 - probability_above(years - hits, years, confidence)


def mean_above(values: np.ndarray, confidence: float) -> np.ndarray:
    """Return a one-sided upper bound on the mean along the last axis.

    Student's bound fails when a few bad years make the mean. This one adds an unseen year, as far beyond
    the worst as that lies beyond the second worst. It gives all years flat Dirichlet weights, and takes a
    quantile of the weighted mean, from a gamma law with its exact first three moments. It is near Clopper
    and Pearson's bound for values of 0 and 1, near Student's for normal ones, and exact for a constant.
    """
    count = values.shape[-1] + 1
    worst = np.partition(values, max(count - 3, 0))[..., -2:]
    top = worst[..., -1] + np.ptp(worst, axis=-1)
    below_top = values - top[..., None]
    mean = below_top.sum(axis=-1) / count
    deviations = below_top - mean[..., None]
    squares = deviations * deviations
    variance = (squares.sum(axis=-1) + mean**2) / count / (count + 1)
    third = 2 * ((squares * deviations).sum(axis=-1) - mean**3) / count / (count + 1) / (count + 2)
    sd = np.sqrt(variance)
    skewness = np.divide(third, sd**3, out=np.zeros_like(sd), where=sd**3 > 0)
    # With few years, the spread is itself uncertain.
    widening = special.stdtrit(max(count - 2, 1), confidence) / special.ndtri(confidence)
    return top + mean + sd * widening * _gamma_score(skewness, confidence)


def mean_below(values: np.ndarray, confidence: float) -> np.ndarray:
    """Return a one-sided lower bound on the mean along the last axis."""
    return -mean_above(-values, confidence)


def _gamma_score(skewness: np.ndarray, share: float) -> np.ndarray:
    """Return the quantile of a gamma law with mean 0, variance 1 and this skewness."""
    shape = 4 / np.maximum(skewness**2, 1e-8)
    quantile = special.gammaincinv(shape, np.where(skewness >= 0, share, 1 - share))
    return np.where(skewness >= 0, 1, -1) * (quantile - shape) / np.sqrt(shape)
