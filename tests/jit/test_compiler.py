"""Plain loops in place of numba's private parts, and a cache that is shared, full or damaged."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

EVERY_STAGE = """
import hashlib
from hresflow.jit import compiler
from tests.building.test_balances import random_building
from tests.simulation.support import metrics_of
from tests.simulation.test_combinations import SWITCHES, random_system
systems = [random_system(on, "cycle_charging", 1) for on in (SWITCHES, ["battery", "diesel"])]
tables = [metrics_of(system, numbers=range(3)) for system in [*systems, random_building(1)[0]]]
digits = b"".join(values.tobytes() for table in tables for values in table.values())
print(compiler.has_vector_loops(), hashlib.sha256(digits).hexdigest())
"""
ONE_STAGE = """
from hresflow.dispatch import lanes, plan
from hresflow.jit import compiler
year = plan.KernelPlan((1, 1))
year.set(year.bus.load, 2.0)
print(compiler.has_vector_loops(), lanes.run(year).bus.shortfall.unmet.item())
"""
SMALL = """
import numpy as np
from hresflow.components.sunlight import _erbs
dni, dhi = np.zeros((2, 1, 1))
_erbs(np.full((1, 1), 900.0), np.array([[0.001], [1.0]]), dni, dhi)
print(dhi.item())
"""
NEWER_NUMBA = "import numba\nnumba.__version__ = '0.99.0'\n"
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
"""


def python(code, **settings):
    settings = {
        name: value for name, value in os.environ.items() if name != "HRESFLOW_PLAIN_LOOPS"
    } | settings
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=ROOT, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.mark.slow
def test_plain_loops_give_the_same_digits():
    (fast, digits), (plain, plain_digits) = (
        python(EVERY_STAGE)[0],
        python(EVERY_STAGE, HRESFLOW_PLAIN_LOOPS="1")[0],
    )
    assert (fast, plain) == ("True", "False") and digits == plain_digits


@pytest.mark.slow
@pytest.mark.parametrize("breakage", ["", "import llvmlite.ir\ndel llvmlite.ir.CallInstr\n"])
def test_an_untested_numba_is_tried_first(breakage):
    printed, said = python(NEWER_NUMBA + breakage + ONE_STAGE)
    assert printed == [str(not breakage), "17520.0"]
    assert ("Results are the same, but slower" in said) == bool(breakage)


@pytest.mark.slow
def test_unlike_processors_share_no_cached_file(tmp_path):
    python(SMALL, NUMBA_CACHE_DIR=str(tmp_path))
    own = {file: file.read_bytes() for file in tmp_path.rglob("*.nb?")}
    python(SMALL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic")
    assert len(own) == 2 and len(list(tmp_path.rglob("*.nb?"))) == 4
    assert own == {file: file.read_bytes() for file in own}


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_cache_that_is_full_or_cut_short_is_done_without(tmp_path):
    cache, answers = {"NUMBA_CACHE_DIR": str(tmp_path)}, ["148.5", "True", "17520.0"]
    assert python(FULL_DISK + SMALL + ONE_STAGE, **cache)[0] == answers
    assert not list(tmp_path.rglob("*.nbc"))
    python(SMALL + ONE_STAGE, **cache)
    for file in list(tmp_path.rglob("*.nbc")):
        file.write_bytes(file.read_bytes()[:100])
    assert python(SMALL + ONE_STAGE, **cache)[0] == answers


def test_a_change_in_a_helper_changes_the_cached_name():
    from hresflow import jit
    from hresflow.jit import compiler

    def name(factor):
        space = {"inlined": jit.inlined, "__name__": __name__}
        exec(f"@inlined\ndef helper(x): return {factor} * x\ndef outer(x): return helper(x)", space)
        return compiler._prepared(space["outer"]).__qualname__

    assert name(2) == name(2) != name(3)


def test_loading_a_study_imports_no_numba():
    code = "import sys, hresflow\nhresflow.load_study('configs/building.yaml')\nprint('numba' in sys.modules)"
    assert python(code)[0] == ["False"]
