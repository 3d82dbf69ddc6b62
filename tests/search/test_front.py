import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hresflow.search import quality
from hresflow.search.front import knee, non_dominated, thin

X = np.linspace(0, 1, 101)


@given(st.integers(0, 40), st.integers(1, 3), st.integers(0, 99))
def test_non_dominated_equals_its_definition(count, objectives, seed):
    values = np.random.default_rng(seed).integers(0, 5, (count, objectives)).astype(float)
    beaten = [any((other <= point).all() and (other < point).any() for other in values) for point in values]
    assert (~non_dominated(values)).tolist() == beaten


def test_the_knee_is_the_corner_whatever_the_units():
    corner = np.column_stack([X * 1e6, np.maximum(1 - 4 * X, 0.25 * (1 - X))])
    assert knee(corner) == 20
    assert knee(corner[:1]) == 0


@pytest.mark.parametrize("power", [1, 1.5])
def test_a_front_without_a_bulge_gives_its_middle(power):
    assert knee(np.column_stack([X, 1 - X]) ** (1 / power)) == 50


def test_thin_keeps_the_ends_and_spreads():
    line = np.column_stack([X, 1 - X])[::-1]
    assert line[thin(line, 5), 0].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert line[thin(line, 1), 0].tolist() == [0]
    assert len(set(thin(np.ones((9, 2)), 4))) == 4
    assert len(thin(line, 500)) == 101


def test_quality_by_hand():
    front, frame = np.array([[0, 4], [1, 1], [4, 0.0]]), np.array([[0, 0], [4, 4.0]])
    assert quality.hypervolume(front, frame) == pytest.approx(0.25 * 0.1 + 0.75 * 0.85 + 0.1 * 1.1)
    assert quality.hypervolume(front + 9, frame) == quality.hypervolume(front[:0], frame) == 0
    assert quality.spacing(front, frame) == 0
    assert quality.spacing(np.array([[0, 4], [1, 3], [4, 0.0]]), frame) == pytest.approx(np.sqrt(1 / 3))
    assert quality.diversification(front, frame) == pytest.approx(np.sqrt(2))
    other = np.array([[1, 1], [2, 2], [0.5, 2], [5, 0]])
    assert (quality.coverage(front, other), quality.coverage(other, front)) == (0.75, 1 / 3)
