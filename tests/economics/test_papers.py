"""The costs that three papers print, from the study files in configs/papers."""

from pathlib import Path

import pytest

import hresflow
from hresflow.config.cases import find_cases
from tests.economics.systems import metrics_of

FOLDER = Path(__file__).parents[2] / "configs" / "papers"
MAHERI = [289_500, 364_860, 599_730, 311_540, 429_110, 836_400, 339_940, 515_000, 1_124_750, 271_810]
SINGH = [2_921_661, 897_451, 920_091, 885_803, 810_460, 772_575, 768_950]
HOSSAIN = [37_943.70, 37_997.40, 38_429.70, 35_693.77, 33_815.25, 33_980.08]
PRINTED = {
    "maheri": ("npc", pytest.approx(MAHERI, rel=1e-4)),
    "singh": ("annual_cost_own_life", pytest.approx(SINGH, rel=2e-3)),
    "hossain": ("npc", pytest.approx(HOSSAIN, abs=0.02)),
}


@pytest.mark.parametrize("author", PRINTED)
def test_the_cost_model_gives_the_printed_table(author):
    metric, printed = PRINTED[author]
    cases = find_cases(hresflow.load_study(FOLDER / f"{author}_costs.yaml"))
    assert [metrics_of(cases.study(index))[metric] for index in cases] == printed


@pytest.mark.slow
@pytest.mark.parametrize("author", PRINTED)
def test_a_whole_run_gives_the_printed_table(author, tmp_path):
    metric, printed = PRINTED[author]
    results = hresflow.run(
        FOLDER / f"{author}_costs.yaml", out=tmp_path / "costs.zarr", workers=1, progress=False
    )
    assert list(results["designs"][metric].sel(statistic="mean").isel(design=0).to_numpy()) == printed
