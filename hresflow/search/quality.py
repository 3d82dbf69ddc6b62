"""How good a front is. Points are (point, objective), all minimised."""

import numpy as np

from hresflow.search.front import normalized

REFERENCE = 1.1  # just beyond the frame's worst values, so that the ends of a front count


def hypervolume(front: np.ndarray, frame: np.ndarray) -> float:
    """Return the volume that a front dominates, with objectives scaled so that `frame` spans 0 to 1."""
    from pymoo.indicators.hv import HV

    if len(front) == 0:
        return 0.0
    scaled = normalized(front, frame)
    if front.shape[1] == 1:
        return max(REFERENCE - float(scaled.min()), 0.0)
    return float(HV(ref_point=np.full(front.shape[1], REFERENCE))(scaled))


def spacing(front: np.ndarray, frame: np.ndarray) -> float:
    """Return Schott's spacing: the standard deviation of each point's city-block distance to its nearest.

    Zero is perfectly even.
    """
    from scipy.spatial import KDTree

    scaled = np.unique(normalized(front, frame), axis=0) if len(front) else front
    if len(scaled) < 2:
        return np.nan
    return float(KDTree(scaled).query(scaled, k=2, p=1)[0][:, 1].std(ddof=1))


def diversification(front: np.ndarray, frame: np.ndarray) -> float:
    """Return the diagonal of the box that holds the scaled front. More is wider."""
    return float(np.linalg.norm(np.ptp(normalized(front, frame), axis=0))) if len(front) else np.nan


def coverage(front: np.ndarray, other: np.ndarray) -> float:
    """Return the share of `other` that some point of `front` equals or beats in every objective."""
    if len(other) == 0:
        return np.nan
    pieces = np.array_split(other, min(len(other), 1 + len(front) * len(other) // 1_000_000))
    covered = [np.any(np.all(front <= piece[:, None], axis=2), axis=1) for piece in pieces]
    return float(np.hstack(covered).mean())
