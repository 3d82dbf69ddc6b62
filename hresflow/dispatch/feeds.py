"""The first stage of an hour: hourly series, times a scale for each lane, are summed into rows.

Each lane has its own address for each feed, so designs, years and tilts can be mixed in any way. Where
all lanes of a group read one series, its value is broadcast. Where that series is also the only one of
SUPPLY_A, SUPPLY_B or LOAD, the row just holds the scale and the step multiplies. Every way gives the
same digits.
"""

import numpy as np

from hresflow.dispatch import rows as r
from hresflow.dispatch.memory import Pointer, pointer, shifted
from hresflow.jit import internal

# The columns of the table of feeds. The last is set anew for each group.
ROW, ADDS, ALONE, WAY = range(4)
GATHER, BROADCAST, FACTOR = range(3)


@internal
def start(s: Pointer, lanes: int, feeds: np.ndarray, addresses: np.ndarray, first: int, now: Pointer) -> None:
    """Choose the way of each feed for the group that begins at lane `first`."""
    now[0] = now[1] = now[2] = 1.0
    for feed in range(len(feeds)):
        way = FACTOR if feeds[feed, ALONE] and feeds[feed, ROW] <= r.LOAD else BROADCAST
        for i in range(lanes):
            if addresses[feed, first + i] != addresses[feed, first]:
                way = GATHER
        feeds[feed, WAY] = way
        for i in range(r.LANES if way == FACTOR else 0):
            s[feeds[feed, ROW] + i] = s[r.FEED_SCALE + feed * r.BLOCK + i]


@internal
def fill(
    s: Pointer, lanes: int, feeds: np.ndarray, addresses: np.ndarray, first: int, now: Pointer, hour: int
) -> None:
    """Bring one hour of every feed into its row, or into `now` if it is a factor."""
    for feed in range(len(feeds)):
        way = feeds[feed, WAY]
        value = pointer(addresses[feed, first])[hour]
        if way == FACTOR:
            now[feeds[feed, ROW] // r.LANES] = value
            continue
        row, scale = shifted(s, feeds[feed, ROW]), shifted(s, r.FEED_SCALE + feed * r.BLOCK)
        keep = float(feeds[feed, ADDS])
        if way == BROADCAST:
            for i in range(lanes):
                row[i] = keep * row[i] + scale[i] * value
        else:
            own = addresses[feed, first:]
            for i in range(lanes):
                row[i] = keep * row[i] + scale[i] * pointer(own[i])[hour]
