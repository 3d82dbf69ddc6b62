"""How kernels are compiled, and how plans are checked."""

import platform
import re
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from hresflow import jit
from hresflow.dispatch import features as has
from hresflow.dispatch import kernel, lanes
from hresflow.dispatch import rows as r


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 instructions")
@pytest.mark.parametrize("features", [has.DETAIL, pytest.param(has.EVERY, marks=pytest.mark.slow)])
def test_every_lane_loop_is_vectorised(features, monkeypatch):
    monkeypatch.setattr(jit, "compiled", lambda function, **keys: numba.njit(**jit.OPTIONS, **keys)(function))
    fresh = kernel.build.__wrapped__(features, features)  # cached code can't be inspected
    monkeypatch.setattr(lanes, "kernel_for", lambda _: fresh)
    lanes.run(lanes.Plan((1, 1), features, hours=1))
    code = fresh.inspect_asm(fresh.signatures[0])
    assert max(len(re.findall(r"(add|sub|mul|min|max)\d*pd", it)) for it in re.split(r"\n\.LBB", code)) > 40
    metadata = dict(re.findall(r"^(!\d+) = (.*)$", fresh.inspect_llvm(fresh.signatures[0]), re.MULTILINE))
    hints = [str([metadata[name] for name in re.findall(r"!\d+", text)]) for text in metadata.values()]
    lane_loops = [hint for hint in hints if "llvm.loop.parallel_accesses" in hint]
    assert len(lane_loops) >= 4
    assert all("llvm.loop.isvectorized" in hint for hint in lane_loops)
    assert not re.search(r"vmaskmovpd\s+%\w+, %\w+, ", code)  # masked stores halve the speed on AVX2


def test_threads_get_one_kernel():
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(kernel.kernel_for, [has.GRID | has.RESERVE] * 8))) == 1


def test_variants_keep_their_caches_apart():
    assert kernel.kernel_for(0).__qualname__ != kernel.kernel_for(has.DETAIL).__qualname__


@pytest.mark.parametrize(
    ("series", "which"),
    [(np.ones((2, 24)), 2), (np.ones((2, 24)), -1), (np.ones((2, 23)), 0), (np.ones((2, 48))[:, ::2], 0)],
)
def test_a_feed_that_would_read_out_of_bounds_is_refused(series, which):
    with pytest.raises((ValueError, IndexError), match="A feed"):
        lanes.run(lanes.Plan((1, 1), feeds=[lanes.Feed(r.LOAD, 1.0, series, which)], hours=24))


@pytest.mark.parametrize("shape", [(1, 1), (1, 150), (11, 7), (12, 3), (65, 2), (129, 2), (300, 1)])
def test_each_lane_gets_its_own_design_and_year(shape):
    scale, series = np.arange(shape[0])[:, None] + 1.0, np.arange(shape[1] * 16.0).reshape(-1, 16)
    feeds = [lanes.Feed(r.LOAD, scale, series, np.arange(shape[1]))]
    totals = lanes.run(lanes.Plan(shape, feeds=feeds, totals=[r.UNMET], hours=16)).totals
    np.testing.assert_array_equal(totals[r.UNMET], scale * series.sum(axis=1))
