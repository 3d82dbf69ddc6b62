"""Space heating and cooling from each scenario's own temperature."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.scenarios.values import drawn

BASE_C = 18.0


@dataclass(frozen=True)
class Degrees:
    """How far the air is on the wrong side of a base temperature."""

    path: str
    base_c: Any

    def of(self, temp_c: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Return °C as (scenario, hour): below the base for heating, and above it for cooling."""
        base_c = drawn(seed, f"{self.path}.base_c", BASE_C if self.base_c is None else self.base_c, numbers)
        return np.maximum(base_c - temp_c if self.path == "heating" else temp_c - base_c, 0.0)
