"""The scaling benchmark runs. Its times are for a quiet machine to judge."""

import json
import subprocess
import sys

import pytest

from tests.clusters.processes import ROOT


@pytest.mark.slow
def test_the_benchmark_runs_at_a_small_size():
    command = [sys.executable, ROOT / "pipelines" / "benchmarks" / "scaling.py", "--small"]
    figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert figures["20_cases"]["tasks"] > 5 * figures["2_cases"]["tasks"] > 0
    assert figures["search"]["scheduler_kb_per_task"] > 0
