"""Wind turbines of one model: how many or how large, how high, and in what air."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from hresflow.config.fields import Count, Efficiency, NonNegative, OneOf, Rule, Size
from hresflow.config.later import Later
from hresflow.config.turbine import GENERIC, Turbine
from hresflow.config.unit import Cost, Unit

ROTOR_KEYS = ("rotor_radius_m", "swept_area_m2")
AIR_KEYS = ("shear_exponent", "roughness_m", "air_density_kg_m3")
TIP_CLEARANCE_M = 8.0


class WindCost(Cost):
    """Prices per turbine, or per m² of swept area where the rotor is sized."""

    tower_per_m: NonNegative = 0.0
    """Price of each metre of each turbine's hub height. It is part of the purchase price."""


class Wind(Unit):
    """Wind turbines of one model."""

    count: Count | None = None
    """Number of turbines. By default 1 where the rotor is sized."""
    rotor_radius_m: Size | None = None
    """Size as the radius of each rotor, for a turbine given by its power coefficient."""
    swept_area_m2: Size | None = None
    """Size as the area of each rotor, for a turbine given by its power coefficient."""
    turbine: Turbine | None = None
    """The power curve: its keys, a file or a name."""
    profile: str | None = None
    """A file of hourly output per turbine, in place of `turbine`."""
    hub_height_m: Annotated[Any, Rule(2, 300)] | None = None
    """Hub height. By default it follows a sized rotor, is a generic turbine's own, or is the record's."""
    tip_clearance_m: Annotated[Any, Rule(2, 200)] | None = None
    """Least gap between blade and ground where the hub follows the rotor. By default 8."""
    shear_exponent: Annotated[Any, Rule(0, 1)] | None = None
    """Exponent of the power law that lifts the wind to the hub. By default 1/7."""
    roughness_m: Annotated[Any, Rule(0, 2, above=True, below=True)] | None = None
    """Roughness length of the ground. Giving it selects the logarithmic law."""
    air_density_kg_m3: Annotated[Any, Rule(0.4, 2)] | None = None
    """Density of the air. By default 1.225, at which power curves are stated."""
    air_density_from_site: bool = False
    """Whether to find each hour's density from its temperature and the site's altitude."""
    derating: Efficiency = 1.0
    """Share of the output that is left after drive train, wakes and wiring."""
    output_scale: NonNegative = 1.0
    """Factor on the output. Make it uncertain to allow for error in the curve or the power coefficient."""
    bus: Annotated[Any, OneOf(("ac", "dc"))] = "ac"
    """The side of the converter that they feed."""
    off_site: Annotated[Any, Later("off_site", "OffSite")] | None = None
    """Puts them on rented land elsewhere, from where they sell all that they make."""
    cost: WindCost | None = None
    """Prices and life. A component without them is free."""

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        self.exactly_one("turbine", "profile")
        if self.sized_by_rotor:
            self.exactly_one(*ROTOR_KEYS)
            return self
        self.refuse((*ROTOR_KEYS, "tip_clearance_m"), "unless the turbine is given by `cp` or `cp_fit`")
        if self.count is None:
            raise ValueError("needs `count`, the number of turbines.")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.profile is not None:
            self.refuse(AIR_KEYS, "with `profile`, which takes the place of a model")
            if self.air_density_from_site:
                raise ValueError("can't use `air_density_from_site` with `profile`. Remove it.")
        if self.roughness_m is not None:
            self.refuse(["shear_exponent"], "with `roughness_m`, which selects the logarithmic law")
        if self.air_density_from_site:
            self.refuse(["air_density_kg_m3"], "with `air_density_from_site`")
        if self.hub_height_m is not None:
            self.refuse(["tip_clearance_m"], "with `hub_height_m`")
        elif self.cost and self.cost.tower_per_m and not self.sized_by_rotor and self.hub_m is None:
            raise ValueError("needs `hub_height_m` to price the tower.")
        return self

    @property
    def sized_by_rotor(self) -> bool:
        """Whether the turbine is a power coefficient, so that its rotor has a size of its own."""
        return self.turbine is not None and self.turbine.form in ("cp", "fitted")

    @property
    def size_key(self) -> str:
        """The key that holds the size."""
        return self.exactly_one(*ROTOR_KEYS) if self.sized_by_rotor else "count"

    @property
    def rotor_m2(self) -> Any:
        """The area of one sized rotor."""
        return self.swept_area_m2 if self.rotor_radius_m is None else math.pi * self.rotor_radius_m**2

    @property
    def turbines(self) -> Any:
        """The number of turbines. A rotor of no size is none."""
        count = 1 if self.count is None else self.count
        return count * (self.rotor_m2 > 0) if self.sized_by_rotor else count

    @property
    def size(self) -> Any:
        """The number of turbines, or their whole swept area where the rotor is sized."""
        return self.turbines * self.rotor_m2 if self.sized_by_rotor else self.count

    @property
    def hub_m(self) -> Any:
        """The hub height (Maheri 2014, eq. 16, where it follows the rotor), or None for the record's."""
        if self.hub_height_m is not None or self.turbine is None:
            return self.hub_height_m
        if self.sized_by_rotor:
            radius_m = np.sqrt(self.rotor_m2 / math.pi)
            clearance_m = TIP_CLEARANCE_M if self.tip_clearance_m is None else self.tip_clearance_m
            return np.maximum(clearance_m + radius_m, 2 * radius_m)
        return GENERIC[self.turbine.name][-1] if self.turbine.name else None

    @property
    def price(self) -> Any:
        """The purchase price of turbines and towers."""
        if self.cost is None or not np.any(self.cost.tower_per_m):
            return super().price
        return super().price + self.cost.tower_per_m * self.hub_m * self.turbines
