"""The kinds of entry in a project's accounts. A cost is positive and an income negative.

Each has a present value, and a flow in today's money along a last axis of years, from 0 to the last.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hresflow.economics.life import Life
from hresflow.economics.money import ByYear, each_year, growth, last_axis, weighted


@dataclass(frozen=True)
class Purchase:
    """Paid at the project's start."""

    path: str
    kind: str
    amount: Any
    life: Life | None = None

    def present(self, rate: Any, years: int) -> Any:
        return self.amount

    def flow(self, years: int) -> np.ndarray:
        return last_axis(self.amount) * (np.arange(years + 1) == 0)


@dataclass(frozen=True)
class Yearly:
    """Paid at the end of each year, at a price that has escalated for as many years."""

    path: str
    kind: str
    amounts: ByYear
    escalation: Any = 0.0
    last_year: int | None = None

    def present(self, rate: Any, years: int) -> Any:
        return weighted(self.amounts, self._prices(years) / growth(rate, years))

    def flow(self, years: int) -> np.ndarray:
        return _after_start(each_year(self.amounts, years) * self._prices(years))

    def _prices(self, years: int) -> np.ndarray:
        return growth(self.escalation, years) * (np.arange(years) < (self.last_year or years))


@dataclass(frozen=True)
class Replacements:
    """Paid at the moment when a life ends. The flow shows each in the year that holds that moment."""

    path: str
    kind: str
    price: Any
    life: Life

    def present(self, rate: Any, years: int) -> Any:
        return self.price * self.life.whole.worth

    def flow(self, years: int) -> np.ndarray:
        counts = np.stack(np.broadcast_arrays(*(step.count for step in self.life.steps)), axis=-1)
        return _after_start(last_axis(self.price) * counts)


@dataclass(frozen=True)
class Closing:
    """Paid at the project's end."""

    path: str
    kind: str
    amount: Any

    def present(self, rate: Any, years: int) -> Any:
        return self.amount / growth(rate, years)[..., -1]

    def flow(self, years: int) -> np.ndarray:
        return last_axis(self.amount) * (np.arange(years + 1) == years)


Item = Purchase | Yearly | Replacements | Closing


def _after_start(flows: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros((*flows.shape[:-1], 1)), flows], axis=-1)
