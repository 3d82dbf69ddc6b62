"""The yardstick: the least that an hourly dispatch can do, as fast as one core can do it.

PV, wind, a battery and a diesel follow the load, and eight totals are kept. There is no minimum load, no
settled start, no cost and no storage. The unit is the design-year: one design through 8,760 hours.

    python pipelines/benchmarks/bare_loop.py    # design-years per CPU-second, as JSON
"""

import json
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numba import njit

WIDTH = 64
HOURS = 8760
EFFICIENCY, MIN_SOC, C_RATE, ROUNDING_KW = 0.95, 0.1, 0.5, 1e-9

SIZES = ("pv_kw", "turbines", "battery_kwh", "diesel_kw")
TOTALS = ("unmet", "dark_hours", "blackouts", "longest", "diesel", "diesel_hours", "discharged", "spilled")
PV, TURBINES, BATTERY, DIESEL, LEVEL, DARK_RUN = range(6)
FIRST_TOTAL = 6
UNMET, DARK_HOURS, BLACKOUTS, LONGEST, BURNT, BURNING_HOURS, DISCHARGED, SPILLED = range(6, 14)
ROWS = FIRST_TOTAL + len(TOTALS)


@njit(forceinline=True, error_model="numpy")
def hour_of_lane(state: np.ndarray, width: int, i: int, sun: float, wind: float, load: float) -> None:
    """Balance one hour of the design in lane `i`, without a branch."""
    size, level = state[BATTERY * width + i], state[LEVEL * width + i]
    net = load - sun * state[PV * width + i] - wind * state[TURBINES * width + i]
    short, over = max(net, 0.0), max(-net, 0.0)
    out = min(short, min(C_RATE * size, max(level - MIN_SOC * size, 0.0) * EFFICIENCY))
    into = min(over, min(C_RATE * size, (size - level) * (1 / EFFICIENCY)))
    burnt = min(short - out, state[DIESEL * width + i])
    unmet = short - out - burnt
    is_dark = 1.0 if unmet > ROUNDING_KW else 0.0
    run_before = state[DARK_RUN * width + i]
    run = is_dark * (run_before + 1.0)
    state[LEVEL * width + i] = level + (into * EFFICIENCY - out * (1 / EFFICIENCY))
    state[DARK_RUN * width + i] = run
    state[UNMET * width + i] += unmet
    state[DARK_HOURS * width + i] += is_dark
    state[BLACKOUTS * width + i] += is_dark if run_before == 0.0 else 0.0
    state[LONGEST * width + i] += max(run - state[LONGEST * width + i], 0.0)
    state[BURNT * width + i] += burnt
    state[BURNING_HOURS * width + i] += 1.0 if burnt > ROUNDING_KW else 0.0
    state[DISCHARGED * width + i] += out
    state[SPILLED * width + i] += over - into


@cache
def year_loop(width: int) -> Callable[..., None]:
    """Compile a year for `width` designs side by side."""

    @njit(nogil=True, error_model="numpy")
    def run_year(state: np.ndarray, sun: np.ndarray, wind: np.ndarray, load: np.ndarray) -> None:
        for hour in range(len(load)):
            sun_now, wind_now, load_now = sun[hour], wind[hour], load[hour]
            for i in range(width):
                hour_of_lane(state, width, i, sun_now, wind_now, load_now)

    return run_year


def dispatch(
    width: int, sizes: np.ndarray, sun: np.ndarray, wind: np.ndarray, load: np.ndarray
) -> np.ndarray:
    """Return TOTALS as (design, year, total), from SIZES as (design, size) and series as (year, hour)."""
    memory = np.empty(ROWS * width + 8)
    state = memory[-memory.ctypes.data % 64 // 8 :][: ROWS * width]  # on a cache line
    rows, run_year = state.reshape(ROWS, width), year_loop(width)
    totals = np.empty((len(sizes), len(load), len(TOTALS)))
    for first in range(0, len(sizes), width):
        start = np.zeros((ROWS, width))
        start[: len(SIZES)] = sizes[first : first + width].T
        start[LEVEL] = start[BATTERY]
        for year in range(len(load)):
            rows[:] = start
            run_year(state, sun[year], wind[year], load[year])
            totals[first : first + width, year] = rows[FIRST_TOTAL:].T
    return totals


def made_up_work(designs: int = 256, years: int = 16) -> tuple[np.ndarray, ...]:
    """Return sizes, and years of sun, wind and load. No branch depends on them, so neither does the speed."""
    draw = np.random.default_rng(0).random
    day = np.clip(np.sin(2 * np.pi * np.arange(HOURS) / 24), 0, None)
    sun, wind, load = draw((3, years, HOURS))
    return draw((designs, 4)) * [200, 8, 600, 30], sun * day, 10 * wind**3, 10 + 20 * load


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the CPU time of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def rate(width: int = WIDTH, repeats: int = 5) -> float:
    """Return design-years per CPU-second, the best of several runs."""
    sizes, *series = made_up_work(256 if width > 1 else 32)
    work = partial(dispatch, width, sizes, *series)
    work()
    return len(sizes) * len(series[0]) / min(cpu_seconds(work) for _ in range(repeats))


def measure() -> dict[str, int]:
    """Return the rates of the vectorised loop, and of one design at a time."""
    return {"lanes": round(rate()), "scalar": round(rate(1))}


if __name__ == "__main__":
    print(json.dumps(measure()))
