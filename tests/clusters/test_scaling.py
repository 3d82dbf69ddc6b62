"""The scaling benchmark runs, and counts as it says. Its times are for a quiet machine to judge."""

import importlib
import subprocess
import sys
from collections import Counter

import pytest

from tests.clusters.processes import ROOT

BENCHMARKS = ROOT / "pipelines" / "benchmarks"


def test_a_coordinating_task_counts_as_driver_and_idling_as_nothing(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    scaling = importlib.import_module("scaling")

    def shares(task_cpu):
        tasks = Counter(task_cpu.keys())
        spent = scaling.measured.Spent(100, 3, 5, 90, 0, tasks, Counter(task_cpu), Counter())
        return scaling.shares(spent, idle=(0.01, 0.02)).tolist()

    assert shares({"run-cases": 80}) == [80, 2, 3]
    assert shares({"run-cases": 80, "coordinate-case": 7}) == [80, 12, 3]


@pytest.mark.slow
def test_the_benchmark_runs_at_a_small_size():
    command = [
        sys.executable,
        BENCHMARKS / "scaling.py",
        "small_searches",
        "rehearsal",
        "--scale=0.01",
        "--cases=8",
    ]
    lines = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout.splitlines()
    rows = (line.strip("| ").split(" | ") for line in lines if line.startswith("|"))
    figures = {what: float(value.replace(",", "")) for what, value in rows}
    assert figures["more CPU-seconds on the workers"] > 0
    assert 0 < figures["share of the threads' time in cases"] < figures["share in any task"] < 1
