"""What a kernel is given, and how rows move between it and the state of a group of lanes."""

from typing import NamedTuple

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer
from hresflow.jit import internal


class Job(NamedTuple):
    """Lanes to run. `lanes.run` makes one, and every array with lanes in it is padded by a vector."""

    features: int
    edges: np.ndarray  # group g is lanes edges[g] to edges[g + 1]
    hours: int
    settling_hours: int
    month_ends: np.ndarray  # the last hour of each month
    batteries: int
    diesels: int
    sources: int
    periods: int
    period_feed: int  # −1 if there is only one period
    patterns: bool
    setting_rows: np.ndarray
    settings: np.ndarray  # (row, lane)
    settled: int  # so many of the first settings are what the settling hours leave
    feeds: np.ndarray
    addresses: np.ndarray  # (feed, lane)
    total_rows: np.ndarray
    totals: np.ndarray  # (row, lane)
    monthly_rows: np.ndarray
    monthly: np.ndarray  # (month, row, lane)
    hourly_rows: np.ndarray
    hourly: np.ndarray  # (hour, row, lane)
    hourly_sums: int  # so many of the first hourly rows are cleared once they are read
    curves: np.ndarray  # (battery, piece, 3)
    state: int  # an address, as are the next two
    points: int
    now: int
    state_size: int


@internal
def load(s: Pointer, size: int, rows: np.ndarray, table: np.ndarray, first: int, lanes: int) -> None:
    """Clear the state, and copy a group's settings into it."""
    for at in range(size):
        s[at] = 0.0
    for number in range(len(rows)):
        for i in range(lanes):
            s[rows[number] + i] = table[number, first + i]


@internal
def unload(s: Pointer, rows: np.ndarray, table: np.ndarray, first: int, lanes: int, cleared: int) -> None:
    """Copy rows of a group into a table, and clear the first few of them."""
    for number in range(len(rows)):
        for i in range(lanes):
            table[number, first + i] = s[rows[number] + i]
        for i in range(r.LANES if number < cleared else 0):
            s[rows[number] + i] = 0.0
