"""The converter between the DC side and the AC side."""

from typing import Self

from pydantic import model_validator

from hresflow.components.base import Arrays, ProjectYear
from hresflow.components.labels import INK, Flow, Metric, sum_of
from hresflow.components.unit import Unit
from hresflow.config.fields import Efficiency, Size
from hresflow.config.numbers import Value, given
from hresflow.config.study import Study
from hresflow.dispatch.lanes import Readings
from hresflow.dispatch.plan import KernelPlan
from hresflow.dispatch.state import UNLIMITED


class Converter(Unit):
    """A two-way converter. Load, diesel and grid are on its AC side. Costs are per kW."""

    key = role = "converter"
    about = "The converter between the DC and the AC side."

    size_kw: Size | None = None
    """Limit on power at the AC side, both ways. There is none by default."""
    efficiency: Efficiency = 0.95
    """Share of the power that gets through, either way."""

    @model_validator(mode="after")
    def _costs_have_a_size(self) -> Self:
        if self.cost is not None and self.size_kw is None:
            raise ValueError("needs `size_kw`, because its costs are per kW.")
        return self

    @property
    def size(self) -> Value:
        """The rated kW."""
        return 0.0 if self.size_kw is None else self.size_kw

    def add_to(self, plan: KernelPlan, path: str, year: ProjectYear) -> None:
        link = plan.bus.converter
        plan.use(converter=True)
        plan.set_all(link, efficiency=self.efficiency, inverse_efficiency=1 / self.efficiency)
        plan.feed(link.limit_kw, self.availability(path, year.lanes), given(self.size_kw, UNLIMITED))

    def totals(self, path: str, year: ProjectYear, readings: Readings) -> Arrays:
        return (
            {"converter_loss_kwh": readings.bus.converter.loss} if "detail" in readings.plan.features else {}
        )

    @classmethod
    def flows(cls) -> dict[str, Flow]:
        return {"converter_loss_kw": Flow("Converter loss", "use", "Converter loss", INK)}

    @classmethod
    def trace(cls, year: ProjectYear, steps: Readings) -> Arrays:
        return {"converter_loss_kw": steps.bus.converter.loss}

    @classmethod
    def metrics(cls, study: Study) -> dict[str, Metric]:
        return {
            "converter_loss_kwh": Metric(
                "kWh", "Converter loss", sum_of("converter_loss_kwh"), needs_detail=True
            )
        }
