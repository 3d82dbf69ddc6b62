"""The converter between the DC side and the AC side."""

from typing import Any, Self

from pydantic import model_validator

from hresflow.config.fields import Efficiency, Size
from hresflow.config.unit import Unit


class Converter(Unit):
    """A two-way converter. Load, diesel and grid are on its AC side. Costs are per kW."""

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
    def size(self) -> Any:
        """The rated kW."""
        return 0.0 if self.size_kw is None else self.size_kw
