"""The keys that say how a load file is read."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from hresflow.config.fields import OneOf, fixed
from hresflow.config.table_file import Column, FileName, TableFile, Timezone

LOAD_UNITS = ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "share")


def _spelled(value: Any) -> Any:
    return next((unit for unit in LOAD_UNITS if unit.lower() == str(value).lower()), value)


class LoadFile(TableFile):
    """A measured or simulated load, in a file."""

    file: FileName | None = None
    """A CSV, text or xlsx file of the load, or a glob of several, relative to the study file."""
    column: Column | None = None
    """The column that holds the load, by name or number. Default: the one that looks like a load."""
    rows: str | None = None
    """Keep only the rows that have this text in a cell, such as a meter's name. Default: the import rows."""
    unit: Annotated[Any, OneOf(LOAD_UNITS), BeforeValidator(_spelled)] | None = None
    """Mean power (`W`, `kW`, `MW`, `GW`), energy per row (`Wh` to `GWh`), or `share` of a year."""
    annual_kwh: Annotated[Any, fixed(0, above=True)] | None = None
    """Scale the load so that its mean year uses this energy, in kWh."""
    repeat: bool = False
    """Repeat a file that is shorter than a year until it fills one."""
    timezone: Timezone | None = None
    """The zone of stamps that name none, as an offset or an IANA name. Default: local time."""
    year: Annotated[Any, fixed(1900, 2200, whole=True)] | None = None
    """The calendar year to read. For rows without dates it sets the weekdays; else day 1 is a Monday."""
