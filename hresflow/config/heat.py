"""The plant that heats and cools a building. Sizes in kW are of the heat that is delivered or removed."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from hresflow.config.fields import Efficiency, Fraction, NonNegative, Positive, Rule, fixed
from hresflow.config.unit import Unit

WATER_KWH_PER_M3_C = 1.163
HEATING_RATED_AT_C, COOLING_RATED_AT_C = 7.0, 35.0
PRICES_PER_SIZE = ("capital", "installation", "om_per_year", "replacement", "salvage")

Cop = Annotated[Any, Rule(0.5, 20)]
WaterTemperature = Annotated[Any, Rule(0, 150)]


class SolarThermal(Unit):
    """Solar collectors. Their heat is used first, and the rest goes to the tank. Costs are per m²."""

    size_key: ClassVar[str] = "area_m2"

    area_m2: NonNegative
    """The area that the efficiency curve refers to."""
    optical_efficiency: Efficiency = 0.75
    """Efficiency when the fluid is as warm as the air: η₀ of the curve."""
    loss_w_m2_c: NonNegative = 3.5
    """Loss for each °C by which the fluid is warmer than the air: a₁."""
    loss_w_m2_c2: NonNegative = 0.015
    """Loss for the square of that difference: a₂."""
    fluid_c: WaterTemperature = 50.0
    """Mean temperature of the fluid."""
    tilt_deg: Annotated[Any, Rule(0, 90)] | None = None
    """Tilt from the horizontal. By default the latitude, kept between 10 and 60."""
    azimuth_deg: Annotated[Any, Rule(-180, 360)] | None = None
    """The way they face, clockwise from north. By default, toward the equator."""

    @property
    def size(self) -> Any:
        """The area in m²."""
        return self.area_m2


class HeatTank(Unit):
    """A water tank that stores heat. Costs are per m³."""

    size_key: ClassVar[str] = "volume_m3"

    volume_m3: NonNegative
    """Size."""
    span_c: Annotated[Any, Rule(0, 150, above=True)] = 40.0
    """How much warmer the water is when the tank is full than when it has no useful heat."""
    loss_per_day: Annotated[Any, Rule(0, 1, below=True)] = 0.05
    """Share of the stored heat that is lost in 24 hours."""
    reserve_soc: Fraction = 0.0
    """The part that heat pump and biomass boiler keep full, for hours in which they are too small."""

    @model_validator(mode="after")
    def _never_fails(self) -> Self:
        self.refuse(["outage"], "in a tank")
        return self

    @property
    def size(self) -> Any:
        """The volume in m³."""
        return self.volume_m3

    @property
    def capacity_kwh(self) -> Any:
        """The heat that a full bound tank holds."""
        return WATER_KWH_PER_M3_C * self.volume_m3 * self.span_c


class Plant(Unit):
    """A unit that is sized in kW."""

    size_kw: NonNegative | None = None
    """The most that it can deliver. Without it there is no limit, and no price per kW."""

    @model_validator(mode="after")
    def _prices_have_a_size(self) -> Self:
        if self.size_kw is None and any(getattr(self.cost, key, None) for key in PRICES_PER_SIZE):
            raise ValueError("needs `size_kw`, since its prices are per kW.")
        return self

    @property
    def size(self) -> Any:
        """The size in kW. A unit without a limit counts as 1."""
        return 1.0 if self.size_kw is None else self.size_kw


class Chiller(Plant):
    """An air-cooled chiller. It takes the cooling that the heat pump leaves. Costs are per kW."""

    cooling_cop: Cop = 3.0
    """Heat removed for each kWh of electricity, in air of 35 °C."""
    chilled_c: Annotated[Any, Rule(-30, 25)] = 7.0
    """Temperature of the chilled water."""
    min_cop: Annotated[Any, fixed(0.5, 20)] = 1.0
    """The lower limit of the COP, however far apart the temperatures are."""
    max_cop: Annotated[Any, fixed(0.5, 20)] = 7.0
    """The upper limit of the COP, however close they are."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_cop > self.max_cop:
            raise ValueError("needs `min_cop` at most `max_cop`. Are they swapped?")
        return self


class HeatPump(Chiller):
    """A reversible air-source heat pump. Heating has the first claim on its size. Costs are per kW."""

    heat_share: Fraction = 1.0
    """Its share of the heat that sun and tank leave. If that and the boiler's exceed 1, both shrink alike."""
    cooling_share: Fraction = 1.0
    """Its share of the cooling. The chiller takes the rest."""
    heating_cop: Cop = 3.0
    """Heat delivered for each kWh of electricity, in air of 7 °C."""
    supply_c: Annotated[Any, Rule(20, 120)] = 50.0
    """Temperature of the water that it heats."""
    min_temp_c: Annotated[Any, Rule(-70, 20)] | None = None
    """The outside temperature below which it doesn't heat. By default there is none."""


class BiomassBoiler(Plant):
    """A boiler for wood or straw. Costs are per kW."""

    heat_share: Fraction = 1.0
    """Its share of the heat that sun and tank leave. If that and the pump's exceed 1, both shrink alike."""
    efficiency: Efficiency = 0.8
    """Heat delivered over the heat in the fuel."""
    kwh_per_t: Positive = 4000.0
    """Heat in a tonne of fuel."""
    collection_price_per_t: NonNegative = 0.0
    """Price of collecting, or buying, a tonne."""
    storage_price_per_t: NonNegative = 0.0
    """Price of storing a tonne."""
    transport_price_per_t_km: NonNegative = 0.0
    """Price of carrying a tonne for one km."""
    distance_km: NonNegative = 0.0
    """How far the fuel is carried."""
    co2_kg_per_t: NonNegative = 0.0
    """CO₂ that is counted for a tonne."""

    @property
    def price_per_t(self) -> Any:
        """The whole price of a bound boiler's fuel."""
        carriage = self.transport_price_per_t_km * self.distance_km
        return self.collection_price_per_t + self.storage_price_per_t + carriage


class GasBoiler(Plant):
    """A boiler that takes the share of heat that heat pump and biomass boiler leave. Costs are per kW."""

    backs_up: bool = True
    """Whether it also delivers what those two fail to deliver of their own shares."""
    efficiency: Efficiency = 0.9
    """Heat delivered over the heat in the gas."""
    kwh_per_m3: Positive = 10.5
    """Heat in a cubic metre of gas."""
    fuel_price_per_m3: NonNegative = 0.0
    """Price of gas."""
    co2_kg_per_m3: NonNegative = 1.9
    """CO₂ of each cubic metre burnt."""
