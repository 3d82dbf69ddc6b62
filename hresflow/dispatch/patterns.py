"""When blackouts and spill happen: by month and hour of the day, and by a blackout's length."""

import numpy as np

from hresflow.dispatch.bus import Bus, Now
from hresflow.dispatch.lanes import Readings
from hresflow.dispatch.plan import KernelPlan, Phase
from hresflow.dispatch.state import Energy, State, Tally
from hresflow.jit import inlined, nth, over_lanes, shifted

# A blackout is in the class whose edge is the last at or below its length, or else in the first.
LENGTH_EDGES_HOURS = np.array([1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 168, 8761])
CLASSES = len(LENGTH_EDGES_HOURS) - 1


class StepBefore(State):
    """The bus's totals a step ago."""

    spilled: float
    streak_steps: float


class HourOfDay(State):
    """Sums within the month."""

    unmet_steps: float
    spilled: Energy


class LengthClass(State):
    """Blackouts of about one length."""

    blackouts: Tally


def add_patterns(plan: KernelPlan) -> None:
    """Have a plan count them."""
    hours, lengths = plan.several("hour", HourOfDay, 24), plan.several("length", LengthClass, CLASSES)
    plan.monthly += [row for hour in hours for row in (hour.unmet_steps, hour.spilled)]
    given = (
        plan.bus,
        plan.add(StepBefore),
        hours[0],
        lengths[0],
        Now,
        plan.axis.steps_per_hour,
        plan.steps - 1,
    )
    plan.add_stage(Phase.COUNT, _note_step, *given)


def read_patterns(readings: Readings) -> dict[str, np.ndarray]:
    """Return sums over the years: two as (design, month, hour of the day), and one as (design, class)."""
    hours, step_hours = (
        [readings.by_month[f"hour.{hour}"] for hour in range(24)],
        readings.plan.axis.step_hours,
    )
    parts = {
        "blackout_hours": [hour.unmet_steps * step_hours for hour in hours],
        "spilled_kwh": [hour.spilled for hour in hours],
        "blackout_lengths": [readings[f"length.{number}"].blackouts for number in range(CLASSES)],
    }
    return {
        name: np.stack([np.cumsum(part, axis=1)[:, -1] for part in rows], axis=-1)  # year by year, in order
        for name, rows in parts.items()
    }


@inlined
def _note_step(
    lanes: int,
    bus: Bus,
    before: StepBefore,
    hours: HourOfDay,
    lengths: LengthClass,
    now: Now,
    steps_per_hour: int,
    last_step: int,
) -> None:
    for lane in range(lanes):
        streak, streak_before = shifted(bus, lane).shortfall.streak_steps, shifted(before, lane).streak_steps
        if streak < streak_before or (now.step == last_step and streak > 0.0):
            length, number = max(streak, streak_before), 0
            while length >= LENGTH_EDGES_HOURS[number + 1] * steps_per_hour:
                number += 1
            shifted(nth(lengths, number), lane).blackouts += 1.0
    _add_to_hour(lanes, bus, before, nth(hours, now.step // steps_per_hour % 24))


@over_lanes
def _add_to_hour(bus: Bus, before: StepBefore, hour: HourOfDay) -> None:
    hour.unmet_steps += bus.shortfall.was_unmet
    hour.spilled += bus.spilled - before.spilled
    before.spilled, before.streak_steps = bus.spilled, bus.shortfall.streak_steps
