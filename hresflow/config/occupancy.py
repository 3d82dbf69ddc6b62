"""A demand made of what households do while they are at home."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from hresflow.config.fields import fixed
from hresflow.config.section import Section, UnitName
from hresflow.config.window import parse_hours

# The hours in which each of the five patterns has nobody at home (Winnipeg study, Table 2).
AWAY_HOURS = (range(9, 13), range(9, 18), range(9, 16), range(0), range(13, 18))
WAKING_HOURS = tuple(range(6, 23))


class Use(Section):
    """One thing that a household uses: an appliance, a tap or a car."""

    daily_kwh: Annotated[Any, fixed(0)]
    """Its energy in one household in a day, in kWh."""
    times_per_day: Annotated[Any, fixed(1, 1000, whole=True)] | None = None
    """How often it is used, each time in a random hour at home. Without this key it runs evenly, always."""
    hours: Annotated[tuple[int, ...], BeforeValidator(parse_hours)] | None = None
    """When it may be used, as `{from: 17, to: 22}` or a list of hours. By default from 6:00 to 23:00."""

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.hours is not None and self.times_per_day is None:
            raise ValueError("needs `times_per_day` with `hours`.")
        return self

    def open_hours(self) -> np.ndarray:
        """Return whether it can be used, as (pattern, hour)."""
        allowed = np.isin(np.arange(24), self.hours or WAKING_HOURS)
        return np.array([allowed & ~np.isin(np.arange(24), away) for away in AWAY_HOURS])


class Occupancy(Section):
    """Households that follow five patterns of being at home, and use things at random while they are."""

    households: Annotated[Any, fixed(1, 10**9, whole=True)]
    """The number of households."""
    uses: dict[UnitName, Use] = Field(min_length=1)
    """What each household uses, under names of your choice."""
    pattern_weights: tuple[Annotated[Any, fixed(0)], ...] = (1.0, 1.0, 1.0, 1.0, 1.0)
    """How common it is to be away from 9 to 13, from 9 to 18, from 9 to 16, never, and from 13 to 18."""
    random: bool = True
    """Whether the hours of use are drawn for each day. If not, every day is the mean day."""

    @field_validator("pattern_weights")
    @classmethod
    def _one_for_each(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if len(weights) != len(AWAY_HOURS) or not any(weights):
            raise ValueError("needs five numbers that aren't all zero, such as [1, 2, 1, 1, 1].")
        return weights

    @model_validator(mode="after")
    def _somebody_is_home(self) -> Self:
        for name, use in self.uses.items():
            if not use.open_hours()[np.flatnonzero(self.pattern_weights)].any(axis=1).all():
                raise ValueError(f"has households that are away in all hours of `{name}`. Widen its `hours`.")
        return self
