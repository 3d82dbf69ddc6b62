"""Dispatch rules of one's own: one that is compiled into the steps, and one that plans ahead."""

import numpy as np

from hresflow.config.fields import NonNegative
from hresflow.dispatch.bus import Now, load_kw
from hresflow.dispatch.plan import Phase
from hresflow.dispatch.rules import DispatchRule
from hresflow.dispatch.series import Series
from hresflow.dispatch.state import State
from hresflow.jit import over_lanes


class Threshold(State):
    kw: float
    applies: float


@over_lanes
def keep_below(bus, threshold, now):
    keeps = 1.0 if load_kw(bus, now) <= threshold.kw else 0.0
    bus.orders.keeps_all = keeps if threshold.applies else bus.orders.keeps_all


class AboveThreshold(DispatchRule):
    key, needs_grid = "above_threshold", True

    threshold_kw: NonNegative = 0.0
    """With above_threshold: the load up to which the grid serves before the stores."""

    def add_to(self, plan, follows, series):
        plan.use(keeps=True)
        threshold = plan.add(Threshold, kw=self.threshold_kw, applies=follows)
        plan.add_stage(Phase.PREPARE, keep_below, plan.bus, threshold, Now)


class DailyPeak(DispatchRule):
    key, needs_grid = "daily_peak", True

    def add_to(self, plan, follows, series):
        plan.use(keeps=True)

    def run(self, plan):
        days_kw = plan.values_of(plan.bus.load).reshape(-1, 365, plan.axis.steps_per_day)
        off_peak = (days_kw < days_kw.max(axis=-1, keepdims=True)).reshape(len(days_kw), -1)
        plan.feed(
            plan.bus.orders.keeps_all, Series.of(off_peak, np.arange(len(off_peak)).reshape(plan.shape))
        )
        return super().run(plan)


class KeepWhenCheap(DispatchRule):
    key, needs_grid = "keep_when_cheap", True

    def add_to(self, plan, follows, series):
        plan.use(keeps=True)

    def steer(self, plan, follows, study):
        is_cheap = study.grid.import_price_per_kwh < 0.1
        for store in plan.stores:
            plan.set(store.kept_level, np.where(follows & is_cheap, plan.settings[store.ceiling], 0.0))
