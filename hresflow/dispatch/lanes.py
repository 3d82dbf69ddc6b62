"""The way into the kernels: check a plan, lay its lanes out, and run them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from hresflow.clock import HOURS, MONTH_START_HOURS
from hresflow.dispatch import rows as r
from hresflow.dispatch.feeds import FACTORS
from hresflow.dispatch.job import Job
from hresflow.dispatch.kernel import kernel_for
from hresflow.dispatch.stages import LENGTH_EDGES_HOURS

SETTLING_HOURS = 28 * 24
MOST_MADE_SERIES = r.LANES
LANES_WITH_OWN_SERIES = 40  # with more, the series leave the cache before they are read
FEWEST_DESIGNS_FOR_OWN_GROUP = 12  # with fewer, it pays to fill a group with several years


class Maker(Protocol):
    """Series that are too many to hold at once, and are made for a few groups of lanes at a time."""

    def __len__(self) -> int: ...

    def __getitem__(self, which: np.ndarray) -> np.ndarray:
        """Return these rows."""


class Feed(NamedTuple):
    """Adds `scale × series[which]` to a row in every hour. `scale` and `which` may differ by lane."""

    row: int
    scale: Any
    series: np.ndarray | Maker  # (any, hour)
    which: Any


@dataclass
class Plan:
    """What to run on (design, year) lanes. Every value is broadcast to that shape."""

    shape: tuple[int, int]
    features: int = 0
    settings: dict[int, Any] = field(default_factory=dict)
    feeds: list[Feed] = field(default_factory=list)
    settled: list[int] = field(default_factory=list)  # rows that start as the year's last 28 days leave them
    totals: list[int] = field(default_factory=list)  # rows to read at the year's end
    monthly: list[int] = field(default_factory=list)  # rows to read and clear at each month's end
    hourly_sums: list[int] = field(default_factory=list)  # rows to read and clear after each hour
    hourly_levels: list[int] = field(default_factory=list)  # rows to read after each hour
    batteries: int = 1
    diesels: int = 1
    sources: int = 0
    periods: int = 1
    curves: list[np.ndarray] = field(default_factory=list)  # of wear: one for each battery, or none
    patterns: bool = False
    hours: int = HOURS
    most_lanes: int = r.LANES  # in a group; fewer where the rows in use would overflow the cache


class Readings(NamedTuple):
    """The rows that a plan asked for."""

    totals: dict[int, np.ndarray]  # (design, year)
    monthly: dict[int, np.ndarray]  # (design, year, month)
    hourly: dict[int, np.ndarray]  # (design, year, hour)


def run(plan: Plan) -> Readings:
    """Run every lane through the year."""
    scales = {r.of(r.FEED_SCALE, number): feed.scale for number, feed in enumerate(plan.feeds)}
    settings = dict.fromkeys(plan.settled, 0.0) | plan.settings | scales
    hourly_rows = plan.hourly_sums + plan.hourly_levels
    width = plan.shape[0] * plan.shape[1] + r.VECTOR
    state_size = _state_size(plan, [*settings, *plan.totals, *plan.monthly, *hourly_rows])
    state, now = np.empty(state_size + 8), np.empty(FACTORS + len(plan.feeds))
    points = np.empty(len(plan.curves) * r.LANES * (plan.hours + 2))
    fed = [feed.row for feed in plan.feeds]
    job = Job(
        features=plan.features,
        edges=_group_edges(*plan.shape, _most_lanes(plan)),
        hours=plan.hours,
        settling_hours=min(SETTLING_HOURS, plan.hours) if plan.settled else 0,
        month_ends=np.minimum(MONTH_START_HOURS[1:], plan.hours) - 1,
        batteries=plan.batteries,
        diesels=plan.diesels,
        sources=plan.sources,
        periods=plan.periods,
        period_feed=fed.index(r.PERIOD) if r.PERIOD in fed else -1,
        patterns=plan.patterns,
        setting_rows=_integers(list(settings)),
        settings=_table(list(settings.values()), plan.shape, np.float64),
        settled=len(set(plan.settled)),
        feeds=_feed_table(fed),
        addresses=np.empty((len(fed), width), np.int64),
        total_rows=_integers(plan.totals),
        totals=np.empty((len(plan.totals), width)),
        monthly_rows=_integers(plan.monthly),
        monthly=np.zeros((12, len(plan.monthly), width)),
        hourly_rows=_integers(hourly_rows),
        hourly=np.empty((plan.hours, len(hourly_rows), width)),
        hourly_sums=len(plan.hourly_sums),
        curves=_stacked(plan.curves),
        state=state.ctypes.data + -state.ctypes.data % 64,  # on a cache line, or speed varies by the run
        points=points.ctypes.data,
        now=now.ctypes.data,
        state_size=state_size,
    )
    kernel = kernel_for(plan.features)
    for edges in _batches(plan, job):
        kernel(job._replace(edges=edges))
    return Readings(
        _by_row(plan.totals, job.totals, plan.shape),
        _by_row(plan.monthly, job.monthly, plan.shape),
        _by_row(hourly_rows, job.hourly, plan.shape),
    )


def _most_lanes(plan: Plan) -> int:
    made = [len(feed.series) for feed in plan.feeds if not isinstance(feed.series, np.ndarray)]
    has_own_series = max(made, default=0) > LANES_WITH_OWN_SERIES * plan.shape[1]
    return min(plan.most_lanes, LANES_WITH_OWN_SERIES if has_own_series else r.LANES)


def _batches(plan: Plan, job: Job) -> Iterator[np.ndarray]:
    """Yield the edges of some groups at a time, once the series for them are made and addressed."""
    which = _table([feed.which for feed in plan.feeds], plan.shape, np.int64)
    made_feeds: dict[Maker, list[int]] = {}
    for number, feed in enumerate(plan.feeds):
        if isinstance(feed.series, np.ndarray):
            job.addresses[number] = _addresses(feed.series, which[number], plan.hours)
        else:
            made_feeds.setdefault(feed.series, []).append(number)
    groups = _groups_in_a_batch(plan.shape, made_feeds) if made_feeds else len(job.edges)
    for start in range(0, len(job.edges) - 1, groups):
        edges = job.edges[start : start + groups + 1]
        first, last, alive = edges[0], edges[-1], []
        for maker, numbers in made_feeds.items():
            rows = which[numbers, first:last]
            distinct = np.unique(rows)
            alive.append(maker[distinct])
            job.addresses[numbers, first:last] = _addresses(
                alive[-1], distinct.searchsorted(rows), plan.hours
            )
            job.addresses[numbers, last : last + r.VECTOR] = alive[-1].ctypes.data  # for padded lanes
        yield edges
        alive.clear()


def _groups_in_a_batch(shape: tuple[int, int], makers: Iterable[Maker]) -> int:
    """Return how many groups need no more than MOST_MADE_SERIES of any maker."""
    designs, years = shape
    in_a_year = max(len(maker) // years for maker in makers)
    in_a_group = min(in_a_year, r.LANES) if designs >= FEWEST_DESIGNS_FOR_OWN_GROUP else r.LANES
    return MOST_MADE_SERIES // max(in_a_group, 1)


def _state_size(plan: Plan, rows: list[int]) -> int:
    """Return a size that holds these rows, and every block that a stage can reach."""
    lines = max(plan.diesels << plan.diesels >> 1, 1 << plan.diesels)
    clock = max(24, len(LENGTH_EDGES_HOURS)) if plan.patterns else 0
    blocks = max(plan.batteries, len(plan.curves), lines, plan.sources, plan.periods, clock, len(plan.feeds))
    last = max(rows + [feed.row for feed in plan.feeds], default=0)
    return max(r.of(r.FIRST_BLOCK, blocks), last + r.LANES)


def _group_edges(designs: int, years: int, most_lanes: int) -> np.ndarray:
    """Divide the lanes, which lie year by year, into groups of about equal size."""
    span = designs if designs >= FEWEST_DESIGNS_FOR_OWN_GROUP else designs * years
    vectors, groups = -(-span // r.VECTOR), -(-span // most_lanes)
    starts = np.arange(groups) * vectors // groups * r.VECTOR
    return np.append(np.add.outer(np.arange(0, designs * years, span), starts), designs * years)


def _integers(values: list[int]) -> np.ndarray:
    return np.array(values, dtype=np.int64)


def _table(values: list[Any], shape: tuple[int, int], kind: type) -> np.ndarray:
    """Return (value, lane). The last lane is repeated, so that a padded group reads valid values."""
    count = shape[0] * shape[1]
    table: np.ndarray = np.empty((len(values), count + r.VECTOR), kind)
    for row, value in zip(table, values, strict=True):
        row[:count].reshape(shape[::-1]).T[...] = value
    table[:, count:] = table[:, count - 1 : count]
    return table


def _feed_table(rows: list[int]) -> np.ndarray:
    feeds_of = Counter(rows)
    table = [[row, row in rows[:number], feeds_of[row] == 1, 0] for number, row in enumerate(rows)]
    return np.array(table, dtype=np.int64).reshape(-1, 4)


def _addresses(series: np.ndarray, which: np.ndarray, hours: int) -> np.ndarray:
    """Return where each lane's series begins. The kernel reads there unchecked, so check here."""
    if series.dtype != np.float64 or series.shape[1:] != (hours,) or series.strides[1] != 8:
        raise ValueError(f"A feed needs float64 series of {hours} adjacent hours, not {series.shape}.")
    if hours % r.VECTOR:
        raise ValueError(f"A feed is read {r.VECTOR} hours at a time, which don't make up {hours}.")
    if which.min() < 0 or which.max() >= len(series):
        raise IndexError("A feed names a series that it doesn't have.")
    return series.ctypes.data + which * series.strides[0]


def _stacked(curves: list[np.ndarray]) -> np.ndarray:
    """Join curves of wear. A short one repeats its last piece, which changes nothing."""
    pieces = max(map(len, curves), default=1)
    padded = [curve[np.minimum(np.arange(pieces), len(curve) - 1)] for curve in curves]
    return np.array(padded, dtype=np.float64).reshape(-1, pieces, 3)


def _by_row(rows: list[int], table: np.ndarray, shape: tuple[int, int]) -> dict[int, np.ndarray]:
    """Turn (..., row, lane) into (design, year, ...) for each row."""
    lanes = table[..., : -r.VECTOR].reshape(*table.shape[:-1], *shape[::-1])
    return {row: np.ascontiguousarray(lanes[..., number, :, :].T) for number, row in enumerate(rows)}
