"""The power curve of each form of `wind.turbine`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hresflow.config.turbine import GENERIC
from hresflow.errors import InputError
from hresflow.power.curves import BETZ_LIMIT, Cubic, Curve, Polynomial, Table, wind_kw_m2

# Both polynomials are meaningless outside these speeds, where they turn negative or explode.
PUBLISHED = {
    # Maheri 2014, eq. 14
    "maheri": Polynomial((-2.025e-7, 1.926e-5, -7.421e-4, 1.483e-2, -0.162, 0.887, -1.508), 3.0, 20.34),
    # Kamjoo 2015, eq. 2.10
    "kamjoo": Polynomial((3.646e-7, -2.95e-5, 0.9088e-3, -0.01295, 0.07874, -0.11, -0.001027), 1.95, 21.79),
}
GENERIC_CUT_IN_M_S, GENERIC_CUT_OUT_M_S = 3.0, 25.0
GENERIC_KNEE = 8  # the higher, the more sharply the curve bends into its rated power

Files = Mapping[str, Any]


def _generic(path: str, turbine: Any, files: Files) -> Table:
    rated_kw, diameter_m, cp, _ = GENERIC[turbine.name]
    speeds = np.arange(GENERIC_CUT_IN_M_S, GENERIC_CUT_OUT_M_S + 0.1, 0.25)
    share = cp * _disc_m2(diameter_m) * (wind_kw_m2(speeds) - wind_kw_m2(GENERIC_CUT_IN_M_S)) / rated_kw
    rounded = share / (1 + share**GENERIC_KNEE) ** (1 / GENERIC_KNEE)
    return Table.through(speeds, rated_kw * rounded / rounded[-1])


def _points(curve: Any) -> tuple[np.ndarray, np.ndarray]:
    return curve["wind_m_s"].to_numpy(), curve["power_kw"].to_numpy()


def _disc_m2(diameter_m: float) -> float:
    return math.pi * diameter_m**2 / 4


def _coefficients(path: str, diameter_m: float, files: Files) -> np.ndarray:
    """Return the speeds at which a maker's curve gives power, and the power coefficient at each."""
    speeds, power_kw = _points(files[f"{path}.curve"])
    runs = (power_kw > 0) & (speeds > 0)
    cp = power_kw[runs] / (_disc_m2(diameter_m) * wind_kw_m2(speeds[runs]))
    # Measured curves are noisy near cut-in, so a single point above the limit proves nothing.
    if np.count_nonzero(cp > BETZ_LIMIT) > len(cp) / 4:
        raise InputError(
            f"{path}.rotor_diameter_m: a rotor of {diameter_m:g} m can't give this curve's power "
            "(its power coefficient would pass Betz's limit). Is it the radius, or the curve in W?"
        )
    return np.array([speeds[runs], cp])


def _fitted(path: str, turbine: Any, files: Files) -> Polynomial:
    """Fit by least squares to the points of all the curves (Kamjoo 2015, eq. 2.3-2.9)."""
    fit = turbine.cp_fit
    speeds, cp = np.hstack(
        [
            _coefficients(f"{path}.cp_fit.turbines.{number}", maker.rotor_diameter_m, files)
            for number, maker in enumerate(fit.turbines)
        ]
    )
    if (count := len(set(speeds))) <= fit.degree:
        raise InputError(
            f"{path}.cp_fit: the curves give power at {count} speeds, too few for degree {fit.degree}. "
            "Lower `degree`, or add points."
        )
    coefficients = np.polynomial.Polynomial.fit(speeds, cp, fit.degree).convert().coef[::-1]
    return Polynomial(tuple(map(float, coefficients)), float(speeds.min()), float(speeds.max()))


CURVES: dict[str, Callable[[str, Any, Files], Curve]] = {
    "cubic": lambda path, turbine, files: Cubic(),
    "table": lambda path, turbine, files: Table.through(turbine.wind_m_s, turbine.power_kw),
    "file": lambda path, turbine, files: Table.through(*_points(files[f"{path}.curve"])),
    "generic": _generic,
    "cp": lambda path, turbine, files: PUBLISHED[turbine.cp],
    "fitted": _fitted,
}
