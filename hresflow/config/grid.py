"""The connection to a public grid."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from hresflow.config.fields import NonNegative
from hresflow.config.tariff import Tariff
from hresflow.config.unit import Outage, Unit
from hresflow.config.window import Window

# One window, or a list of them.
Windows = Annotated[tuple[Window, ...], BeforeValidator(lambda it: [it] if isinstance(it, Mapping) else it)]


class GridOutage(Outage):
    """When the grid is down: at random, by a schedule, as in a log, or any of these together."""

    schedule: Windows = ()
    """Hours without power, such as `{hours: {from: 18, to: 22}}`, or a list of such windows."""
    log: str | None = None
    """A file of past outages. Scenarios take its years in turn."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = (self.rate is not None, self.mttf_hours is not None, self.mttr_hours is not None)
        planned = bool(self.schedule or self.log)
        if given not in ((True, False, False), (False, True, True)) and (any(given) or not planned):
            raise ValueError("needs `rate`, or both `mttf_hours` and `mttr_hours`, or `schedule`, or `log`.")
        return self


class Grid(Tariff, Unit):
    """A grid connection, on the AC side. Its `cost` is for the whole connection."""

    import_limit_kw: NonNegative | None = None
    """The most power that can be bought. There is no limit by default."""
    export_limit_kw: NonNegative | None = None
    """The most power that can be sold: 0 forbids export. There is no limit by default."""
    co2_kg_per_kwh: NonNegative = 0.0
    """CO₂ of each kWh bought."""
    outage: GridOutage | None = None
    """When the grid is down. By default, never."""

    @property
    def size(self) -> Any:
        """One connection."""
        return 1.0
