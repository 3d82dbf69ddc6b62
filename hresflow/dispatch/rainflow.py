"""Battery wear by rainflow counting (ASTM E1049; Maheri 2014, eq. 31).

Turning points are noted by the hour, and counted at the year's end. A curve of wear is a row of
(log depth, log wear per cycle, slope) for each of its pieces, which are straight on log scales.
"""

import math

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import internal


def power_law(exponent: float) -> np.ndarray:
    """Return the curve on which a cycle of depth d wears as much as d^exponent full ones."""
    return np.array([[0.0, 0.0, exponent]])


def table(depths: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Return the curve through a table of cycles to failure. Its end pieces run on beyond the table."""
    log_depth, log_wear = np.log(depths), -np.log(cycles)
    return np.column_stack([log_depth[:-1], log_wear[:-1], np.diff(log_wear) / np.diff(log_depth)])


@internal
def start(unit: Pointer, lanes: int, points: Pointer, length: int) -> None:
    """Begin each lane's `length` points at its first state of charge."""
    for i in range(lanes):
        points[i * length] = points[i * length + 1] = unit[r.LAST_STORED + i] = unit[r.STORED + i]
        unit[r.LAST_POINT + i] = i * length + 1


@internal
def note(unit: Pointer, lanes: int, points: Pointer) -> None:
    """Move each lane's last point along, or begin a new one where the charge has turned."""
    _turn(unit, lanes)
    for i in range(lanes):
        points[int(unit[r.LAST_POINT + i])] = unit[r.STORED + i]


@over_lanes
def _turn(unit: Pointer, i: int) -> None:
    move, before = unit[r.STORED + i] - unit[r.LAST_STORED + i], unit[r.LAST_MOVE + i]
    unit[r.LAST_POINT + i] += 1.0 if move * before < 0.0 else 0.0
    unit[r.LAST_MOVE + i] = move + before * (1.0 if move == 0.0 else 0.0)
    unit[r.LAST_STORED + i] = unit[r.STORED + i]


@internal
def count(unit: Pointer, lanes: int, points: Pointer, length: int, curve: np.ndarray) -> None:
    """Total each lane's wear."""
    for i in range(lanes):
        found = int(unit[r.LAST_POINT + i]) - i * length + 1
        unit[r.WEAR + i] = _wear(shifted(points, i * length), found, unit[r.CAPACITY + i], curve)


@internal
def _wear(points: Pointer, found: int, capacity: float, curve: np.ndarray) -> float:
    """Count one lane's cycles, keeping the open ones on a stack in the place of the points."""
    wear, top = 0.0, 0
    for at in range(1, found):
        point = points[at]
        while top > 0:
            span = abs(points[top] - points[top - 1])
            if abs(point - points[top]) < span:
                break
            if top == 1:  # the range holds the start: half a cycle
                wear += 0.5 * _wear_of_cycle(span / capacity, curve)
                points[0], top = points[1], 0
            else:
                wear += _wear_of_cycle(span / capacity, curve)
                top -= 2
        top += 1
        points[top] = point
    for at in range(top):
        wear += 0.5 * _wear_of_cycle(abs(points[at + 1] - points[at]) / capacity, curve)
    return wear


@internal
def _wear_of_cycle(depth: float, curve: np.ndarray) -> float:
    if not depth > 1e-12:  # rounding, or no battery
        return 0.0
    log_depth, piece = math.log(depth), 0
    while piece + 1 < len(curve) and log_depth >= curve[piece + 1, 0]:
        piece += 1
    return math.exp(curve[piece, 1] + curve[piece, 2] * (log_depth - curve[piece, 0]))
