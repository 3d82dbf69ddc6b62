"""Operators on arrays of positions (member, axis) in the unit cube."""

import numpy as np
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

Random = np.random.Generator


def latin_hypercube(count: int, axes: int, random: Random) -> np.ndarray:
    """Return positions that cover each axis evenly."""
    slots = random.permuted(np.tile(np.arange(count), (axes, 1)), axis=1).T
    return (slots + random.random((count, axes))) / count


def tournament(standing: np.ndarray, count: int, random: Random) -> np.ndarray:
    """Return the winners of binary tournaments: of two members, the one whose standing is lower."""
    first, second = random.integers(len(standing), size=(2, count))
    return np.where(standing[first] <= standing[second], first, second)


def simulated_binary(mothers: np.ndarray, fathers: np.ndarray, rate: float, random: Random) -> np.ndarray:
    """Return two children of each pair, by pymoo's simulated binary crossover."""
    count, axes = mothers.shape
    parents = np.stack([mothers, fathers])
    index, half = np.full((count, 1), 15.0), np.full((count, 1), 0.5)
    children = cross_sbx(parents, np.zeros(axes), np.ones(axes), index, half, half, random_state=random)
    return np.where(random.random((count, 1)) < rate, children, parents).reshape(-1, axes)


def polynomial(positions: np.ndarray, rate: float, random: Random) -> np.ndarray:
    """Return positions with each axis changed at this rate, by pymoo's polynomial mutation."""
    count, axes = positions.shape
    index, rates = np.full(count, 20.0), np.full(count, rate)
    return mut_pm(positions, np.zeros(axes), np.ones(axes), index, rates, False, random_state=random)


def arithmetic(mothers: np.ndarray, fathers: np.ndarray, random: Random, reach: float = 0.0) -> np.ndarray:
    """Return a random blend of each pair, which may lie `reach` of their distance beyond either."""
    return mothers + random.uniform(-reach, 1 + reach, mothers.shape) * (fathers - mothers)


def some_axes(shape: tuple[int, ...], rate: float, random: Random) -> np.ndarray:
    """Return a mask that picks each axis of each member at this rate, and at least one of each member."""
    mask = random.random(shape) < rate
    mask[np.arange(shape[0]), random.integers(shape[1], size=shape[0])] |= ~mask.any(axis=1)
    return mask
