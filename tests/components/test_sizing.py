import math

import numpy as np
import pytest

from hresflow.components import sizing
from hresflow.components.battery import Battery
from hresflow.config.numbers import Decision

DAY = np.array([4.0] * 18 + [16.0] * 6)  # its mean is 7 kW
LOAD = np.concatenate([np.tile(DAY / 2, 364), DAY])


@pytest.mark.parametrize(
    ("days", "margin", "printed"),
    [(1, 0.2, 146), (3, 0.2, 438), (10, 0.2, 1460), (1, 1, 244), (10, 1, 2432), (3, 2, 1096), (10, 2, 3648)],
)
def test_autonomy_gives_the_batteries_of_maheris_table_4(days, margin, printed):
    delivered = sizing.autonomy_kwh(np.full(8760, 116.72 / 24), days, margin)
    assert abs(math.ceil(delivered / (0.024 * 40)) - printed) <= 1


def test_diesel_and_battery_from_the_worst_day():
    assert sizing.peak_load_kw(LOAD, 0.25) == 20
    assert sizing.worst_day_kw(LOAD, 1) == 14
    assert sizing.worst_day_kwh(LOAD, 7) == sizing.worst_day_kwh(np.tile(np.roll(DAY, 3), 2), 7) == 6 * 9
    assert sizing.worst_day_kwh(LOAD, 16) == 0
    assert Battery(size_kwh=75, min_soc=0.1, discharge_efficiency=0.8).firm_supply == pytest.approx(54)


def test_peak_shortage_of_several_designs():
    renewable = np.array([[0.0], [10.0], [20.0]]) * np.ones(8760)
    assert sizing.peak_shortage_kwh(LOAD, renewable, np.arange(8760) % 24 >= 20).tolist() == [64, 24, 0]


@pytest.mark.parametrize(
    ("decision", "sizes"),
    [
        (Decision(4.0, 20.0), [0, 4, 10, 12.5, 31]),
        (Decision(0.0, 20.0, 5.0), [0, 5, 10, 15, 35]),
        (Decision(choices=(0.0, 10.0, 20.0)), [0, 10, 10, 20, 31]),
    ],
)
def test_a_rule_takes_the_next_size_on_offer(decision, sizes):
    assert sizing.next_size(np.array([0, 1, 10, 12.5, 31]), decision).tolist() == sizes


def test_a_source_is_bounded_by_its_poorest_month():
    output = np.full((1, 8760), 0.2)
    output[:, : 31 * 24] = 100 * 0.12 / 1000 * 5  # 5 m² at 12% under 100 W/m²
    assert 5 * sizing.source_multiple(LOAD, output) == pytest.approx(7000 / (100 * 0.12))  # Maheri eq. 41
    output[:, : 31 * 24] = 0
    assert sizing.source_multiple(LOAD, output) == pytest.approx(70 / output.mean())
    assert sizing.source_multiple(LOAD, 0 * output) == 0
    assert [sizing.rounded_up(value) for value in (0, 0.0123, 1.1, 583.3, 990.1)] == [
        0,
        0.013,
        1.1,
        590,
        1000,
    ]
