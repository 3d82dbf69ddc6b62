import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hresflow.config.numbers import Decision
from hresflow.errors import InputError
from hresflow.search.space import Space

POSITIONS = np.linspace(0, 1, 501)[:, None]


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e9), st.booleans())
def test_a_range_reaches_both_bounds_and_finds_its_designs_again(low, span, or_zero):
    decision = Decision(low, low + span, or_zero=or_zero and low > 0)
    space = Space({"x": decision})
    cells = space.cells(POSITIONS)
    values = space.designs(cells)["x"]
    assert values[0] == (0 if decision.or_zero else low)
    assert low in values
    assert values[-1] == decision.max
    assert np.all(np.diff(values) >= 0)
    np.testing.assert_array_equal(space.cells(space.positions(cells)), cells)
    np.testing.assert_allclose(space.designs(space.locate({"x": values}))["x"], values, atol=2e-7 * span)


@pytest.mark.parametrize(
    ("decision", "levels"),
    [
        (Decision(0.0, 0.35, 0.1), [0, 0.1, 0.2, 0.3]),
        (Decision(4.0, 6.0, 1.0, or_zero=True), [0, 4, 5, 6]),
        (Decision(4.0, 4.0, or_zero=True), [0, 4]),
        (Decision(choices=("b", "a")), ["b", "a"]),
    ],
)
def test_levels_are_equally_likely(decision, levels):
    space = Space({"x": decision})
    values = space.designs(space.cells(POSITIONS))["x"]
    assert list(dict.fromkeys(values.tolist())) == levels
    assert np.ptp(np.unique(values, return_counts=True)[1]) <= 1
    assert space.locate({"x": np.array(levels)}).ravel().tolist() == list(range(len(levels)))


def test_neighbours_are_new_and_near():
    space = Space({"x": Decision(0.0, 100.0), "n": Decision(0.0, 50.0, 1.0), "fixed": Decision(2.0, 2.0)})
    design = {"x": np.array([50.0]), "n": np.array([20.0]), "fixed": np.array([2.0])}
    near = space.neighbours(design, 40, np.random.default_rng(0), widest=0.02)
    points = set(zip(near["x"], near["n"], strict=True))
    assert len(points - {(50, 20)}) == 40
    assert all(abs(x - 50) < 10 and n in range(15, 26) for x, n in points)


def test_unresolved_bounds_are_refused():
    with pytest.raises(InputError, match="auto"):
        Space({"x": Decision(auto=True)})
