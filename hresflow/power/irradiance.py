"""Global irradiance split into beam and diffuse light."""

from collections.abc import Mapping

import numpy as np

from hresflow.jit import compiled, inlined
from hresflow.power.base import frozen
from hresflow.power.site import PowerSite


@inlined
def diffuse_share(clearness: float) -> float:
    """Return the diffuse share of global irradiance (Erbs, Klein and Duffie 1982)."""
    k = clearness
    between = 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336)))
    share = between if k > 0.22 else 1.0 - 0.09 * k
    return 0.165 if k > 0.8 else share


@compiled
def _erbs(ghi: np.ndarray, terms: np.ndarray, dni: np.ndarray, dhi: np.ndarray) -> None:
    for year in range(ghi.shape[0]):
        for hour in range(ghi.shape[1]):
            total, per_up = ghi[year, hour], terms[1, hour]
            diffuse = total * diffuse_share(total * terms[0, hour])
            dni[year, hour] = (total - diffuse) * per_up
            dhi[year, hour] = diffuse if per_up > 0 else total


def beam_and_diffuse(site: PowerSite, years: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return direct normal and diffuse horizontal irradiance: as known, or else by Erbs."""
    ghi, dni, dhi = years["ghi_w_m2"], years.get("dni_w_m2"), years.get("dhi_w_m2")
    if dni is not None and dhi is not None:
        return dni, dhi
    terms = frozen(site.split_terms)
    if dhi is not None:
        return np.maximum(ghi - dhi, 0.0) * terms[1], dhi
    if dni is not None:
        return dni, np.maximum(ghi - dni * np.maximum(frozen(site.plane_terms)[2], 0.0), 0.0)
    dni, dhi = np.empty(ghi.shape), np.empty(ghi.shape)
    _erbs(frozen(ghi), terms, dni, dhi)
    return dni, dhi
