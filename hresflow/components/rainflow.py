"""Wear by rainflow counting (ASTM E1049; Maheri 2014, eq. 31).

Turning points are noted by the step, and counted at the year's end. A curve of wear is a row of
(log depth, log wear per cycle, slope) for each of its pieces, which are straight on log scales.
"""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from hresflow.config.fields import Rule, fixed
from hresflow.config.numbers import Value
from hresflow.config.section import Section
from hresflow.dispatch.plan import KernelPlan, Phase
from hresflow.dispatch.state import Energy, Rows, State, Tally
from hresflow.dispatch.stores import StoreState
from hresflow.jit import LANES, Pointer, inlined, internal, over_lanes, shifted


class DepthCurve(Section):
    """Cycles to failure against depth of discharge: a power law, or a maker's table."""

    full_cycles: Annotated[Value, Rule(1)] | None = None
    """Cycles to failure at a depth of 100%. At depth d there are full_cycles × d^−exponent."""
    exponent: Annotated[Any, fixed(0.1, 10)] = 1.0
    """How much longer shallow cycles last. At 1, only throughput counts."""
    depths: tuple[Annotated[Any, fixed(0, 1, above=True)], ...] | None = None
    """A table's depths, rising, as shares of the capacity."""
    cycles: tuple[Annotated[Any, fixed(1)], ...] | None = None
    """A table's cycles to failure, one for each depth. They are joined by straight lines on log scales."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.exactly_one("full_cycles", "depths") == "full_cycles":
            if self.cycles is not None:
                raise ValueError("can't use `cycles` with `full_cycles`. Remove one of them.")
            return self
        depths, cycles = self.depths or (), self.cycles or ()
        if len(depths) < 2 or len(depths) != len(cycles):
            raise ValueError("needs two or more `depths`, and as many `cycles`.")
        if any(a >= b for a, b in pairwise(depths)) or any(a <= b for a, b in pairwise(cycles)):
            raise ValueError("needs `depths` that rise, and `cycles` that fall.")
        if self.exponent != 1:
            raise ValueError("can't use `exponent` with a table. Remove it.")
        return self

    @property
    def pieces(self) -> np.ndarray:
        """The curve of wear: in full cycles for a power law. A table's end pieces run on beyond it."""
        if self.depths is None:
            return np.array([[0.0, 0.0, self.exponent]])
        log_depth, log_wear = np.log(self.depths), -np.log(self.cycles or ())
        return np.column_stack([log_depth[:-1], log_wear[:-1], np.diff(log_wear) / np.diff(log_depth)])


class CycleCounter(State):
    """Follows a store's turning points."""

    capacity: Energy
    last_stored: float
    last_move: float
    last_point: float  # its place among all lanes' points
    wear: Tally


def count_cycles(plan: KernelPlan, name: str, store: Rows, capacity_kwh: Value, curve: DepthCurve) -> None:
    """Have a plan count a store's cycles, in a CycleCounter of this name."""
    counter, length = plan.rows(name, CycleCounter, capacity=capacity_kwh), plan.steps + 2
    points, pieces = np.empty(LANES * length), curve.pieces
    plan.add_stage(Phase.START, _start, store, counter, points, length)
    plan.add_stage(Phase.COUNT, _note, store, counter, points)
    plan.add_stage(Phase.FINISH, _count, counter, points, length, pieces, len(pieces))


@inlined
def _start(lanes: int, store: StoreState, counter: CycleCounter, points: Pointer, length: int) -> None:
    """Begin each lane's `length` points at its first state of charge."""
    for lane in range(lanes):
        own, first = shifted(counter, lane), lane * length
        points[first] = points[first + 1] = own.last_stored = shifted(store, lane).stored
        own.last_point = first + 1


@inlined
def _note(lanes: int, store: StoreState, counter: CycleCounter, points: Pointer) -> None:
    """Move each lane's last point along, or begin a new one where the charge has turned."""
    _turn(lanes, store, counter)
    for lane in range(lanes):
        points[int(shifted(counter, lane).last_point)] = shifted(store, lane).stored


@over_lanes
def _turn(store: StoreState, counter: CycleCounter) -> None:
    move, before = store.stored - counter.last_stored, counter.last_move
    counter.last_stored = store.stored
    counter.last_point += 1.0 if move * before < 0.0 else 0.0
    counter.last_move = move + before * (1.0 if move == 0.0 else 0.0)


@inlined
def _count(
    lanes: int, counter: CycleCounter, points: Pointer, length: int, curve: Pointer, pieces: int
) -> None:
    for lane in range(lanes):
        own, first = shifted(counter, lane), lane * length
        own.wear = _wear(shifted(points, first), int(own.last_point) - first + 1, own.capacity, curve, pieces)


@internal
def _wear(points: Pointer, found: int, capacity: float, curve: Pointer, pieces: int) -> float:
    """Count one lane's cycles, keeping the open ones on a stack in the place of the points."""
    wear, top = 0.0, 0
    for at in range(1, found):
        point = points[at]
        while top > 0:
            span = abs(points[top] - points[top - 1])
            if abs(point - points[top]) < span:
                break
            if top == 1:  # the range holds the start: half a cycle
                wear += 0.5 * _wear_of_cycle(span / capacity, curve, pieces)
                points[0], top = points[1], 0
            else:
                wear += _wear_of_cycle(span / capacity, curve, pieces)
                top -= 2
        top += 1
        points[top] = point
    for at in range(top):
        wear += 0.5 * _wear_of_cycle(abs(points[at + 1] - points[at]) / capacity, curve, pieces)
    return wear


@internal
def _wear_of_cycle(depth: float, curve: Pointer, pieces: int) -> float:
    if not depth > 1e-12:  # rounding, or no battery
        return 0.0
    log_depth, piece = math.log(depth), 0
    while piece + 1 < pieces and log_depth >= curve[3 * (piece + 1)]:
        piece += 1
    first_depth, log_wear, slope = curve[3 * piece], curve[3 * piece + 1], curve[3 * piece + 2]
    return math.exp(log_wear + slope * (log_depth - first_depth))
