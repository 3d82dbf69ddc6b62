"""Sweeps, named cases and tables of cases."""

import pytest

import hresflow
from hresflow.config.cases import find_cases
from tests.config.test_loading import refusal, refusal_of
from tests.studies.samples import diesel_only


def cases_of(**keys):
    return find_cases(hresflow.load_study(diesel_only() | keys))


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ([200, "3e2"], [200, 300]),
        ({"from": 0.1, "to": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"times": [0.8, "110%"]}, [480, 660]),
    ],
)
def test_the_forms_of_a_sweep(given, values):
    cases = cases_of(sweep={"diesel.cost.capital": given})
    assert (cases.axes[0].name, cases.axes[0].labels) == ("diesel_cost_capital", values)
    assert [cases.study(index).diesel.cost.capital for index in cases] == values


def test_cases_cross_with_sweeps_and_components_switch_off():
    named = {"with": None, "without": {"diesel": "off"}}
    cases = cases_of(cases=named, sweep={"diesel.size_kw": [5, 6], "load.constant_kw": [1, 2, 3]})
    assert cases.shape == (2, 2, 3)
    assert cases.study((0, 1, 2)).diesel.size_kw == 6
    assert cases.study((1, 1, 2)).diesel is None
    assert cases.label((1, 0, 2)) == "case=without, diesel_size_kw=5, load_constant_kw=3"


def test_an_item_replaces_the_whole_value():
    cases = cases_of(sweep={"diesel.cost": [{"om_per_year": 3}]})
    assert cases.study((0,)).diesel.cost.capital == 0


def test_a_table_of_cases_from_another_locale_completes_a_study(tmp_path):
    table = "name;load.constant_kw;diesel.size_kw\r\nØrje;1,5;\r\n007;2;{min: 0, max: 5}\r\n;;\r\n"
    (tmp_path / "villages.csv").write_bytes(table.encode("cp1252"))
    (tmp_path / "s.yaml").write_text("diesel: {size_kw: 9}\ncases: villages.csv\n")
    cases = find_cases(hresflow.load_study(tmp_path / "s.yaml"))
    assert cases.axes[0].labels == ["Ørje", "007"]
    assert (cases.study((0,)).load.constant_kw, cases.study((0,)).diesel.size_kw) == (1.5, 9)
    assert cases.study((1,)).diesel.size_kw.max == 5


def test_a_fault_in_a_swept_value_points_at_the_sweep(tmp_path):
    text = "load: {constant_kw: 1}\ndiesel: {size_kw: 1}\n"
    text += "sweep:\n  diesel.size_kw: [1, -2]\n  diesel.min_lod: [0]\n"
    message = refusal_of(tmp_path, text)
    assert "line 4: sweep.diesel.size_kw: must be at least 0, not -2" in message
    assert "line 5: sweep.diesel.min_lod: unknown key. Did you mean 'min_load'?" in message


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([1, 1.0], "each different"),
        (5, "needs a list"),
        ({"from": 0, "to": 1, "step": -1}, "needs a step"),
        ({"from": 0, "to": 1e12, "step": 1}, "limits.cases"),
    ],
)
def test_a_bad_sweep_is_refused(given, words):
    assert words in refusal(diesel_only() | {"sweep": {"diesel.size_kw": given}})


def test_too_many_cases_are_refused_with_the_sizes():
    sweep = {path: list(range(1, 101)) for path in ("seed", "diesel.size_kw", "load.constant_kw")}
    assert "makes 1,000,000 cases. Use fewer, or raise limits.cases (now 10,000)" in refusal(
        diesel_only() | {"sweep": sweep}
    )


@pytest.mark.parametrize("given", [[10, 40], {"times": [0.5, 2]}])
def test_a_value_of_the_baseline_can_be_swept(given):
    sweep = {"economics.baseline.diesel.size_kw": given}
    cases = cases_of(economics={"baseline": {"diesel.size_kw": 20}}, sweep=sweep)
    assert [cases.study(index).economics.baseline["diesel.size_kw"] for index in cases] == [10, 40]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("case,load.constant_kw\na,5\nb,six\n", "v.csv, line 3: load.constant_kw: needs a number"),
        ("village,load.constant_kw\na,5\n", "v.csv, line 1: 'village' is no dotted path"),
    ],
)
def test_a_fault_in_a_table_points_at_its_row(tmp_path, table, words):
    (tmp_path / "v.csv").write_text(table)
    assert words in refusal_of(tmp_path, "load: {constant_kw: 1}\ncases: v.csv\n")


def test_setting_a_swept_path_is_not_ignored():
    study = diesel_only() | {"sweep": {"diesel.size_kw": [1, 2]}}
    assert "the study sweeps it" in refusal(study, {"diesel.size_kw": 3})
