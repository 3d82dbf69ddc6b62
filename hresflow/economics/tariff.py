"""The grid's bill, from the energy of each month and price period."""

from typing import Any

import numpy as np

from hresflow.config.tariff import Period, PriceBlock, Tariff
from hresflow.economics.money import Totals, last_axis, total

# Hours of a Monday that say which period takes over another's credit when the season changes.
TELLING_HOURS = (0, 5, 11, 17)


def _periods(tariff: Tariff) -> list[Period]:
    """Return the named periods in an order that doesn't depend on how the study was written."""
    return [tariff.periods[name] for name in sorted(tariff.periods)]


def period_table(tariff: Tariff) -> np.ndarray:
    """Return the price period of each (month, weekday, hour): 0, or the named ones from 1 on."""
    table = np.zeros((12, 7, 24), dtype=np.int64)
    for number, period in enumerate(_periods(tariff), start=1):
        table[period.mask()] = number
    return table


def period_prices(tariff: Tariff) -> tuple[list[Any], list[Any]]:
    """Return what a further kWh costs, and what one earns, in each period."""
    buying = _prices(tariff, "import_price_per_kwh")
    return buying, buying if tariff.net_metering else _prices(tariff, "export_price_per_kwh")


def _prices(tariff: Tariff, key: str) -> list[Any]:
    own = [getattr(period, key) for period in _periods(tariff)]
    return [getattr(tariff, key) if price is None else price for price in [None, *own]]


def _blocks(tariff: Tariff) -> list[tuple[PriceBlock, ...]]:
    own = [
        period.blocks or (tariff.blocks if period.import_price_per_kwh is None else ())
        for period in _periods(tariff)
    ]
    return [tariff.blocks, *own]


def monthly_bill(tariff: Tariff, totals: Totals) -> dict[str, np.ndarray]:
    """Return each part of a bound tariff's bill, along a last axis of months. Income is negative."""
    bought, sold = totals["grid.import_kwh"], totals["grid.export_kwh"]
    if tariff.net_metering:
        income = last_axis(tariff.export_price_per_kwh * _surplus_kwh(sold - bought)) * (np.arange(12) == 11)
        bought = _netted(bought - sold, period_table(tariff))
    else:
        prices = _prices(tariff, "export_price_per_kwh")
        income = sum(last_axis(price) * sold[..., period] for period, price in enumerate(prices))
    bill = {"grid_import": _energy_charge(tariff, bought), "grid_export": -income}
    if tariff.has_demand_charge:
        bill["demand_charge"] = last_axis(tariff.demand_charge_per_kw) * totals["grid.peak_kw"]
    if np.any(tariff.fixed_charge_per_month):
        bill["fixed_charge"] = last_axis(tariff.fixed_charge_per_month) * np.ones(12)
    return bill


def _energy_charge(tariff: Tariff, bought: np.ndarray) -> Any:
    """Price each period's kWh. Blocks count all periods' kWh together, and each period has its share."""
    charge: Any = 0.0
    periods = zip(_prices(tariff, "import_price_per_kwh"), _blocks(tariff), strict=True)
    for period, (plain_price, blocks) in enumerate(periods):
        price, share_below = last_axis(plain_price), 0.0
        for block in blocks:
            share = _share_below(total(bought), block.up_to_kwh, tariff.blocks_per)
            price = price + last_axis(block.import_price_per_kwh - plain_price) * (share - share_below)
            share_below = share
        charge = charge + price * bought[..., period]
    return charge


def _share_below(monthly_kwh: np.ndarray, limit_kwh: float, per: str) -> Any:
    """Return the share of each month's kWh that is bought before the count reaches a limit."""
    before = np.cumsum(monthly_kwh, axis=-1) - monthly_kwh if per == "year" else 0.0
    return np.clip(limit_kwh - before, 0.0, monthly_kwh) / np.where(monthly_kwh > 0, monthly_kwh, 1.0)


def _netted(net_kwh: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return the kWh to pay for in each month and period, with each one's credit carried forward."""
    owed = np.array(net_kwh, dtype=float)
    for month in range(11):
        for period in np.unique(table[month]):
            owed[..., month + 1, _heir(table, month, period)] += np.minimum(owed[..., month, period], 0.0)
    return np.maximum(owed, 0.0)


def _surplus_kwh(net_sold_kwh: np.ndarray) -> Any:
    """Return the credit that is paid out in December: only what is left with all periods taken together."""
    surplus = 0.0
    for month in range(12):
        surplus = np.maximum(surplus + total(net_sold_kwh[..., month, :]), 0.0)
    return surplus


def _heir(table: np.ndarray, month: int, period: int) -> int:
    """Return the period of the next month that holds the same time of day, as SAM carries credit over."""
    now, then = table[month].ravel(), table[month + 1].ravel()
    return next(int(then[hour]) for hour in (*TELLING_HOURS, *range(len(now))) if now[hour] == period)
