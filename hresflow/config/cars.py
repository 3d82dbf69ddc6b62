"""The cars that meet a building's transport demand, which is in kWh at the wheels."""

from typing import Any, Self

from pydantic import model_validator

from hresflow.config.fields import Efficiency, Fraction, NonNegative, Positive
from hresflow.config.section import Section
from hresflow.config.unit import Unit


class ElectricCars(Unit):
    """Plug-in cars, charged in the hour of the demand. Costs are per car, above those of a petrol car."""

    share: Fraction = 1.0
    """Their share of the transport. Petrol takes the rest."""
    fleet: NonNegative | None = None
    """The number of all cars, petrol ones too. `share` of them are priced."""
    efficiency: Efficiency = 0.75
    """Energy at the wheels over energy from the plug."""

    @model_validator(mode="after")
    def _prices_have_a_size(self) -> Self:
        if self.cost is not None and self.fleet is None:
            raise ValueError("needs `fleet`, the number of all cars, since its prices are per car.")
        return self

    @property
    def size(self) -> Any:
        """The number of plug-in cars."""
        return self.share * (1.0 if self.fleet is None else self.fleet)


class PetrolCars(Section):
    """Cars that take the transport that plug-in cars leave, or can't be charged for."""

    efficiency: Efficiency = 0.2
    """Energy at the wheels over the heat in the petrol."""
    kwh_per_l: Positive = 9.5
    """Heat in a litre."""
    fuel_price_per_l: NonNegative = 0.0
    """Price of petrol."""
    co2_kg_per_l: NonNegative = 2.3
    """CO₂ of each litre burnt."""
