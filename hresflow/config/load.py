"""The load: measured, constant, a built-in shape, or typical days."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from hresflow.config.fields import OneOf, Rule, fixed
from hresflow.config.later import Later
from hresflow.config.load_file import LoadFile
from hresflow.config.numbers import DISTRIBUTIONS
from hresflow.config.seasons import name_of_each_month
from hresflow.config.section import Section

SHAPES = ("village", "household", "clinic", "school", "commercial", "telecom")
NUMBER_KEYS = {"min", "max", "choices", *DISTRIBUTIONS}


def _covers_the_year(parts: dict[str, Any]) -> dict[str, Any]:
    name_of_each_month(parts)
    return parts


def _has_24_hours(day: tuple[float, ...]) -> tuple[float, ...]:
    if len(day) != 24:
        raise ValueError(f"needs 24 numbers, one for each hour from midnight, not {len(day)}.")
    return day


def _form(given: Any) -> str:
    return "<seasons>" if isinstance(given, Mapping) and not NUMBER_KEYS & set(given) else "<year>"


Amount = Annotated[Any, Rule(0, decide=False)]
Share = Annotated[Any, Rule(0, 1, decide=False)]
Day = Annotated[tuple[Annotated[Any, fixed(0)], ...], AfterValidator(_has_24_hours)]
SeasonalAmount = Annotated[
    Annotated[Amount, Tag("<year>")]
    | Annotated[dict[str, Amount], AfterValidator(_covers_the_year), Tag("<seasons>")],
    Discriminator(_form),
]
SeasonalDay = Annotated[
    Annotated[Day, Tag("<year>")]
    | Annotated[dict[str, Day], AfterValidator(_covers_the_year), Tag("<seasons>")],
    Discriminator(_form),
]


class LoadNoise(Section):
    """Random variation of a load. It keeps the load's mean."""

    hourly: Share = 0.0
    """Spread of a factor drawn for each hour: its standard deviation, or its half-width if uniform."""
    daily: Share = 0.0
    """Spread of a factor drawn for each whole day, in the same sense."""
    distribution: Annotated[Any, OneOf(("normal", "uniform"))] = "normal"
    """`normal` (cut at both ends so that the load stays positive) or `uniform`."""


class Demand(LoadFile):
    """An hourly demand. Give one of `file`, `constant_kw`, `shape`, `typical_day_kw` and `occupancy`."""

    SOURCES: ClassVar[tuple[str, ...]] = ("file", "constant_kw", "shape", "typical_day_kw", "occupancy")

    constant_kw: Amount | None = None
    """The same power in every hour, in kW."""
    shape: Annotated[Any, OneOf(SHAPES)] | None = None
    """A built-in week: village, household, clinic, school, commercial or telecom. Needs `daily_kwh`."""
    typical_day_kw: SeasonalDay | None = None
    """24 values in kW from midnight; or such a day for each season, month or range of months (`nov-mar`)."""
    occupancy: Annotated[Any, Later("occupancy", "Occupancy")] | None = None
    """Households that use things at random while they are at home."""
    daily_kwh: SeasonalAmount | None = None
    """Mean daily energy of a shape or typical day, in kWh; or one for each season, month or range."""
    noise: LoadNoise | None = None
    """Random variation from hour to hour and from day to day. There is none unless given."""
    scale: Amount = 1.0
    """Multiplies every hour."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        source = self.exactly_one(*self.SOURCES)
        if source == "shape" and self.daily_kwh is None:
            raise ValueError("needs daily_kwh with a shape, such as {shape: village, daily_kwh: 480}.")
        if source not in ("shape", "typical_day_kw") and self.daily_kwh is not None:
            cure = "annual_kwh or scale" if source == "file" else f"{source} alone"
            raise ValueError(f"can't have daily_kwh with {source}. Use {cure}.")
        if source != "file":
            self._refuse_reading_keys()
        days = (
            self.typical_day_kw.values() if isinstance(self.typical_day_kw, dict) else [self.typical_day_kw]
        )
        if source == "typical_day_kw" and self.daily_kwh is not None and not all(map(any, days)):  # type: ignore[arg-type]
            raise ValueError("can't scale a typical day of zeros to daily_kwh. Leave daily_kwh out.")
        return self

    def _refuse_reading_keys(self) -> None:
        for name, field in LoadFile.model_fields.items():
            if name != "year" and getattr(self, name) != field.get_default(call_default_factory=True):
                raise ValueError(f"has {name}, which only applies to a file. Remove it, or give `file`.")


class Deferrable(Section):
    """A demand that can wait, such as a pump with a tank. It takes surplus first, on top of the load."""

    daily_kwh: Amount
    """Energy that it needs in a day, in kWh."""
    max_kw: Annotated[Any, Rule(0, above=True)]
    """The most power that it can take, in kW."""
    storage_kwh: Annotated[Any, Rule(0)]
    """How far it can work ahead: the size of its tank, in kWh."""


class Load(Demand):
    """The electric load. Give one of `file`, `constant_kw`, `shape`, `typical_day_kw` and `occupancy`."""

    growth_per_year: Annotated[Any, Rule(-0.5, 1, decide=False)] = 0.0
    """Compound growth from each project year to the next, as a fraction."""
    critical_fraction: Share | None = None
    """The share of each hour's load that is served first."""
    critical: Demand | None = None
    """A load of its own that is served first. It is part of the load, and is cut to it in each hour."""
    deferrable: Deferrable | None = None
    """A further demand that can wait."""

    @model_validator(mode="after")
    def _has_one_critical_load(self) -> Self:
        if self.critical_fraction is not None and self.critical is not None:
            raise ValueError("needs critical_fraction or critical, not both.")
        return self
