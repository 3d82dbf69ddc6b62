"""The bits that say what a kernel does. Each set of them is compiled apart, so unused ones cost nothing."""

DETAIL = 1 << 0  # the totals that costs and unmet energy don't need
CONVERTER = 1 << 1
BATTERY_ON_DC = 1 << 2
GRID = 1 << 3
OUTAGES = 1 << 4  # of batteries, diesels or the grid; those of other units are in their series
SELF_DISCHARGE = 1 << 5
FILLING = 1 << 6  # a running diesel may charge the battery
KEEPING = 1 << 7  # the battery may hold charge back
CRITICAL = 1 << 8
RESERVE = 1 << 9
ADDED_LOAD = 1 << 10  # stages before the step add to the load
DEFERRABLE = 1 << 11
SEVERAL_BATTERIES = 1 << 12
SEVERAL_DIESELS = 1 << 13
RAINFLOW = 1 << 14
OWN_USE = 1 << 15
PART_HOURS = 1 << 16  # the grid may be down for part of an hour
HEAT = 1 << 17
COOLING = 1 << 18
CARS = 1 << 19
SHORT_OF_POWER = 1 << 20  # a building's plant and cars may find too little electricity

EVERY = (1 << 21) - 1
