"""The `optimize` section: what is sought, what is required, and how to search."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from hresflow.config.fields import OneOf, fixed
from hresflow.config.section import Named, Section

MOST_OBJECTIVES = 3
_GENETIC = ("crossover_rate", "mutation_rate")
_SWARM = ("inertia", "cognitive", "social")

# Each algorithm's name: the most objectives that it takes, and its settings.
ALGORITHMS: dict[str, tuple[int, tuple[str, ...]]] = {
    "nsga2": (3, _GENETIC),
    "exhaustive": (3, ()),
}

Share = Annotated[float, fixed(0, 1)]
OpenShare = Annotated[float, fixed(0, 1, above=True, below=True)]
Limit = Annotated[float, fixed()]
Weight = Annotated[float, fixed(0)]


class Objective(Section):
    """A figure to make small or large. The short form is the metric's name alone."""

    metric: str
    """The metric, such as `npc`."""
    quantile: OpenShare | None = None
    """Use this plain quantile over the years, such as 0.95, in place of the mean."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read `NAME` as `{metric: NAME}`."""
        return {"metric": given} if isinstance(given, str) else given

    @property
    def label(self) -> str:
        """Name the objective in words."""
        return self.metric if self.quantile is None else f"{self.metric} (quantile {self.quantile:g})"


class Requirement(Section):
    """A limit that a design must keep."""

    metric: str
    """The metric, such as `unmet_fraction`."""
    at_most: Limit | None = None
    """The highest value allowed, in the metric's unit."""
    at_least: Limit | None = None
    """The lowest value allowed, in the metric's unit."""
    probability: OpenShare | None = None
    """The share of years in which the limit must hold. Without it, the limit is on the mean."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        self.exactly_one("at_most", "at_least")
        return self

    @property
    def limit(self) -> float:
        """Return the limit, whichever way it points."""
        return self.at_most if self.at_most is not None else self.at_least or 0.0

    @property
    def sign(self) -> int:
        """Return 1 if less is safer, and -1 if more is."""
        return 1 if self.at_most is not None else -1

    @property
    def label(self) -> str:
        """Say the requirement in words."""
        limit = f"{self.metric} at {'most' if self.sign > 0 else 'least'} {self.limit:,.10g}"
        if self.probability is None:
            return f"mean {limit}"
        return f"{limit} in {100 * self.probability:.10g}% of years"


class Algorithm(Named):
    """The search algorithm. A setting that is left out has the algorithm's own default."""

    name: Annotated[str, OneOf(tuple(ALGORITHMS))] = "nsga2"
    """Which algorithm."""
    crossover_rate: Share | None = None
    """The probability of a crossover."""
    mutation_rate: Share | None = None
    """The probability of a mutation."""


class Optimize(Section):
    """The aims of the search, and its means."""

    minimize: tuple[Objective, ...] = ()
    """What to make small. With neither `minimize` nor `maximize`, it is `npc`."""
    maximize: tuple[Objective, ...] = ()
    """What to make large. A study has one to three objectives; those of `minimize` come first."""
    require: tuple[Requirement, ...] = ()
    """The limits that a design must keep."""
    algorithm: Algorithm = Algorithm()
    """The search algorithm: its name, or `{name: ...}` with settings."""
    population: Annotated[int, fixed(4, 1_000_000, whole=True)] = 100
    """The number of designs in each generation."""
    generations: Annotated[int, fixed(1, 1_000_000, whole=True)] = 100
    """The most generations; a search evaluates at most population × generations designs."""
    time_limit_seconds: Annotated[float, fixed(0, above=True)] | None = None
    """Stop the search after the generation in which this much time has passed."""
    stagnation_generations: Annotated[int, fixed(1, whole=True)] | None = None
    """Stop the search after this many generations without progress."""
    stagnation_tolerance: Share = 1e-4
    """The smallest relative gain, in the objective or the front's hypervolume, that counts as progress."""
    racing: bool = True
    """Drop a design once its first years rule it out."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read a lone objective or requirement as a list of one, and minimise `npc` if nothing is sought."""
        if not isinstance(given, Mapping):
            return given
        given = dict(given)
        for key in ("minimize", "maximize", "require"):
            if isinstance(given.get(key), str | Mapping):
                given[key] = [given[key]]
        if not given.get("minimize") and not given.get("maximize"):
            given["minimize"] = ["npc"]
        return given

    @property
    def objectives(self) -> list[tuple[Objective, int]]:
        """Return each objective with its sign: 1 to minimise, -1 to maximise."""
        return [(aim, 1) for aim in self.minimize] + [(aim, -1) for aim in self.maximize]

    @model_validator(mode="after")
    def _objectives_fit(self) -> Self:
        aims = [aim for aim, _ in self.objectives]
        if len(aims) > MOST_OBJECTIVES:
            raise ValueError(f"takes at most three objectives, not {len(aims)}. Move the others to `require`.")
        for aim in aims:
            if aims.count(aim) > 1:
                raise ValueError(f"names the objective {aim.label} twice. Remove one.")
        return self


def faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield what is wrong between `optimize` and the rest of a study."""
    yield from ()
