"""A diesel generator, whose fuel is a straight line in its output (Maheri 2014, eq. 26)."""

from collections.abc import Iterator

import numpy as np

from hresflow.components.base import Arrays, ProjectYear
from hresflow.components.labels import SLATE, Metric, unit_metrics
from hresflow.components.roles import Generator
from hresflow.config.fields import Fraction, NonNegative, Size
from hresflow.config.numbers import Value
from hresflow.config.study import BoundStudy, Study
from hresflow.dispatch.lanes import Readings
from hresflow.economics.items import Item, Yearly
from hresflow.economics.money import Totals, TotalsByYear, by_year

KWH_PER_L = 10.7
LEAST_FUEL_PRICE = 1e-6  # so that free fuel is still not wasted


class Diesel(Generator):
    """A diesel generator, on the AC side. Costs are per kW."""

    key = "diesel"
    about = "A diesel generator, or several under `units`."
    colour = SLATE
    price_keys = (*Generator.price_keys, "fuel_price_per_l", "co2_kg_per_l")

    size_kw: Size
    """Rated power."""
    min_load: Fraction = 0.0
    """Lowest output while it runs, as a share of its size."""
    fuel_l_per_kwh: NonNegative = 0.246
    """Fuel for each kWh of output."""
    idle_l_per_kw_hour: NonNegative = 0.08145
    """Further fuel in each running hour, per kW of size."""
    fuel_price_per_l: NonNegative = 0.0
    """Price of a litre, in today's money."""
    co2_kg_per_l: NonNegative = 2.68
    """CO₂ from burning a litre."""

    @property
    def min_kw(self) -> Value:
        return self.min_load * self.size_kw

    @property
    def fuel_costs(self) -> tuple[Value, Value]:
        price = np.maximum(self.fuel_price_per_l, LEAST_FUEL_PRICE)
        return price * self.idle_l_per_kw_hour, price * self.fuel_l_per_kwh

    def warnings(self, path: str, study: Study) -> Iterator[str]:
        if "fuel_price_per_l" not in self.model_fields_set:
            yield f"{path}.fuel_price_per_l is not given, so fuel is free."

    def totals(self, path: str, year: ProjectYear, readings: Readings) -> Arrays:
        found = super().totals(path, year, readings)
        idle_l = self.idle_l_per_kw_hour * self.size_kw * found[f"{path}.hours"]
        return found | {f"{path}.fuel_l": idle_l + self.fuel_l_per_kwh * found[f"{path}.kwh"]}

    @classmethod
    def metrics(cls, study: Study) -> dict[str, Metric]:
        return super().metrics(study) | unit_metrics(study, cls.key, "fuel_l", "L", "Fuel", name="fuel_l")

    def running_costs(self, path: str, study: BoundStudy, totals: TotalsByYear) -> Iterator[Item]:
        litres = by_year(totals, f"{path}.fuel_l")
        amounts = {year: self.fuel_price_per_l * fuel_l for year, fuel_l in litres.items()}
        yield Yearly(path, "fuel", amounts, study.economics.fuel_escalation_per_year)

    def co2_kg(self, path: str, totals: Totals) -> Value:
        return self.co2_kg_per_l * totals[f"{path}.fuel_l"]

    @classmethod
    def fuel_kwh(cls, study: BoundStudy, totals: Totals) -> dict[str, Value]:
        return {"oil": KWH_PER_L * sum(totals[f"{path}.fuel_l"] for path in study.units(cls.key))}
