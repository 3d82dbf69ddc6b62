"""PV or wind on rented land elsewhere."""

from typing import Any

from hresflow.config.fields import NonNegative
from hresflow.config.section import Section


class OffSite(Section):
    """Marks a unit that serves no load: it stands elsewhere, in the same weather, and sells all it makes."""

    export_price_per_kwh: NonNegative | None = None
    """Payment for each kWh. By default the grid's plain `export_price_per_kwh`."""
    land_m2: NonNegative = 0.0
    """Land that it takes, per unit of its size."""
    rent_per_m2_year: NonNegative = 0.0
    """Rent of that land."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read `true` as a unit on free land."""
        return {} if given is True else given
