"""Numerical tools that the generators share: recursive filters, and the Weibull distribution."""

import math

import numpy as np

from hresflow.jit import compiled

_SHAPES = np.geomspace(200, 0.3, 2000)
_MEANS = np.array([math.gamma(1 + 1 / shape) for shape in _SHAPES])
_VARIATIONS = np.sqrt(np.array([math.gamma(1 + 2 / shape) for shape in _SHAPES]) / _MEANS**2 - 1)


def for_kernel(array: np.ndarray) -> np.ndarray:
    """Return floats that are contiguous and writable. A read-only array would compile a kernel anew."""
    return np.require(array, float, ["C", "W"])


def arma_filter(noise: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """Return y[t] = Σ ar[i] y[t−1−i] + e[t] + Σ ma[j] e[t−1−j] for each row, starting from rest."""
    series = np.empty(noise.shape)
    _filter(*map(for_kernel, (noise, ar, ma)), series)
    return series


def smoothed(values: np.ndarray, carried: float) -> np.ndarray:
    """Return y[t] = carried × y[t−1] + values[t]."""
    return arma_filter(values[None], np.array([[carried]]), np.zeros((1, 0)))[0]


def correlated_normals(random: np.random.Generator, count: int, correlation: float) -> np.ndarray:
    """Return standard normal draws, each with this correlation to the one before."""
    noise = random.standard_normal(count)
    noise[1:] *= (1 - correlation**2) ** 0.5
    return smoothed(noise, correlation)


@compiled
def _filter(noise: np.ndarray, ar: np.ndarray, ma: np.ndarray, series: np.ndarray) -> None:
    for row in range(len(noise)):
        for step in range(noise.shape[1]):
            value = noise[row, step]
            for lag in range(min(step, ma.shape[1])):
                value += ma[row, lag] * noise[row, step - 1 - lag]
            for lag in range(min(step, ar.shape[1])):
                value += ar[row, lag] * series[row, step - 1 - lag]
            series[row, step] = value


def weibull_shape(variation: np.ndarray | float) -> np.ndarray:
    """Return the Weibull shape k whose standard deviation is this share of the mean."""
    return np.asarray(np.interp(variation, _VARIATIONS, _SHAPES))


def weibull_variation(shape: float) -> float:
    """Return the Weibull standard deviation as a share of the mean."""
    return math.sqrt(math.gamma(1 + 2 / shape) / weibull_mean(shape) ** 2 - 1)


def weibull_mean(shape: float) -> float:
    """Return the Weibull mean at a scale of 1."""
    return math.gamma(1 + 1 / shape)
