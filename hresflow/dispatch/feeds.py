"""The first stage of an hour: hourly series, times a scale for each lane, are summed into rows.

Each lane has its own address for each feed, so designs, years and tilts can be mixed in any way. Where
all lanes of a group read one series, its value is broadcast. Where that series is also the only one of
SUPPLY_A, SUPPLY_B or LOAD, the row just holds the scale and the step multiplies. Every way gives the
same digits.
"""

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer, pointer, prefetch, shifted, transpose
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import inlined, internal

# The columns of the table of feeds. The last is set anew for each group.
ROW, ADDS, ALONE, WAY = range(4)
GATHER, BROADCAST, FACTOR = range(3)
FACTORS = 3  # `now` holds these, and then the value that each feed last broadcast


@internal
def start(s: Pointer, lanes: int, feeds: np.ndarray, addresses: np.ndarray, first: int, now: Pointer) -> None:
    """Choose the way of each feed for the group that begins at lane `first`."""
    now[0] = now[1] = now[2] = 1.0
    for feed in range(len(feeds)):
        way = FACTOR if feeds[feed, ALONE] and feeds[feed, ROW] <= r.LOAD else BROADCAST
        for i in range(lanes):
            if addresses[feed, first + i] != addresses[feed, first]:
                way = GATHER
        feeds[feed, WAY], now[FACTORS + feed] = way, np.nan
        for i in range(r.LANES if way == FACTOR else 0):
            s[feeds[feed, ROW] + i] = s[r.FEED_SCALE + feed * r.BLOCK + i]


@internal
def is_one_series(feeds: np.ndarray, row: int) -> bool:
    """Return whether all lanes of the group that was started read the same series into a row."""
    for feed in range(len(feeds)):  # noqa: SIM110 (numba compiles no generators)
        if feeds[feed, ROW] == row and feeds[feed, WAY] == GATHER:
            return False
    return True


@inlined
def fill(
    s: Pointer, lanes: int, feeds: np.ndarray, addresses: np.ndarray, first: int, now: Pointer, hour: int
) -> None:
    """Bring one hour of every feed into its row, or into `now` if it is a factor."""
    for feed in range(len(feeds)):
        way, value = feeds[feed, WAY], pointer(addresses[feed, first])[hour]
        if way == FACTOR:
            now[feeds[feed, ROW] // r.LANES] = value
            continue
        row, scale = shifted(s, feeds[feed, ROW]), shifted(s, r.FEED_SCALE + feed * r.BLOCK)
        keep = float(feeds[feed, ADDS])
        if way == BROADCAST:
            if value != now[FACTORS + feed] or not feeds[feed, ALONE]:  # outages and periods seldom change
                _broadcast(row, lanes, keep, scale, value)
                now[FACTORS + feed] = value
        else:
            ahead = shifted(s, r.FEED_AHEAD + feed * r.BLOCK)
            for i in range(0, 0 if hour % r.VECTOR else lanes, r.VECTOR):
                _read_ahead(addresses[feed, first + i :], hour, shifted(ahead, i))
            _scale(row, lanes, keep, scale, shifted(ahead, hour % r.VECTOR * r.LANES))


@over_lanes
def _broadcast(row: Pointer, i: int, keep: float, scale: Pointer, value: float) -> None:
    row[i] = keep * row[i] + scale[i] * value


@over_lanes
def _scale(row: Pointer, i: int, keep: float, scale: Pointer, values: Pointer) -> None:
    row[i] = keep * row[i] + scale[i] * values[i]


@inlined
def _read_ahead(addresses: np.ndarray, hour: int, rows: Pointer) -> None:
    transpose(addresses, hour, rows)
    for i in range(r.VECTOR):  # a processor can't follow this many series by itself
        prefetch(shifted(pointer(addresses[i]), hour + 2 * r.VECTOR))
