import numpy as np
import pytest

from hresflow.config.optimize import Optimize
from hresflow.search.compare import compare_fronts, compare_runs
from hresflow.search.history import History

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def history(objectives, violation=0.0):
    count = len(objectives)
    objectives = np.array(objectives, dtype=float).reshape(count, -1)
    designs = {"pv.size_kw": np.arange(count) * 10.0, "dispatch.name": np.full(count, "load_following")}
    return History(designs, objectives, np.full((count, 1), violation), np.zeros(count, dtype=int))


def compared(histories, optimize):
    variables = compare_runs(histories, optimize)
    sizes = {}
    for dims, values, _ in variables.values():
        assert all(sizes.setdefault(dim, size) == size for dim, size in zip(dims, values.shape, strict=True))
    return {name: values for name, (_, values, _) in variables.items()}


def test_statistics_of_two_clearly_different_algorithms():
    good = [history([20, best, 30]) for best in (3, 1, 2, 5, 4)]
    poor = [history([best, 20]) for best in (6, 7, 8, 9)] + [history([0, 0], violation=1)]
    out = compared({"good": good, "poor": poor}, Optimize())
    assert out["score"][:, 0].tolist() == [3, 7.5]
    assert (out["best_run"].tolist(), out["worst_run"].tolist()) == ([1, 0], [3, 4])
    assert out["mean_rank"].tolist() == [3, 8]
    assert out["mann_whitney_p"][0, 1] == pytest.approx(2 / 252)  # 2 of the C(10, 5) orders are so extreme
    assert out["kruskal_p"] == pytest.approx(0.00902, abs=1e-5)  # H = 6.818 on one degree of freedom
    assert out["convergence"][0, 0].tolist() == [20, 3, 3]
    assert np.isnan(out["convergence"][1, 4]).all()
    assert out["best_pv_size_kw"][:, 0].tolist() == [10, 0]


def test_normality_tests_tell_a_bell_from_a_tail():
    draws = np.random.default_rng(0).normal(size=40)
    runs = {"bell": [history([1e6 + x]) for x in draws], "tail": [history([np.exp(2 * x)]) for x in draws]}
    out = compared(runs, Optimize())
    assert out["shapiro_p"][0] > 0.05 > 100 * out["shapiro_p"][1]
    assert out["kolmogorov_p"][0] > 0.05 > out["kolmogorov_p"][1]


@pytest.mark.parametrize("seeds", [1, 5])
@pytest.mark.parametrize("violation", [0, 1])
def test_equal_runs_give_no_verdict(seeds, violation):
    runs = [history([[1, 2], [2, 1]], violation)] * seeds
    out = compared({"a": runs, "b": runs}, Optimize(minimize=["npc", "co2_kg"]))
    assert np.isnan([*out["shapiro_p"], out["kruskal_p"]]).all()
    assert (out["mann_whitney_p"] == 1).all()


def test_a_maximised_objective_keeps_its_sign():
    out = compared({"a": [history([-1, -3]), history([-2, -1])]}, Optimize(maximize="roi"))
    assert (out["best"].tolist(), out["best_run"].tolist()) == ([[3, 2]], [0])


def test_fronts_are_judged_in_one_frame():
    inner, outer = [[0, 1], [0.25, 0.25], [1, 0]], [[0, 1], [0.5, 0.5]]
    out = compared(
        {"inner": [history(inner)], "outer": [history(outer)]}, Optimize(minimize=["npc", "co2_kg"])
    )
    np.testing.assert_allclose(out["hypervolume"][:, 0], [0.7725, 0.41])
    np.testing.assert_allclose(out["coverage"], [[1, 1], [1 / 3, 1]])
    fronts = compare_fronts({"inner": np.array(inner), "outer": np.array([*outer, [9, 9]])})
    np.testing.assert_allclose(fronts["hypervolume"][1], [0.7725, 0.41])
    np.testing.assert_allclose(fronts["coverage"][1], out["coverage"])
