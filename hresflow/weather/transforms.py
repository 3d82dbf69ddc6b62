"""Transforms that bring a variable nearer to normal (Kamjoo 2015, eq. 1.20-1.24)."""

from dataclasses import dataclass

import numpy as np

from hresflow.weather import weibull
from hresflow.weather.seasonal import ratio, standardised

NEARLY_NORMAL_SHAPES = (3.26, 3.43, 3.6)  # a Weibull distribution with such a shape is close to normal
BOX_COX_POWERS = np.linspace(0, 3, 61)  # below 0 the way back has no upper bound
MOST_VALUES = 20_000


@dataclass(frozen=True)
class Transform:
    """(x + shift) ** power, or the logarithm at power 0: Box-Cox, less the constants that cancel later."""

    name: str = "none"
    power: float = 1.0
    shift: float = 0.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Return the transformed values."""
        if self.name == "none":
            return values
        moved = np.maximum(values, 0) + self.shift
        return moved**self.power if self.power else np.log(moved)

    def back(self, values: np.ndarray) -> np.ndarray:
        """Undo `forward`."""
        if self.name == "none":
            return values
        return (np.maximum(values, 0) ** (1 / self.power) if self.power else np.exp(values)) - self.shift


def least_skewed(
    values: np.ndarray, weight: np.ndarray, variable: str, asked: str
) -> tuple[Transform, dict[str, float]]:
    """Return the transform to use on (year, hour) values, and the skewness that each kind leaves."""
    counted = values[:, weight > 0]
    candidates = [Transform()]
    if variable != "temperature" and counted.std() > 1e-9:
        candidates.append(_box_cox(counted.ravel()))
        if variable == "wind":
            shape = float(weibull.shape_of(counted.std() / counted.mean()))
            candidates += [
                Transform("power", shape / target) for target in NEARLY_NORMAL_SHAPES if shape < 20
            ]
    skewness = {
        candidate: float(np.mean(standardised(candidate.forward(values), weight)[:, weight > 0] ** 3))
        for candidate in candidates
    }
    in_order = sorted(candidates, key=lambda candidate: abs(skewness[candidate]))
    chosen = next((candidate for candidate in in_order if candidate.name == asked), in_order[0])
    return chosen, {candidate.name: round(skewness[candidate], 4) for candidate in reversed(in_order)}


def _box_cox(values: np.ndarray) -> Transform:
    """Return the Box-Cox transform of greatest likelihood."""
    shift = 0.0 if values.min() > 0 else 0.1 * float(values.mean())
    some = values[np.linspace(0, len(values) - 1, min(len(values), MOST_VALUES)).astype(int)]
    logs = np.log(np.maximum(some, 0) + shift)
    logs -= logs.mean()  # at a geometric mean of 1, the likeliest power is the one with least variance
    variances = [np.var(ratio(np.expm1(power * logs), power) if power else logs) for power in BOX_COX_POWERS]
    return Transform("box_cox", round(float(BOX_COX_POWERS[np.argmin(variances)]), 2), shift)
