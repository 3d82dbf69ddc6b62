"""A cost and a metric of one's own."""

from hresflow.components.base import Component
from hresflow.components.labels import Metric
from hresflow.config.fields import NonNegative
from hresflow.economics.items import Yearly


class Penalty(Component):
    """What the operator pays for each hour of blackout."""

    key, about = "penalty", "A penalty for blackouts."

    per_hour: NonNegative
    """Its amount."""

    def running_costs(self, path, study, totals):
        yield Yearly(
            path, "penalty", {year: self.per_hour * it["blackout_hours"] for year, it in totals.items()}
        )

    @classmethod
    def metrics(cls, study):
        return {
            "lit_hours": Metric("h", "Hours with power", lambda totals, _: 8760 - totals["blackout_hours"])
        }
