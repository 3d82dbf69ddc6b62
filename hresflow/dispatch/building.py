"""The stages of a building: heat, cooling and cars. They come before the step, and add their electricity.

Where electricity can run short, they take only what the load leaves, in that order. So a blackout shows
as heat or cooling that isn't delivered, or as gas and petrol, and never as unmet electricity twice over.
"""

from hresflow.dispatch import features as has
from hresflow.dispatch import rows as r
from hresflow.dispatch.arithmetic import multiply_add
from hresflow.dispatch.memory import Pointer, shifted
from hresflow.dispatch.step import Hour, situation
from hresflow.dispatch.vector import over_lanes
from hresflow.jit import inlined


@over_lanes
def find_spare_power(s: Pointer, i: int, features: int, hour: Hour) -> None:
    """Note what PV, wind, grid, battery and the first diesel can give beyond the load."""
    _, net, grid, _, offer = situation(s, i, features, hour)
    diesel = s[r.DIESEL_MAX_KW + i]
    if features & (has.OUTAGES | has.SEVERAL_DIESELS):
        diesel *= s[r.DIESEL_UP + i]
    s[r.SPARE_KW + i] = grid + offer[1] + diesel - net


@over_lanes
def add_spare_diesel(s: Pointer, i: int, number: int) -> None:
    """Add a further diesel to that."""
    unit = shifted(s, number * r.BLOCK)
    s[r.SPARE_KW + i] = multiply_add(unit[r.DIESEL_MAX_KW + i], unit[r.DIESEL_UP + i], s[r.SPARE_KW + i])


@inlined
def _power_per_kw(s: Pointer, i: int, curve: int) -> float:
    """Return 1 / COP. At a constant share of Carnot's COP, it is a straight line in the air's temperature."""
    line = multiply_add(s[curve + r.SLOPE + i], s[r.AIR_C + i], s[curve + r.AT_ZERO + i])
    return min(max(line, s[curve + r.LEAST + i]), s[curve + r.MOST + i])


@inlined
def _drive(s: Pointer, i: int, features: int, wanted: float, per_kw: float, drawn: int) -> float:
    """Return the output that there is electricity for, and draw that."""
    power = wanted * per_kw
    if features & has.SHORT_OF_POWER:
        spare = max(s[r.SPARE_KW + i], 0.0)
        wanted, power = (wanted, power) if power <= spare else (spare / per_kw, spare)
        s[r.SPARE_KW + i] = spare - power
    s[r.ADDED_KW + i] += power
    s[drawn + i] += power
    return wanted


@over_lanes
def heat(s: Pointer, i: int, features: int) -> None:
    """Serve heating and hot water: by sun and tank, then by heat pump and biomass in shares, then by gas."""
    stored = s[r.HEAT_STORED + i] * s[r.HEAT_KEPT + i]
    if features & has.DETAIL:
        s[r.HEAT_LOST + i] += s[r.HEAT_STORED + i] - stored
    need, before = s[r.HEAT_KW + i], stored

    sun = min(s[r.SUN_HEAT_KW + i], need + s[r.HEAT_CAPACITY + i] - stored)
    above_reserve = stored - s[r.HEAT_RESERVE + i]
    drawn = min(need - sun, max(above_reserve, 0.0))  # negative while the sun fills the tank
    rest, stored = need - sun - drawn, stored - drawn

    wanted = rest + max(drawn - above_reserve, 0.0)  # with what the reserve lacks
    most = s[r.HEAT_PUMP_MAX_KW + i] if s[r.AIR_C + i] >= s[r.HEAT_PUMP_MIN_C + i] else 0.0
    pumped = min(wanted * s[r.HEAT_PUMP_SHARE + i], most)
    pumped = _drive(s, i, features, pumped, _power_per_kw(s, i, r.HEATING_CURVE), r.HEATING_POWER)
    burnt = min(wanted * s[r.BIOMASS_SHARE + i], s[r.BIOMASS_MAX_KW + i])

    gas_share = rest * s[r.GAS_SHARE + i]
    short = rest - gas_share - pumped - burnt
    drawn = min(short, stored)  # negative while those two fill the reserve
    short, stored = short - drawn, stored - drawn
    gas = min(multiply_add(short, s[r.GAS_BACKS_UP + i], gas_share), s[r.GAS_MAX_KW + i])

    s[r.HEAT_STORED + i], s[r.HEAT_PUMP_KW + i] = stored, pumped
    s[r.SUN_HEAT + i] += sun
    s[r.HEAT_PUMP_HEAT + i] += pumped
    s[r.BIOMASS_HEAT + i] += burnt
    s[r.GAS_HEAT + i] += gas
    s[r.UNMET_HEAT + i] += short + gas_share - gas
    if features & has.DETAIL:
        s[r.HEAT_INTO_TANK_KW + i] = stored - before


@over_lanes
def cool(s: Pointer, i: int, features: int) -> None:
    """Serve cooling: the heat pump's share with the size that heating leaves, and the rest by the chiller."""
    need = s[r.COOLING_KW + i]
    pumped = min(need * s[r.COOLING_SHARE + i], s[r.HEAT_PUMP_MAX_KW + i] - s[r.HEAT_PUMP_KW + i])
    pumped = _drive(s, i, features, pumped, _power_per_kw(s, i, r.COOLING_CURVE), r.COOLING_POWER)
    chilled = min(need - pumped, s[r.CHILLER_MAX_KW + i])
    chilled = _drive(s, i, features, chilled, _power_per_kw(s, i, r.CHILLER_CURVE), r.CHILLER_POWER)
    s[r.HEAT_PUMP_COOLING + i] += pumped
    s[r.CHILLER_COOLING + i] += chilled


@over_lanes
def charge_cars(s: Pointer, i: int, features: int) -> None:
    """Serve the plug-in cars' share of transport."""
    wanted = s[r.TRANSPORT_KW + i] * s[r.CARS_SHARE + i]
    s[r.CARS_DRIVEN + i] += _drive(s, i, features, wanted, s[r.CARS_POWER_PER_KW + i], r.CARS_POWER)
