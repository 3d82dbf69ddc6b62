"""The rules of thumb whose designs are set beside the optimised one."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from hresflow.config.algorithm import BATTERY_SIZES
from hresflow.config.fields import OneOf, fixed
from hresflow.config.paths import decisions
from hresflow.config.section import Named
from hresflow.config.window import Window

USUAL_MARGIN = 0.2

# Each rule: the components that it sizes, and the settings that only it has.
RULES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "autonomy": (("battery",), ("days",)),
    "peak_load": (("diesel",), ()),
    "worst_day": (("diesel", "battery"), ()),
    "peak_shortage": (("battery",), ("peak_hours",)),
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


def chosen_rules(study: Any) -> dict[str, RuleOfThumb]:
    """Return the study's rules that fit it: by default the usual ones, unless it has a grid."""
    if study.optimize.rules_of_thumb is not None:
        return {
            label: rule for label, rule in study.optimize.rules_of_thumb.items() if not undecided(study, rule)
        }
    if study.grid is not None or not (study.pv or study.wind) or not study.optimize.references:
        return {}
    usual = (RuleOfThumb(name=name, margin=USUAL_MARGIN) for name in ("autonomy", "peak_load", "worst_day"))
    return {rule.name: rule for rule in usual if not undecided(study, rule)}


def undecided(study: Any, rule: RuleOfThumb) -> list[str]:
    """Return the components that a rule sizes, but whose size the study doesn't leave open."""
    sizes = [path for path in decisions(study) if path.endswith((*BATTERY_SIZES, ".size_kw"))]
    return [kind for kind in RULES[rule.name][0] if not any(path.startswith(f"{kind}.") for path in sizes)]
