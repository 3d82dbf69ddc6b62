"""Which parameters to vary, to learn what drives the answer."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hresflow.config.fields import OneOf, fixed
from hresflow.config.section import Section

Plain = Annotated[float, fixed()]


class Span(Section):
    """The low and high value of a parameter."""

    min: Plain | None = None
    """The low value."""
    max: Plain | None = None
    """The high value."""
    times: tuple[Plain, Plain] | None = None
    """The low and the high value as multiples of the study's own, such as `[0.8, 1.2]`."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not (self.min is None) == (self.max is None) == (self.times is not None):
            raise ValueError("needs `min` and `max`, or `times: [low, high]`.")
        low, high = self.ends()
        if low >= high:
            raise ValueError("needs its low value first, and below the high one.")
        return self

    def ends(self) -> tuple[float, float]:
        """Return the two ends, as values or as multiples."""
        return self.times or (self.min or 0.0, self.max or 0.0)


class Sensitivity(Section):
    """A sensitivity analysis of the recommended design's mean figures. Each trial is a case."""

    method: Annotated[str, OneOf(("one_at_a_time", "morris", "sobol"))] = "one_at_a_time"
    """How the parameters are varied."""
    parameters: dict[str, Span] = Field(min_length=1)
    """Each parameter's span, by dotted path."""
    repeats: Annotated[int, fixed(1, 1000, whole=True)] = 1
    """With `one_at_a_time`: searches for each value, each with another seed, on the same years."""
    samples: Annotated[int, fixed(2, 2**20, whole=True)] = 64
    """Trajectories for `morris`, or base samples for `sobol` (a power of two is best)."""

    def trials(self) -> int:
        """Return the number of cases that the analysis runs."""
        count = len(self.parameters)
        if self.method == "one_at_a_time":
            return (2 * count + 1) * self.repeats
        return self.samples * (count + (1 if self.method == "morris" else 2))
