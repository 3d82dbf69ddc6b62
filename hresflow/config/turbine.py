"""The ways to describe a turbine: a cubic curve, a table, a file, a name or a power coefficient."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import model_validator

from hresflow.config.fields import OneOf, Positive, Rule, fixed
from hresflow.config.numbers import extremes
from hresflow.config.section import Section

# Generic machines of no maker: rated kW, rotor diameter in m, peak electrical Cp, hub height in m.
GENERIC = {
    "generic_1kw": (1.0, 2.3, 0.28, 12.0),
    "generic_3kw": (3.0, 3.8, 0.30, 15.0),
    "generic_10kw": (10.0, 7.0, 0.32, 24.0),
    "generic_25kw": (25.0, 13.0, 0.35, 30.0),
    "generic_100kw": (100.0, 22.0, 0.38, 37.0),
    "generic_250kw": (250.0, 30.0, 0.40, 45.0),
    "generic_900kw": (900.0, 54.0, 0.43, 60.0),
}
CP_NAMES = ("maheri", "kamjoo")
CUBIC_KEYS = ("rated_kw", "cut_in_m_s", "rated_m_s", "cut_out_m_s")
FORMS = {
    "cubic": CUBIC_KEYS,
    "table": ("wind_m_s", "power_kw"),
    "file": ("curve",),
    "generic": ("name",),
    "cp": ("cp",),
    "fitted": ("cp_fit",),
}

Speed = Annotated[Any, Rule(0, 100)]


class MakersCurve(Section):
    """A power curve to fit the power coefficient to."""

    curve: str
    """A file of wind speed and power."""
    rotor_diameter_m: Annotated[Any, fixed(0, above=True)]
    """That turbine's rotor diameter."""


class CpFit(Section):
    """A polynomial of the power coefficient, fitted to makers' curves (Kamjoo 2015, eq. 2.3-2.9)."""

    turbines: tuple[MakersCurve, ...]
    """One or more curves, each with its rotor."""
    degree: Annotated[Any, fixed(1, 10, whole=True)] = 6
    """Degree of the polynomial."""

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if not self.turbines:
            raise ValueError("needs one or more `turbines`, each with `curve` and `rotor_diameter_m`.")
        return self


class Turbine(Section):
    """One turbine's power curve, in one of six forms."""

    rated_kw: Positive | None = None
    """Cubic curve: the rated power."""
    cut_in_m_s: Speed | None = None
    """Cubic curve: the speed at which output starts."""
    rated_m_s: Speed | None = None
    """Cubic curve: the speed at which rated power is reached."""
    cut_out_m_s: Speed | None = None
    """Cubic curve: the speed above which the turbine stops."""
    wind_m_s: tuple[Annotated[Any, fixed(0, 100)], ...] | None = None
    """Table: rising wind speeds at the hub. There is no output outside them."""
    power_kw: tuple[Annotated[Any, fixed(0)], ...] | None = None
    """Table: the power at each of those speeds."""
    curve: str | None = None
    """A file of wind speed and power. `turbine: FILE` is short for it."""
    name: Annotated[Any, OneOf(tuple(GENERIC))] | None = None
    """A built-in generic turbine. `turbine: NAME` is short for it."""
    cp: Annotated[Any, OneOf(CP_NAMES)] | None = None
    """A published polynomial of the power coefficient, for a turbine that is sized by its rotor."""
    cp_fit: CpFit | None = None
    """A polynomial fitted to makers' curves, for a turbine that is sized by its rotor."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Read a file, a name, or a list of [speed, power] pairs."""
        if isinstance(given, str):
            if "." in given or "/" in given:
                return {"curve": given}
            return {"cp" if given in CP_NAMES else "name": given}
        if (
            isinstance(given, Mapping)
            and set(given) == {"curve"}
            and isinstance(given["curve"], list | tuple)
        ):
            given = given["curve"]
        if not isinstance(given, list | tuple):
            return given
        if not all(isinstance(row, list | tuple) and len(row) == 2 for row in given):
            raise ValueError("needs pairs of m/s and kW in a table, such as [[3, 0], [11, 15], [25, 15]].")
        return {"wind_m_s": [row[0] for row in given], "power_kw": [row[1] for row in given]}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        missing = [key for key in FORMS[self.form] if getattr(self, key) is None]
        if missing:
            raise ValueError(f"also needs {', '.join(missing)}.")
        if self.form == "cubic":
            _check_speeds(self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s)
        if self.form == "table":
            _check_table(self.wind_m_s or (), self.power_kw or ())
        return self

    @property
    def form(self) -> str:
        """Which of FORMS this is."""
        forms = [form for form, keys in FORMS.items() if any(getattr(self, key) is not None for key in keys)]
        if len(forms) != 1:
            options = "; ".join(", ".join(keys) for keys in FORMS.values())
            raise ValueError(f"needs exactly one of these sets of keys: {options}.")
        return forms[0]


def _check_speeds(*speeds: Any) -> None:
    cut_in, rated, cut_out = (extremes(speed) for speed in speeds)
    if cut_in[1] >= rated[0] or rated[1] > cut_out[0]:
        raise ValueError("needs cut_in_m_s below rated_m_s, and rated_m_s at most cut_out_m_s.")


def _check_table(wind_m_s: tuple[float, ...], power_kw: tuple[float, ...]) -> None:
    if len(wind_m_s) != len(power_kw) or len(wind_m_s) < 2:
        raise ValueError(
            f"needs two or more speeds and a power for each, not {len(wind_m_s)} and {len(power_kw)}."
        )
    for before, after in pairwise(wind_m_s):
        if after <= before:
            raise ValueError(f"needs rising speeds, but {after:g} follows {before:g}.")
