"""The grid's prices, in today's money."""

from itertools import combinations, pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from hresflow.config.fields import NonNegative, Number, OneOf, fixed
from hresflow.config.section import Section, UnitName
from hresflow.config.window import MONTHS, WEEKDAYS, Window


class PriceBlock(Section):
    """A price for the first kWh of a month or a year."""

    up_to_kwh: Annotated[Any, fixed(0, above=True)]
    """Where the block ends. Beyond the last block, the plain import price applies."""
    import_price_per_kwh: Number
    """The price within the block."""


def _rising(blocks: tuple[PriceBlock, ...]) -> tuple[PriceBlock, ...]:
    if any(after.up_to_kwh <= before.up_to_kwh for before, after in pairwise(blocks)):
        raise ValueError("needs `up_to_kwh` to rise from each block to the next.")
    return blocks


Blocks = Annotated[tuple[PriceBlock, ...], AfterValidator(_rising)]


class Period(Window):
    """Hours with prices of their own."""

    import_price_per_kwh: Number | None = None
    """Price of a kWh bought in these hours. By default the plain price, with its blocks."""
    export_price_per_kwh: Number | None = None
    """Payment for a kWh sold in these hours. By default the plain one."""
    blocks: Blocks = ()
    """Block prices in these hours."""


class Payment(Section):
    """A feed-in payment for one kind of source."""

    price_per_kwh: NonNegative
    """Payment for each kWh."""
    paid_on: Annotated[Any, OneOf(("generation", "own_use"))] = "generation"
    """Whether all output that isn't spilled is paid for, or only what is used on site."""
    years: Annotated[Any, fixed(1, whole=True)] | None = None
    """How long it is paid. By default, for the whole project."""


class FeedIn(Section):
    """Feed-in payments, which come on top of the export price."""

    pv: Payment | None = None
    """Payment for PV output."""
    wind: Payment | None = None
    """Payment for wind output."""


class Tariff(Section):
    """What the grid charges and pays."""

    import_price_per_kwh: Number = 0.0
    """Price of a kWh bought, outside any period or block."""
    export_price_per_kwh: Number = 0.0
    """Payment for a kWh sold, outside any period. With net metering, for credit left at the year's end."""
    periods: dict[UnitName, Period] = {}  # noqa: RUF012
    """Time-of-use periods, each under a name of your choice. They may not overlap."""
    blocks: Blocks = ()
    """Prices for the first kWh bought, in rising order of `up_to_kwh`."""
    blocks_per: Annotated[Any, OneOf(("month", "year"))] = "month"
    """How often the count of kWh for the blocks starts again."""
    feed_in: FeedIn | None = None
    """Payments for each source's output."""
    demand_charge_per_kw: NonNegative = 0.0
    """Charge in each month for each kW of its highest hourly import."""
    fixed_charge_per_month: NonNegative = 0.0
    """Standing charge."""
    net_metering: bool = False
    """Whether exported kWh cancel imported ones of the same period, with credit kept until December."""

    @model_validator(mode="after")
    def _periods_agree(self) -> Self:
        for (first, one), (second, other) in combinations(self.periods.items(), 2):
            for month, day, hour in np.argwhere(one.mask() & other.mask())[:1]:
                when = f"{hour}:00 on {WEEKDAYS[day].title()}s in {MONTHS[month].title()}"
                raise ValueError(f"has periods `{first}` and `{second}` that both hold {when}. Narrow one.")
        if self.net_metering and any(part.export_price_per_kwh is not None for part in self.periods.values()):
            raise ValueError("can't give a period an export price with `net_metering`. Remove one of them.")
        return self

    @property
    def has_demand_charge(self) -> bool:
        """Whether a bill needs each month's peak."""
        return bool(np.any(self.demand_charge_per_kw != 0))

    def payment(self, kind: str) -> Payment | None:
        """Return the feed-in payment of `pv` or `wind`, if it has one."""
        return getattr(self.feed_in, kind, None)

    @property
    def pays_on_own_use(self) -> bool:
        """Whether a bill needs each source's own use."""
        return any(payment and payment.paid_on == "own_use" for payment in map(self.payment, ("pv", "wind")))
