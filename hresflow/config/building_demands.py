"""What a building needs besides electricity: heat, hot water, cooling and transport."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from hresflow.config.fields import Rule
from hresflow.config.load import Amount, Demand


class DegreeHours(Demand):
    """Space heating or cooling, in kW of heat. Give `kw_per_c`, or one of the ways to give a load."""

    SOURCES: ClassVar[tuple[str, ...]] = ("kw_per_c", *Demand.SOURCES)

    kw_per_c: Amount | None = None
    """The demand for each °C by which a scenario's air is colder (for cooling, warmer) than `base_c`."""
    base_c: Annotated[Any, Rule(-20, 40, decide=False)] | None = None
    """The outside temperature at which the demand begins. By default 18."""

    @model_validator(mode="after")
    def _base_has_an_effect(self) -> Self:
        if self.base_c is not None and self.kw_per_c is None:
            raise ValueError("takes `base_c` only with `kw_per_c`. Remove it.")
        return self
