"""One layout for the arrays that go into kernels."""

import numpy as np


def for_kernel(array: np.ndarray) -> np.ndarray:
    """Return floats that are contiguous and writable. A read-only array would compile a kernel anew."""
    return np.require(array, float, ["C", "W"])
