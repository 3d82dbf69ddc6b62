"""A source of one's own: a kite, with a power curve that no built-in turbine has."""

import numpy as np

from hresflow.components.output import OutputModel, need
from hresflow.components.roles import Source
from hresflow.config.fields import Positive, Size


class Kite(Source):
    """A kite on a winch. Costs are per kW."""

    key, about = "kite", "A kite, or several under `units`."

    size_kw: Size
    """Rated power."""
    full_m_s: Positive = 12.0
    """The wind speed at which it reaches that."""

    def output_model(self, path, inputs):
        need(inputs.record, "wind_m_s", path, "remove the kite")
        return KiteCurve(variables=("wind_m_s",))


class KiteCurve(OutputModel):
    def series(self, unit, prepared, rows):
        (wind_m_s,) = prepared.arrays
        return np.minimum(wind_m_s[rows] / np.reshape(unit.full_m_s, (-1, 1)), 1.0) ** 3
