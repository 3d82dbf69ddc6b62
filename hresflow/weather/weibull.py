"""The Weibull distribution by its mean and spread."""

import math

import numpy as np

_SHAPES = np.geomspace(200, 0.3, 2000)
_MEANS = np.array([math.gamma(1 + 1 / shape) for shape in _SHAPES])
_VARIATIONS = np.sqrt(np.array([math.gamma(1 + 2 / shape) for shape in _SHAPES]) / _MEANS**2 - 1)


def shape_of(variation: np.ndarray | float) -> np.ndarray:
    """Return the shape k whose standard deviation is this share of the mean."""
    return np.asarray(np.interp(variation, _VARIATIONS, _SHAPES))


def variation_of(shape: float) -> float:
    """Return the standard deviation as a share of the mean."""
    return math.sqrt(math.gamma(1 + 2 / shape) / unit_mean(shape) ** 2 - 1)


def unit_mean(shape: float) -> float:
    """Return the mean at a scale of 1."""
    return math.gamma(1 + 1 / shape)
