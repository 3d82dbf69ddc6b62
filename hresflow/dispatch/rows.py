"""The state of a group of lanes: one flat array in which lane `i` of a row lies at `ROW + i`.

Offsets that are known at compile time are what prove to LLVM that rows don't overlap, so that it
vectorises. Rows start at zero. Power is in kW and energy in kWh, which are equal over an hour.
"""

from itertools import count, islice

LANES = 104  # the most in a group: a population of 100 fits, and rows don't share cache sets
VECTOR = 8  # lanes are padded to a multiple of this, so that no loop has a scalar remainder
UNLIMITED = 1e30  # finite, so that it can be multiplied by zero

_offsets = count(0, LANES)


def _row(many: int = 1) -> int:
    return min(islice(_offsets, many))


# Three rows that the step multiplies by a number of the hour. See `feeds`.
SUPPLY_A = _row()  # with a converter, PV and wind on the AC side; otherwise the first source
SUPPLY_B = _row()  # with a converter, those on the DC side; otherwise the other sources
LOAD = _row()

TOLERANCE_KW = _row()  # a shortfall within it is rounding: it neither starts a diesel nor is unmet
SPILLED = _row()
FOSSIL_SERVED = _row()  # load served by diesel or grid, also by way of the battery
RUNNING = _row()  # whether any diesel ran in the hour before
FILLS = _row()  # whether the rule has a running diesel charge the battery
RESERVE_KW = _row()
CRITICAL_KW = _row()
KEEPS_ALL = _row()  # whether the battery is kept for a later hour

ADDED_KW = _row()  # stages add their load here; the step serves it and clears the row
ADDED = _row()
TANK = _row()
TANK_SIZE = _row()
TANK_DRAIN_KW = _row()
PUMP_KW = _row()
PUMP_SPARE_KW = _row()

CONVERTER_KW = _row()
CONVERTER_EFFICIENCY = _row()
CONVERTER_INVERSE = _row()
CONVERTER_LOSS = _row()

GRID_UP = _row()  # the share of the hour
IMPORT_LIMIT_KW = _row()
EXPORT_LIMIT_KW = _row()
IMPORT_KW = _row()
EXPORT_KW = _row()
PERIOD = _row()
PEAK_KW = _row()
OWN_SHARE = _row()  # of this hour's PV and wind

# Several batteries together: what they offer before the step, and what they are asked for after it.
BANK_GIVE = _row()
BANK_SPARE = _row()
BANK_FREE = _row()
BANK_TAKE = _row()
BANK_WISH = _row()
BANK_LACK = _row()
BANK_FOSSIL_SHARE = _row()  # of the charge
BANK_DELIVERED_SHARE = _row()  # of the discharge, after the converter

# Several diesels together.
FLEET_NEED_KW = _row()  # the capacity that should run
FLEET_GAP_KW = _row()  # the output at which combinations are compared
FLEET_CHOICE = _row()  # a bit for each running unit
FLEET_MIN_KW = _row()
FLEET_MAX_KW = _row()
FLEET_COST = _row()
FLEET_KW = _row()
SCRATCH = _row()

SPILLED_BEFORE = _row()
STREAK_BEFORE = _row()
OFF_SITE_KW = _row()  # never read: a series that is fed here is made, and so summed

# A building. Of the rows that don't end in a unit, those named after an energy are sums over the hours.
AIR_C = _row()
SPARE_KW = _row()  # the electricity that is still to be had in this hour
HEAT_KW = _row()
SUN_HEAT_KW = _row()
SUN_HEAT = _row()
HEAT_STORED = _row()
HEAT_CAPACITY = _row()
HEAT_RESERVE = _row()
HEAT_KEPT = _row()  # the share of the stored heat that is left after an hour
HEAT_LOST = _row()
HEAT_INTO_TANK_KW = _row()
HEAT_PUMP_SHARE = _row()
HEAT_PUMP_MAX_KW = _row()
HEAT_PUMP_MIN_C = _row()
HEAT_PUMP_KW = _row()
HEAT_PUMP_HEAT = _row()
HEATING_POWER = _row()
BIOMASS_SHARE = _row()
BIOMASS_MAX_KW = _row()
BIOMASS_HEAT = _row()
GAS_SHARE = _row()
GAS_MAX_KW = _row()
GAS_BACKS_UP = _row()
GAS_HEAT = _row()
UNMET_HEAT = _row()
COOLING_KW = _row()
COOLING_SHARE = _row()
HEAT_PUMP_COOLING = _row()
COOLING_POWER = _row()
CHILLER_MAX_KW = _row()
CHILLER_COOLING = _row()
CHILLER_POWER = _row()
TRANSPORT_KW = _row()
CARS_SHARE = _row()
CARS_POWER_PER_KW = _row()
CARS_DRIVEN = _row()
CARS_POWER = _row()
# 1 / COP against the air's temperature: a line within limits, in four rows at these distances.
SLOPE, AT_ZERO, LEAST, MOST = range(0, 4 * LANES, LANES)
HEATING_CURVE = _row(4)
COOLING_CURVE = _row(4)
CHILLER_CURVE = _row(4)

# The rows below are repeated in blocks: that of battery, diesel, period ... number n lies n × BLOCK further.
FIRST_BLOCK = _row()

# Reliability: block 0 is all load, and block 1 the critical load.
UNMET = _row()
DARK_HOURS = _row()
STREAK = _row()
WAS_DARK = _row()
STILL_DARK_HOURS = _row()  # dark hours that don't begin a blackout
LONGEST = _row()
UNMET_RATIO = _row()

# A battery.
STORED = _row()
FLOOR = _row()
CEILING = _row()
CHARGE_LIMIT_KW = _row()
DISCHARGE_LIMIT_KW = _row()
CHARGE_EFFICIENCY = _row()
CHARGE_INVERSE = _row()
DISCHARGE_EFFICIENCY = _row()
DISCHARGE_INVERSE = _row()
THROUGHPUT = _row()
DISCHARGE_KW = _row()
FOSSIL_SHARE = _row()  # of the energy above the floor
LEAK = _row()
BATTERY_UP = _row()
CRITICAL_LEVEL = _row()  # below it, only the critical load is served
KEPT_LEVEL = _row()  # below it, the grid serves first
CHARGES_FROM_GRID = _row()
SET_POINT = _row()
CAPACITY = _row()
LAST_STORED = _row()
LAST_MOVE = _row()
LAST_POINT = _row()
WEAR = _row()

# A diesel.
DIESEL_MIN_KW = _row()
DIESEL_MAX_KW = _row()
DIESEL_KWH = _row()
DIESEL_HOURS = _row()
DIESEL_STILL_HOURS = _row()  # running hours that aren't a start
DIESEL_UP = _row()
DIESEL_ON = _row()
COST_PER_KWH = _row()

# A combination of diesels, and a line below its cost. See `fleet`.
COMBINED_MIN_KW = _row()
COMBINED_MAX_KW = _row()
LINE_COST = _row()

FEED_SCALE = _row()  # a feed
FEED_AHEAD = _row(VECTOR)  # its next hours, where lanes have different series
IMPORTED = _row()  # a price period, within the month
EXPORTED = _row()
SOURCE_KW = _row()  # a PV or wind unit
OWN_USE = _row()
DARK_AT = _row()  # an hour of the day, within the month
SPILLED_AT = _row()
LENGTH_COUNT = _row()  # a class of blackout lengths

BLOCK = _row() - FIRST_BLOCK


def of(row: int, number: int) -> int:
    """Return a repeated row in the block of this number."""
    return row + number * BLOCK
