"""Fronts of objective values (point, objective), all minimised."""

import numpy as np


def non_dominated(values: np.ndarray) -> np.ndarray:
    """Return which points no other point beats. Equal points are all kept."""
    values = np.asarray(values, dtype=float)
    if len(values) == 0 or values.shape[1] == 1:
        return values[:, 0] <= values[:, 0].min(initial=np.inf)
    from pymoo.util.nds.non_dominated_sorting import find_non_dominated

    mask = np.zeros(len(values), dtype=bool)
    mask[find_non_dominated(np.nan_to_num(values, nan=np.finfo(float).max))] = True
    return mask


def normalized(values: np.ndarray, frame: np.ndarray | None = None) -> np.ndarray:
    """Scale each objective so that the points of `frame`, by default these, span 0 to 1."""
    frame = values if frame is None else frame
    span = np.ptp(frame, axis=0)
    return (values - frame.min(axis=0)) / np.where(span > 0, span, 1.0)


def knee(values: np.ndarray) -> int:
    """Return the point where the front bulges most towards the ideal, with each objective scaled to 0..1.

    A front without a bulge has no knee: then it is the point nearest the ideal.
    """
    rows = np.flatnonzero(non_dominated(values))
    scaled = normalized(values[rows])
    sums = scaled.sum(axis=1)
    bulges = sums.min() < sums[scaled.argmin(axis=0)].min() - 1e-9
    return int(rows[np.argmin(sums if bulges else (scaled**2).sum(axis=1))])


def thin(values: np.ndarray, count: int) -> np.ndarray:
    """Return at most `count` points, in order of the first objective: the ends, then the widest gaps."""
    order = np.lexsort(values.T[::-1])
    if len(values) <= count:
        return order
    scaled = normalized(values[order])
    ends = list(dict.fromkeys(scaled.argmin(axis=0)))
    distance = np.full(len(values), np.inf)
    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(int(ends.pop(0) if ends else distance.argmax()))
        distance = np.minimum(distance, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
        distance[chosen[-1]] = -1.0
    return order[np.sort(np.array(chosen, dtype=int))]


def crowding(values: np.ndarray) -> np.ndarray:
    """Return each point's crowding distance: the gap between its neighbours, and infinite at the ends."""
    distance = np.zeros(len(values))
    for column in normalized(values).T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance
