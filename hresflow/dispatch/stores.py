"""Stores of electricity: what they offer in a step, and what the step does to them.

One store takes part in the balance itself. Of several, the balance sees the sum, and they then serve in
the order in which they were added.
"""

from typing import NamedTuple

from hresflow.dispatch.bus import Bank, Bus, Features
from hresflow.dispatch.state import TINY, Energy, EnergySum, Power, State, StoredEnergy
from hresflow.jit import by_state, inlined, multiply_add, over_lanes


class StoreState(State):
    """A store without losses. A component with losses adds values of its own, and overrides the methods."""

    stored: StoredEnergy
    floor: Energy
    ceiling: Energy
    charge_limit_kw: float
    discharge_limit_kw: float
    charge_efficiency: float
    throughput: EnergySum
    discharge_kw: Power
    fossil_share: float  # of the energy above the floor
    up: float
    critical_level: Energy  # below it, only the critical load is served
    kept_level: Energy  # below it, the grid serves first
    set_point: Energy  # up to it, a generator that has started runs on
    charges_from_grid: float

    def output_from(self, energy: float) -> float:
        """Return the power at the terminals that drawing this much gives."""
        return energy

    def input_for(self, energy: float) -> float:
        """Return the power at the terminals that storing this much takes."""
        return energy

    def stored_after(self, charge: float, discharge: float, has: Features) -> float:
        """Return what is stored after a step with these flows at the terminals."""
        return self.stored + charge - discharge


@by_state
def output_from(store: StoreState, energy: float) -> float:
    """Call the store's own method."""
    return store.output_from(energy)


@by_state
def input_for(store: StoreState, energy: float) -> float:
    """Call the store's own method."""
    return store.input_for(energy)


@by_state
def stored_after(store: StoreState, charge: float, discharge: float, has: Features) -> float:
    """Call the store's own method."""
    return store.stored_after(charge, discharge, has)


class Offer(NamedTuple):
    """What stores can do in this step, in kW."""

    discharge: float  # all that they can give
    for_any_load: float  # the part of it that isn't kept for the critical load
    before_grid: float  # the part of that which is used before the grid
    charge: float  # all that they can take
    from_grid: float  # the part of it that the grid should supply
    below_set_point: float


@inlined
def _down_to(store: StoreState, level: float, most_kw: float) -> float:
    return min(output_from(store, max(store.stored - level, 0.0)), most_kw)


@inlined
def _up_to(store: StoreState, level: float, most_kw: float) -> float:
    return min(input_for(store, max(level - store.stored, 0.0)), most_kw)


@inlined
def offer_of(store: StoreState, keeps_all: float, has: Features) -> Offer:
    """Return what one store offers at its terminals."""
    most_out, most_in = store.discharge_limit_kw, store.charge_limit_kw
    if has.stores_fail:
        most_out, most_in = most_out * store.up, most_in * store.up
    discharge, charge = _down_to(store, store.floor, most_out), _up_to(store, store.ceiling, most_in)
    for_any_load, before_grid, from_grid, below_set_point = discharge, discharge, 0.0, 0.0
    if has.keeps:
        kept = max(store.kept_level, store.ceiling * keeps_all)
        for_any_load = _down_to(store, store.critical_level, discharge)
        before_grid = _down_to(store, kept, for_any_load)
        from_grid = _up_to(store, kept, charge) * store.charges_from_grid
    if has.fills:
        below_set_point = min(max(store.set_point - store.stored, 0.0), most_in)
    return Offer(discharge, for_any_load, before_grid, charge, from_grid, below_set_point)


@inlined
def exchange(store: StoreState, charge: float, discharge: float, fossil: float, has: Features) -> float:
    """Apply a step's flows at the terminals, and return the share of the discharge that is fossil.

    `fossil` is the part of the charge that came from generators or the grid.
    """
    usable, efficiency = max(store.stored - store.floor, 0.0), store.charge_efficiency
    store.stored = stored_after(store, charge, discharge, has)
    store.throughput += charge + discharge
    share = 0.0
    if has.detail:
        store.discharge_kw, share = discharge, store.fossil_share
        # TINY guards the division, and keeps a fading share away from the slow subnormal numbers.
        fossil_energy = multiply_add(share, usable, multiply_add(fossil, efficiency, TINY))
        store.fossil_share = fossil_energy / (usable + multiply_add(charge, efficiency, TINY))
    return share


@over_lanes
def add_to_bank(bus: Bus, store: StoreState, adds: float, has: Features) -> None:
    """Add a store's offer to the bank's. `adds` is 0 for the first store, and 1 for the others."""
    bank, offer = bus.bank, offer_of(store, bus.orders.keeps_all, has)
    bank.discharge = adds * bank.discharge + offer.discharge
    bank.for_any_load = adds * bank.for_any_load + offer.for_any_load
    bank.before_grid = adds * bank.before_grid + offer.before_grid
    bank.charge = adds * bank.charge + offer.charge
    bank.from_grid = adds * bank.from_grid + offer.from_grid
    bank.below_set_point = adds * bank.below_set_point + offer.below_set_point


@inlined
def offer_of_bank(bank: Bank) -> Offer:
    """Return what several stores offer together."""
    return Offer(
        bank.discharge, bank.for_any_load, bank.before_grid, bank.charge, bank.from_grid, bank.below_set_point
    )


@inlined
def take_up(bank: Bank, charge: float, discharge: float, fossil: float, delivered: float) -> None:
    """Replace each part of the bank's offer by how much of it is taken up, the least reserved part first."""
    before_grid, for_any_load = min(discharge, bank.before_grid), min(discharge, bank.for_any_load)
    bank.before_grid, bank.for_any_load = before_grid, for_any_load - before_grid
    bank.discharge = discharge - for_any_load
    bank.from_grid = min(charge, bank.from_grid)
    bank.charge = charge - bank.from_grid
    bank.fossil_share = fossil / max(charge, TINY)
    bank.delivered_share = delivered / max(discharge, TINY)


@over_lanes
def serve_from_bank(bus: Bus, store: StoreState, has: Features) -> None:
    """Let one store do as much as it can of what was taken up, and is still left."""
    bank, offer = bus.bank, offer_of(store, bus.orders.keeps_all, has)
    first = min(bank.before_grid, offer.before_grid)
    second = min(bank.for_any_load, offer.for_any_load - offer.before_grid)
    last = min(bank.discharge, offer.discharge - offer.for_any_load)
    from_grid, from_surplus = (
        min(bank.from_grid, offer.from_grid),
        min(bank.charge, offer.charge - offer.from_grid),
    )
    bank.before_grid -= first
    bank.for_any_load -= second
    bank.discharge -= last
    bank.from_grid -= from_grid
    bank.charge -= from_surplus
    charge, discharge = from_grid + from_surplus, first + second + last
    share = exchange(store, charge, discharge, charge * bank.fossil_share, has)
    if has.detail:
        bus.fossil_served += share * discharge * bank.delivered_share
