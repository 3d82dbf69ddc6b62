"""A store of one's own: a flywheel, which loses a constant power and a share of what passes through."""

from hresflow.components.roles import Store, StoreLimits
from hresflow.config.fields import Efficiency, NonNegative, Size
from hresflow.dispatch.stores import StoreState


class FlywheelState(StoreState):
    efficiency: float
    friction_kw: float

    def output_from(self, energy):
        return energy * self.efficiency

    def input_for(self, energy):
        return energy / self.efficiency

    def stored_after(self, charge, discharge, has):
        stored = self.stored + charge * self.efficiency - discharge / self.efficiency
        return stored - min(self.friction_kw, stored)


class Flywheel(Store):
    """A flywheel. Costs are per kWh."""

    key, about = "flywheel", "A flywheel, or several under `units`."
    state_class = FlywheelState

    size_kwh: Size
    """Capacity."""
    power_kw: NonNegative = 100.0
    """Limit on power, both ways."""
    efficiency: Efficiency = 1.0
    """Of its motor, each way."""
    friction_kw: NonNegative = 0.1
    """What it loses while it spins."""

    @property
    def limits(self):
        return StoreLimits(charge_kw=self.power_kw, discharge_kw=self.power_kw)

    def state_values(self, year):
        return {"efficiency": self.efficiency, "friction_kw": self.friction_kw}
