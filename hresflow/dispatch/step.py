"""One hour of one lane: who serves the load, and where a surplus goes.

Callers pass `features` as a constant, so its tests vanish. What is left has selects in place of branches,
and never keeps an old value by skipping a store: either would stop or slow the vector code.
"""

from hresflow.dispatch import bank, battery
from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.arithmetic import multiply_add, record
from hresflow.dispatch.battery import TINY, Offer
from hresflow.dispatch.converter import drawn_by, flow_from
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import inlined

Hour = tuple[float, float, float]  # the factors on SUPPLY_A, SUPPLY_B and LOAD


@inlined
def situation(s: Pointer, i: int, features: int, hour: Hour) -> tuple[float, float, float, Offer, Offer]:
    """Return the load, the net load, the grid's offer, and the battery's at its terminals and as AC."""
    load = s[r.LOAD + i] * hour[2]
    if features & has.ADDED_LOAD:
        load += s[r.ADDED_KW + i]
    if features & has.SEVERAL_BATTERIES:
        give, spare, free = s[r.BANK_GIVE + i], s[r.BANK_SPARE + i], s[r.BANK_FREE + i]
        terminals = give, spare, free, s[r.BANK_TAKE + i], s[r.BANK_WISH + i], s[r.BANK_LACK + i]
    else:
        terminals = battery.offer(s, s, i, features)
    supply_b = s[r.SUPPLY_B + i] * hour[1]
    flow = flow_from(s, i, supply_b) if features & has.CONVERTER else supply_b
    offer = _through_converter(s, i, features, supply_b, flow, terminals)
    net = load - s[r.SUPPLY_A + i] * hour[0] - flow
    grid = _grid_limit(s, i, features, s[r.IMPORT_LIMIT_KW + i], net) if features & has.GRID else 0.0
    return load, net, grid, terminals, offer


@inlined
def _through_converter(s: Pointer, i: int, features: int, dc: float, flow: float, terminals: Offer) -> Offer:
    """Return the battery's offer as the AC side sees it: by how much it can change the converter's flow."""
    give, spare, free, take, wish, lack = terminals
    if features & has.BATTERY_ON_DC:
        give = flow_from(s, i, dc + give) - flow
        spare = flow_from(s, i, dc + spare) - flow
        free = flow_from(s, i, dc + free) - flow
        take = flow - flow_from(s, i, dc - take)
        wish = flow - flow_from(s, i, dc - wish) if features & has.KEEPING else 0.0
    return give, spare, free, take, wish, lack


@inlined
def _grid_limit(s: Pointer, i: int, features: int, limit: float, wanted: float) -> float:
    """Return what the grid can carry. When it is up for part of the hour, it carries that part."""
    if features & has.PART_HOURS:
        limit = limit if s[r.GRID_UP + i] == 1.0 else min(limit, max(wanted, 0.0))
    return limit * s[r.GRID_UP + i] if features & has.OUTAGES else limit


@inlined
def _diesel_call(
    s: Pointer, i: int, features: int, net: float, grid: float, offer: Offer
) -> tuple[bool, float, float, float]:
    """Return whether diesels should run, the capacity needed, the load left to them, and their target."""
    _, spare, _, take, _, lack = offer
    gap = net - grid - spare
    need = gap + s[r.RESERVE_KW + i] if features & has.RESERVE else gap
    runs, target = need > s[r.TOLERANCE_KW + i], gap
    if features & has.FILLING:
        target += s[r.FILLS + i] * (spare + take)
        runs |= min(lack * s[r.RUNNING + i], target) > s[r.TOLERANCE_KW + i]
    return runs, need, gap, target


@over_lanes
def call_fleet(s: Pointer, i: int, features: int, hour: Hour) -> None:
    """Tell several diesels what is needed of them, before they are committed."""
    _, net, grid, _, offer = situation(s, i, features, hour)
    runs, need, gap, _ = _diesel_call(s, i, features, net, grid, offer)
    s[r.FLEET_NEED_KW + i] = max(need - s[r.TOLERANCE_KW + i], TINY) if runs else 0.0
    s[r.FLEET_GAP_KW + i] = gap
    s[r.FLEET_CHOICE + i] = s[r.FLEET_MIN_KW + i] = s[r.FLEET_MAX_KW + i] = s[r.FLEET_COST + i] = 0.0


@inlined
def _run_diesel(s: Pointer, i: int, features: int, runs: bool, target: float) -> tuple[float, float]:
    """Return the diesels' output, and 1 if any runs."""
    if features & has.SEVERAL_DIESELS:
        on = 1.0 if s[r.FLEET_MAX_KW + i] > 0.0 else 0.0
        output = min(max(target, s[r.FLEET_MIN_KW + i]), s[r.FLEET_MAX_KW + i])
        s[r.FLEET_KW + i] = output
    else:
        most = s[r.DIESEL_MAX_KW + i]
        if features & has.OUTAGES:
            most *= s[r.DIESEL_UP + i]
        output = min(max(target, s[r.DIESEL_MIN_KW + i]), most)
        on, output = (1.0, output) if runs & (most > 0.0) else (0.0, 0.0)
        s[r.DIESEL_KWH + i] += output
        s[r.DIESEL_HOURS + i] += on
        if features & has.DETAIL:
            s[r.DIESEL_STILL_HOURS + i] = multiply_add(on, s[r.RUNNING + i], s[r.DIESEL_STILL_HOURS + i])
    if features & (has.DETAIL | has.FILLING):
        s[r.RUNNING + i] = on
    return output, on


@inlined
def _count_unmet(block: Pointer, i: int, features: int, unmet: float, load: float, least: float) -> None:
    dark = 1.0 if unmet > least else 0.0
    block[r.UNMET + i] = multiply_add(dark, unmet, block[r.UNMET + i])
    block[r.DARK_HOURS + i] += dark
    if features & has.DETAIL:
        streak = multiply_add(dark, block[r.STREAK + i], dark)
        still_dark = multiply_add(dark, block[r.WAS_DARK + i], block[r.STILL_DARK_HOURS + i])
        block[r.STREAK + i], block[r.WAS_DARK + i], block[r.STILL_DARK_HOURS + i] = streak, dark, still_dark
        block[r.LONGEST + i] = record(block[r.LONGEST + i], streak)
        block[r.UNMET_RATIO + i] = multiply_add(dark, unmet / max(load, TINY), block[r.UNMET_RATIO + i])


@inlined
def _meet_deficit(
    s: Pointer, i: int, features: int, load: float, deficit: float, grid: float, offer: Offer, filling: float
) -> tuple[float, float]:
    """Serve a deficit from the battery and the grid, count what is unmet, and return the two flows."""
    give, spare, free, _, _, _ = offer
    bought = 0.0
    if features & has.GRID:
        bought = min(deficit - min(deficit, free * (1.0 - filling)), grid)
    discharge = min(deficit - bought, spare)
    unmet = deficit - bought - discharge
    if features & has.CRITICAL:
        critical = s[r.CRITICAL_KW + i]
        short = max(unmet - (load - critical), 0.0)
        rescued = min(short, give - spare) if features & has.KEEPING else 0.0
        discharge, unmet = discharge + rescued, unmet - rescued
        _count_unmet(shifted(s, r.BLOCK), i, features, short - rescued, critical, s[r.TOLERANCE_KW + i])
    _count_unmet(s, i, features, unmet, load, s[r.TOLERANCE_KW + i])
    return discharge, bought


@inlined
def _pump(s: Pointer, i: int, features: int, surplus: float) -> float:
    """Return the surplus that the deferrable load takes, and total all load that was added."""
    pumped = 0.0
    if features & has.DEFERRABLE:
        pumped = min(surplus, s[r.PUMP_SPARE_KW + i])
        s[r.TANK + i] += pumped
    if features & has.ADDED_LOAD:
        s[r.ADDED + i] += s[r.ADDED_KW + i] + pumped
        s[r.ADDED_KW + i] = 0.0
    return pumped


@inlined
def _settle_dc_side(
    s: Pointer, i: int, features: int, dc: float, terminals: Offer, given: float, green: float, spilled: float
) -> tuple[float, float, float]:
    """Return the battery's net discharge and renewable charge at its terminals, and all that is spilled.

    `given` and `green` are those two as the AC side sees them.
    """
    idle = flow_from(s, i, dc)
    flow = idle + given if features & has.BATTERY_ON_DC else idle
    curtailed = min(spilled, max(flow, 0.0))  # not converted only to be spilled
    flow -= curtailed
    drawn = drawn_by(s, i, flow)
    over = dc - drawn
    if features & has.BATTERY_ON_DC:
        given = min(max(-over, -terminals[3]), terminals[0])
        green = dc - drawn_by(s, i, idle - green)
        over += given
    if features & has.DETAIL:
        s[r.CONVERTER_LOSS + i] += drawn - flow
    return given, green, spilled - curtailed + max(over, 0.0)


@over_lanes
def step(s: Pointer, i: int, features: int, hour: Hour) -> None:
    """Advance one lane by one hour."""
    load, net, grid, terminals, offer = situation(s, i, features, hour)
    runs, _, _, target = _diesel_call(s, i, features, net, grid, offer)
    diesel, on = _run_diesel(s, i, features, runs, target)
    filling = on * s[r.FILLS + i] if features & has.FILLING else 0.0

    deficit = max(net - diesel, 0.0)
    surplus = deficit - (net - diesel)
    discharge, bought = _meet_deficit(s, i, features, load, deficit, grid, offer, filling)
    pumped = _pump(s, i, features, surplus)
    charge = min(surplus - pumped, offer[3])
    spilled = surplus - pumped - charge
    fossil, sold = diesel, 0.0
    if features & has.GRID:
        sold = min(spilled, _grid_limit(s, i, features, s[r.EXPORT_LIMIT_KW + i], spilled))
        if features & (has.KEEPING | has.FILLING):
            wish = max(offer[4], offer[3] * filling) if features & has.FILLING else offer[4]
            topped = min(grid - bought, max(wish - charge, 0.0))
            # One battery of several doesn't discharge while another is topped up.
            both = min(topped, discharge) if features & has.SEVERAL_BATTERIES else 0.0
            bought, charge, discharge = bought + topped, charge + topped - both, discharge - both
        fossil, spilled = fossil + bought, spilled - sold
        s[r.IMPORT_KW + i], s[r.EXPORT_KW + i] = bought, sold

    # PV and wind serve the load first, and their surplus is the first to be stored.
    if features & has.DEFERRABLE:
        net += pumped
    unserved = max(net, 0.0)
    green = min(charge, unserved - net)
    delivered = discharge
    if features & has.CONVERTER:
        dc = s[r.SUPPLY_B + i] * hour[1]
        given, green, spilled = _settle_dc_side(
            s, i, features, dc, terminals, discharge - charge, green, spilled
        )
        discharge, charge = max(given, 0.0), max(-given, 0.0)
        green = min(green, charge)
    served = min(fossil, unserved)
    if features & has.SEVERAL_BATTERIES:
        bank.order(s, i, charge, discharge, charge - green, delivered)
    else:
        served = multiply_add(
            delivered, battery.cycle(s, i, features, charge, discharge, charge - green), served
        )
    if features & has.DETAIL:
        s[r.FOSSIL_SERVED + i] += served
    if features & (has.DETAIL | has.GRID):
        s[r.SPILLED + i] += spilled
    if features & has.OWN_USE:
        made = s[r.SUPPLY_A + i] * hour[0] + s[r.SUPPLY_B + i] * hour[1]
        s[r.OWN_SHARE + i] = max(made - sold - spilled, 0.0) / max(made, TINY)
