"""The rule that decides, hour by hour, what serves the load."""

from collections.abc import Iterator
from typing import Annotated, Any

from hresflow.config.fields import Fraction, NonNegative, OneOf
from hresflow.config.grid import Windows
from hresflow.config.numbers import Decision, extremes
from hresflow.config.section import Named, Section

RULES = ("load_following", "cycle_charging", "maheri", "peak_hours", "backup")
RULE_OF_KEY = {"set_point_soc": "cycle_charging", "peak": "peak_hours", "reserve_soc": "backup"}


class OperatingReserve(Section):
    """Spare power that running diesels, the battery and the grid must be able to add within the hour."""

    load: NonNegative = 0.0
    """As a share of the hour's load."""
    pv: Fraction = 0.0
    """As a share of the hour's PV output."""
    wind: Fraction = 0.0
    """As a share of the hour's wind output."""


class Dispatch(Named):
    """The dispatch rule and its settings."""

    name: Annotated[Any, OneOf(RULES, decide=True)] = "load_following"
    """load_following, cycle_charging, maheri, peak_hours or backup; or `{choices: [...]}` of them."""
    set_point_soc: Fraction = 0.8
    """With cycle_charging: the state of charge up to which a diesel, once started, keeps running."""
    peak: Windows = ()
    """With peak_hours: the hours that the battery is kept for. By default, those of the highest price."""
    reserve_soc: Fraction = 1.0
    """With backup: the state of charge that is kept for outages."""
    critical_soc: Fraction = 0.0
    """With any rule: the state of charge below which the battery serves the critical load alone."""
    charge_from_grid: bool | None = None
    """Whether the grid charges the battery up to what the rule keeps. By default, only with backup."""
    operating_reserve: OperatingReserve | None = None
    """Spare power that may start a diesel early. There is none by default."""

    @property
    def rules(self) -> tuple[Any, ...]:
        """The rules that a design may have."""
        return (self.name.choices or ()) if isinstance(self.name, Decision) else (self.name,)


def faults(study: Any) -> Iterator[tuple[str, str]]:
    """Yield the settings that could have no effect."""
    dispatch, load = study.dispatch, study.load
    for key, rule in RULE_OF_KEY.items():
        if rule not in dispatch.rules and getattr(dispatch, key) != Dispatch.model_fields[key].default:
            yield f"dispatch.{key}", f"applies only to the rule {rule}. Choose that rule, or remove the key."
    if study.grid is None:
        for rule in ("peak_hours", "backup"):
            if rule in dispatch.rules:
                yield "dispatch.name", f"{rule} needs a grid. Add `grid`, or choose another rule."
    elif "peak_hours" in dispatch.rules and not dispatch.peak and not study.grid.periods:
        yield "dispatch.peak", "is needed when the grid has no `periods`. Add {hours: {from: 17, to: 21}}."
    if dispatch.critical_soc != 0 and load.critical is None and load.critical_fraction is None:
        yield "dispatch.critical_soc", "needs a critical load. Add load.critical_fraction or load.critical."
    # What a pump can't deliver is never asked of the system, so a search would favour one that is too small.
    pump = load.deferrable
    if pump and extremes(pump.daily_kwh)[1] > 24 * (least_kw := extremes(pump.max_kw)[0]):
        yield "load.deferrable.max_kw", f"{least_kw:g} kW can't deliver daily_kwh even in 24 hours. Raise it."
