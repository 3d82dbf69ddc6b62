"""The study file: what it accepts, and what it says when it refuses."""

import numpy as np
import pytest
import yaml

import hresflow
from hresflow.config import paths
from hresflow.config.numbers import Decision
from tests.studies.samples import diesel_only, island

PLAIN = """\
name: Île
load:
  constant_kw: 1e1
battery:
  size_kwh: {min: 0, max: 1e3, step: 10}
  min_soc: 5%
"""


def load(tmp_path, text, name="study.yaml", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return hresflow.load_study(tmp_path / name)


def refusal(source, overrides=None):
    with pytest.raises(hresflow.InputError) as caught:
        hresflow.load_study(source, overrides)
    return str(caught.value)


def refusal_of(tmp_path, content):
    (tmp_path / "study.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return refusal(tmp_path / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_resaved_file_reads_the_same(tmp_path, encoding, newline):
    study = load(tmp_path, PLAIN.replace("\n", newline), "mon île.yaml", encoding)
    assert (study.name, study.load.constant_kw, study.battery.min_soc) == ("Île", 10, 0.05)
    assert study.battery.size_kwh == Decision(0, 1000, 10)


def test_all_faults_come_in_one_message_with_their_lines(tmp_path):
    text = "load: {file: gone.csv}\nbatery: {}\n"
    text += "diesel:\n  size_kw: -5\n  min_load: 30\n  size_kw: -6\nseed: {min: 1, max: 2}\n"
    lines = refusal_of(tmp_path, text).splitlines()
    expected = [
        "line 1: load.file: there is no file 'gone.csv'",
        "line 2: batery: unknown key. Did you mean 'battery'?",
        "line 5: diesel.min_load: must be at least 0 and at most 1, not 30. For a percentage, write 30%.",
        "line 6: diesel.size_kw: is written twice, first on line 4",
        "line 6: diesel.size_kw: must be at least 0, not -6",
        "line 7: seed: can't be a decision",
    ]
    assert len(lines) == len(expected)
    for line, words in zip(lines, expected, strict=True):
        assert f"study.yaml, {words}" in line


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([10, 20], "use `choices` or `sweep`"),
        ("10 kW", "needs a number"),
        ("1,5", "decimal point"),
        (True, "needs a number"),
        (float("nan"), "finite"),
        ({"min": 5, "max": 1}, "Swap them"),
        ({"min": 0}, "needs `min` and `max`"),
        ({"min": 0, "maxx": 3}, "Did you mean 'max'?"),
        ({"min": 0, "max": 3, "step": 0}, "step must be above 0"),
        ({"choices": []}, "one or more"),
        ({"normal": {"mean": 5}}, "write it as {normal: {mean: ..., sd: ...}}"),
        ({"normal": {"mean": 5, "sd": -1}}, "sd must be at least 0"),
        ({"triangular": {"min": 1, "mode": 5, "max": 2}}, "min ≤ mode ≤ max"),
    ],
)
def test_a_bad_number_is_named_with_its_cure(value, words):
    message = refusal(diesel_only({"diesel.size_kw": value}))
    assert "diesel.size_kw: " in message
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is not a study"),
        (b"- 1\n- 2\n", "is not a study"),
        (b"\x89PNG\0\0", "is not text"),
        (b"load:\n\tconstant_kw: 1\n", "line 2: is not valid YAML"),
        (b"load: {constant_kw: 1\n", "is not valid YAML"),
        (b"load: &a [*a]\n", "expands to more than"),
        (b"a: " + b"[" * 5000, "YAML"),
        (b"#" * 3_000_000, "larger than 2 MB"),
    ],
    ids=range(8),
)
def test_what_is_no_study_is_refused(tmp_path, content, words):
    assert words in refusal_of(tmp_path, content)


def test_aliases_work_but_cannot_explode(tmp_path):
    text = "load: {constant_kw: 1}\ndiesel:\n  units:\n"
    text += "    a: &unit {size_kw: 5, min_load: 0.2}\n    b: {<<: *unit, size_kw: 7}\n"
    second = load(tmp_path, text).units("diesel")["diesel.units.b"]
    assert (second.size_kw, second.min_load) == (7, 0.2)
    rows = [f"k{at}: &k{at} [{', '.join([f'*k{at - 1}' if at else '1'] * 10)}]" for at in range(9)]
    assert "expands to more than" in refusal_of(tmp_path, "\n".join(rows))


def test_a_clock_time_is_not_read_as_a_number(tmp_path):
    study = load(tmp_path, "load: {constant_kw: 1}\nsite: {timezone: +5:30}\nname: no\n")
    assert study.site == hresflow.load_study({"load": {"constant_kw": 1}, "site": {"timezone": 5.5}}).site
    assert study.name == "no"


def test_a_file_and_a_dict_give_the_same_study(tmp_path):
    assert load(tmp_path, yaml.safe_dump(island())).model_dump() == hresflow.load_study(island()).model_dump()


def test_the_kinds_of_number_are_found_by_path():
    study = hresflow.load_study(island(), {"wind.hub_height_m": {"choices": [30, 18]}})
    found = paths.decisions(study)
    assert list(found) == [
        "pv.size_kw",
        "wind.count",
        "wind.hub_height_m",
        "battery.size_kwh",
        "diesel.size_kw",
    ]
    assert found["wind.count"].levels().tolist() == list(range(9))
    assert found["wind.hub_height_m"].levels().tolist() == [18, 30]
    assert list(paths.distributions(study)) == ["diesel.fuel_price_per_l"]


def draws(path, law):
    found = paths.distributions(hresflow.load_study(diesel_only({path: law})))[path]
    return found.quantile((np.arange(100_000) + 0.5) / 100_000)


def test_lognormal_takes_the_values_own_mean_and_sd():
    values = draws("diesel.fuel_price_per_l", {"lognormal": {"mean": 2, "sd": 0.5}})
    assert (values.mean(), values.std()) == pytest.approx((2, 0.5), rel=1e-3)


def test_a_distribution_is_cut_to_its_keys_range():
    values = draws("diesel.min_load", {"normal": {"mean": 0, "sd": 0.1}})
    assert values.min() > 0
    assert values.mean() == pytest.approx(0.1 * np.sqrt(2 / np.pi), rel=1e-3)  # the half-normal law
