"""The loop over groups of lanes and over hours, compiled once for each set of features.

To add a stage: give it rows in `rows` and a bit in `features`, write it for one lane with `over_lanes`,
and call it below. A stage before the step may add electric load to the row ADDED_KW.
"""

import threading
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path

from hresflow import jit
from hresflow.dispatch import bank, building, feeds, fleet, rainflow, stages
from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.job import Job, load, unload
from hresflow.dispatch.memory import pointer, shifted
from hresflow.dispatch.step import call_fleet, step

Kernel = Callable[[Job], None]

_lock = threading.Lock()


def kernel_for(features: int) -> Kernel:
    """Return the kernel of these features. Threads get the same one, so it is compiled only once."""
    with _lock:
        return build(features, features)


@cache
def _sources_hash() -> str:
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(jit.__file__)]
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


@cache
def build(always: int, possible: int) -> Kernel:  # noqa: C901 (one list of the hour's stages reads best)
    """Return a kernel that has some features always, and others if its job asks for them.

    Only a kernel whose features are all settled here is vectorised.
    """
    # numba drops a branch on one of these before it compiles what the branch calls.
    may_defer, may_bank = bool(possible & has.DEFERRABLE), bool(possible & has.SEVERAL_BATTERIES)
    may_commit, may_meter = bool(possible & has.SEVERAL_DIESELS), bool(possible & has.GRID)
    may_wear, may_own = bool(possible & has.RAINFLOW), bool(possible & has.OWN_USE)
    may_detail, may_lack = bool(possible & has.DETAIL), bool(possible & has.SHORT_OF_POWER)
    may_heat, may_cool, may_drive = (bool(possible & bit) for bit in (has.HEAT, has.COOLING, has.CARS))

    def kernel(job: Job) -> None:  # noqa: C901
        features = always | (job.features & possible)
        s, now, points = pointer(job.state), pointer(job.now), pointer(job.points)
        length = job.hours + 2  # of a lane's turning points
        for run in range(2 * (len(job.edges) - 1)):  # each group twice: to settle, then to be counted
            first, counted = job.edges[run // 2], run % 2 == 1
            real = job.edges[run // 2 + 1] - first
            lanes = min((real + r.VECTOR - 1) // r.VECTOR * r.VECTOR, r.LANES)
            load(s, job.state_size, job.setting_rows, job.settings, first, lanes)
            feeds.start(s, real, job.feeds, job.addresses, first, now)
            one_calendar = job.period_feed < 0 or job.feeds[job.period_feed, feeds.WAY] != feeds.GATHER
            one_summer = False  # if so, an hour without cooling is one for all lanes
            if may_cool:
                one_summer = feeds.is_one_series(job.feeds, r.COOLING_KW)
            worn = len(job.curves) if counted else 0
            if may_wear:
                for n in range(worn):
                    rainflow.start(
                        shifted(s, n * r.BLOCK), lanes, shifted(points, n * r.LANES * length), length
                    )
            month = 0
            for hour in range(0 if counted else job.hours - job.settling_hours, job.hours):
                feeds.fill(s, lanes, job.feeds, job.addresses, first, now, hour)
                factors = now[0], now[1], now[2]
                if may_defer and features & has.DEFERRABLE:
                    stages.drain_tank(s, lanes)
                if may_bank and features & has.SEVERAL_BATTERIES:
                    for n in range(job.batteries):
                        bank.add_offer(s, shifted(s, n * r.BLOCK), lanes, features, 1.0 if n else 0.0)
                if may_lack and features & has.SHORT_OF_POWER:
                    building.find_spare_power(s, lanes, features, factors)
                    for n in range(1, job.diesels):
                        building.add_spare_diesel(s, lanes, n)
                if may_heat and features & has.HEAT:
                    building.heat(s, lanes, features)
                if may_cool and features & has.COOLING and (s[r.COOLING_KW] > 0.0 or not one_summer):
                    building.cool(s, lanes, features)
                if may_drive and features & has.CARS:
                    building.charge_cars(s, lanes, features)
                if may_commit and features & has.SEVERAL_DIESELS:
                    call_fleet(s, lanes, features, factors)
                    fleet.commit(s, lanes, job.diesels)

                step(s, lanes, features, factors)

                if may_commit and features & has.SEVERAL_DIESELS:
                    fleet.share_output(s, lanes, job.diesels)
                if may_bank and features & has.SEVERAL_BATTERIES:
                    for n in range(job.batteries):
                        bank.serve_order(s, shifted(s, n * r.BLOCK), lanes, features)
                if not counted:
                    continue
                if may_meter and features & has.GRID:
                    period = int(s[r.PERIOD]) if one_calendar else 0
                    for n in range(period, period + 1 if one_calendar else job.periods):
                        stages.meter(s, lanes, n)
                if may_own and features & has.OWN_USE:
                    for n in range(job.sources):
                        stages.add_own_use(s, lanes, shifted(s, n * r.BLOCK))
                if may_wear:
                    for n in range(worn):
                        rainflow.note(shifted(s, n * r.BLOCK), lanes, shifted(points, n * r.LANES * length))
                if may_detail and job.patterns:
                    stages.note_patterns(s, lanes, hour, hour == job.hours - 1)
                if len(job.hourly_rows):
                    unload(s, job.hourly_rows, job.hourly[hour], first, real, job.hourly_sums)
                if hour == job.month_ends[month]:
                    unload(s, job.monthly_rows, job.monthly[month], first, real, len(job.monthly_rows))
                    month += 1
            if may_wear:
                for n in range(worn):
                    own = shifted(points, n * r.LANES * length)
                    rainflow.count(shifted(s, n * r.BLOCK), real, own, length, job.curves[n])
            if counted:
                unload(s, job.total_rows, job.totals, first, real, 0)
            else:
                unload(s, job.setting_rows[: job.settled], job.settings, first, real, 0)

    # numba watches only this file, and would let variants share cache files that processes write at once.
    kernel.__qualname__ = f"kernel_{always:x}_{possible:x}_{_sources_hash()}"
    return jit.compiled(kernel, _nrt=False, no_cfunc_wrapper=True)
