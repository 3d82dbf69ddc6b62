"""The rules of thumb whose designs are set beside the optimised one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import model_validator

from hresflow.config.calendar import Window
from hresflow.config.fields import OneOf, fixed
from hresflow.config.numbers import Decision
from hresflow.config.section import Named

if TYPE_CHECKING:
    from hresflow.config.study import Study

USUAL_MARGIN = 0.2

# Each rule: the roles that it sizes, and the settings that only it has.
RULES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "autonomy": (("store",), ("days",)),
    "peak_load": (("generator",), ()),
    "worst_day": (("generator", "store"), ()),
    "peak_shortage": (("store",), ("peak_hours",)),
}


class RuleOfThumb(Named):
    """A customary way to size battery and diesel. The other decisions are made cheapest on a typical year."""

    name: Annotated[str, OneOf(tuple(RULES))]
    """Which rule. It can be left out where the entry's own name is the rule's."""
    days: Annotated[float, fixed(0, 365, above=True)] | None = None
    """For `autonomy`: how many days of the highest daily load the battery holds. The default is 3."""
    margin: Annotated[float, fixed(0, 100)] = 0.0
    """The margin of safety: the load is taken to be this share higher."""
    penetration: Annotated[float, fixed(0, 100)] | None = None
    """The least yearly PV and wind output over the load. By default 0, or 1 + margin for `autonomy`."""
    peak_hours: Window | None = None
    """For `peak_shortage`: the hours in which the battery must cover what PV and wind do not."""

    @model_validator(mode="after")
    def _own_settings(self) -> Self:
        for key in ("days", "peak_hours"):
            if getattr(self, key) is not None and key not in RULES[self.name][1]:
                raise ValueError(f"{key} is not a setting of {self.name}. Remove it.")
        if self.name == "peak_shortage" and self.peak_hours is None:
            raise ValueError("peak_shortage needs `peak_hours`, such as {hours: [17, 18, 19, 20]}.")
        return self

    @property
    def least_penetration(self) -> float:
        """Return the floor on penetration. Without a diesel, PV and wind must cover the whole load."""
        if self.penetration is None:
            return 1 + self.margin if self.name == "autonomy" else 0.0
        return self.penetration


def named_rule(label: Any, rule: Any) -> Any:
    """Let an entry that is named after a rule leave out `name`."""
    return {"name": label, **(rule or {})} if rule is None or isinstance(rule, Mapping) else rule


def chosen_rules(study: "Study") -> dict[str, RuleOfThumb]:
    """Return the study's rules that fit it: by default the usual ones, unless it has a grid."""
    if study.optimize.rules_of_thumb is not None:
        return {
            label: rule for label, rule in study.optimize.rules_of_thumb.items() if not undecided(study, rule)
        }
    if study.with_role("grid") or not study.with_role("source") or not study.optimize.references:
        return {}
    usual = (RuleOfThumb(name=name, margin=USUAL_MARGIN) for name in ("autonomy", "peak_load", "worst_day"))
    return {rule.name: rule for rule in usual if not undecided(study, rule)}


def undecided(study: "Study", rule: RuleOfThumb) -> list[str]:
    """Return the roles that a rule sizes, but in which the study leaves no size open."""
    return [
        role
        for role in RULES[rule.name][0]
        if not any(
            isinstance(getattr(unit, unit.size_key), Decision) for unit in study.with_role(role).values()
        )
    ]
