"""What every executor promises, and the memory that tasks share."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from distributed import Client, LocalCluster, get_worker
from hypothesis import given
from hypothesis import strategies as st

from hresflow.errors import RunError
from hresflow.execution import checks
from hresflow.execution.cache import Memo, RunCache
from hresflow.execution.dask_executor import DaskExecutor
from hresflow.execution.executor import InlineExecutor, Task, ThreadExecutor, task
from hresflow.execution.local import LOOPBACK, quiet


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "memory_limit": 0}
    with quiet(), LocalCluster(**options, **LOOPBACK) as cluster, Client(cluster, set_as_default=False) as it:
        yield it


@pytest.fixture(params=["inline", "threads", "dask"])
def executor(request, client):
    kinds = {
        "inline": InlineExecutor,
        "threads": lambda: ThreadExecutor(2),
        "dask": lambda: DaskExecutor(client),
    }
    with closing(kinds[request.param]()) as made:
        yield made


def weighted_sum(*values, weight):
    return weight * sum(values)


def test_tasks_take_shared_values_and_each_others_results(executor):
    three = executor.broadcast(3)
    parts = executor.start([task(weighted_sum, three, weight=weight) for weight in range(5)])
    assert executor.run([task(weighted_sum, *parts, three, weight=2)]) == [2 * (30 + 3)]
    assert executor.busy_seconds > 0


def test_a_function_of_the_users_script_travels(executor):
    offset = 7
    assert executor.run([task(lambda value: value + offset, executor.broadcast(1))]) == [8]


def test_a_tasks_exception_is_raised_as_it_is(executor):
    with pytest.raises(ZeroDivisionError):
        executor.run([task(weighted_sum, executor.submit(lambda: 1 / 0), weight=1)])


def test_a_stream_keeps_its_order_and_works_only_a_little_ahead(executor):
    started = []
    futures = (
        started.append(at) or executor.submit(weighted_sum, executor.broadcast(1), weight=at)
        for at in range(99)
    )
    stream = executor.stream(futures)
    assert [next(stream) for _ in range(3)] == [0, 1, 2]
    assert len(started) <= 3 + 2 * executor.cores


def test_every_task_is_completed_once(executor):
    one = executor.broadcast(1)
    assert sorted(executor.as_completed(task(weighted_sum, one, weight=at) for at in range(20))) == list(
        range(20)
    )


def test_jobs_that_land_out_of_the_stores_reach_run_on_the_driver(executor, caplog):
    executor.reach = lambda: "No such disk."
    assert list(executor.map_at_store(lambda _: threading.get_ident(), "ab")) == [threading.get_ident()] * 2
    assert caplog.text.count("No such disk.") == 1


def test_jobs_on_the_driver_can_be_cancelled(executor):
    executor.reach, done = None, []

    def cancel_after_one():
        if done:
            raise RunError("cancelled")

    executor.on_poll = cancel_after_one
    with pytest.raises(RunError, match="cancelled"):
        list(executor.map_at_store(done.append, "abc"))
    assert done == ["a"]


def test_a_probe_that_answers_late_counts_from_then_on(monkeypatch):
    monkeypatch.setattr(checks, "REACH_SECONDS", 0)
    may_answer = threading.Event()
    trial = checks.StoreTrial(lambda: may_answer.wait() and None)
    assert "no answer" in trial.fault()
    may_answer.set()
    assert any(trial.fault() is None or threading.Event().wait(0.01) for _ in range(3000))


def test_tasks_run_beside_a_coordinator_on_the_cores_that_it_leaves():
    may_end, drawn = threading.Event(), []
    with closing(ThreadExecutor(4)) as executor:
        tasks = (drawn.append(at) or task(weighted_sum, weight=at) for at in range(9))
        results = executor.as_completed(tasks, [Task(lambda: may_end.wait(30), cores=range(3))])
        for done in range(1, 6):
            assert (next(results), len(drawn)) == (0, done)
        may_end.set()
        assert sorted(results) == [0, 0, 0, 0, True]


def address(*_):
    return get_worker().address


def test_tasks_with_one_input_use_every_worker_and_return_to_their_own(client):
    with closing(DaskExecutor(client)) as executor:
        shared = executor.broadcast(b"input")
        first = dict(
            zip("ab", executor.run([task(address, shared, near=name) for name in "ab"]), strict=True)
        )
        assert set(first.values()) == set(client.nthreads())
        for name in "bba":
            assert executor.run([task(address, shared, near=name)]) == [first[name]]


def test_no_task_is_placed_on_a_reserved_core(client):
    with closing(DaskExecutor(client)) as executor:
        reserving = executor.start([Task(address, cores=range(1))])
        others = [executor.run([task(address)])[0] for _ in range(3)]
        assert executor.results(reserving)[0] not in others


def test_the_dashboard_shows_the_functions_name(client):
    with closing(DaskExecutor(client)) as executor:
        assert executor.submit(weighted_sum, weight=1).key.rpartition("-")[0] == "weighted-sum"
        assert "http://127.0.0.1:" in executor.dashboard()


def test_closing_ends_a_running_task_at_its_next_step(client):
    def work_for_ever(*, cache, started):
        started()
        while not threading.Event().wait(0.01):
            cache.check_open()

    executor, started = DaskExecutor(client), threading.Event()
    future = executor.submit(work_for_ever, cache=executor.cache, started=executor.reporter(started.set))
    assert started.wait(60)
    executor.close()
    assert isinstance(future.exception(60), RunError)


@given(st.floats(1e-4, 1e5), st.integers(1, 5000))
def test_tasks_are_neither_long_nor_too_many_for_the_scheduler(seconds, cores):
    executor = InlineExecutor()
    executor.cores = cores
    count = executor.task_count(seconds)
    assert seconds / count <= 5
    # Handing them out takes no longer than one of them, unless they are worth a second each.
    assert count == 1 or count * 0.006 <= seconds / count or seconds / count >= 1


def test_threads_that_want_the_same_value_make_it_once():
    memo, made, gate = Memo(10), [], threading.Barrier(4)

    def want(_):
        gate.wait()
        return memo.get("name", lambda: threading.Event().wait(0.05) or made.append(1) or len(made))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(want, range(4))) == [1] * 4


def test_a_cycle_that_does_not_fit_keeps_its_start_until_another_needs_the_room():
    memo, made = Memo(3), []
    for series in "aab":
        for at in range(5):
            memo.get((series, at), lambda name=(series, at): made.append(name), series=series)
    assert made == [("a", at) for at in (0, 1, 2, 3, 4, 3, 4)] + [("b", at) for at in range(5)]
    assert [memo.has(("a", 0)), memo.has(("b", 2))] == [False, True]


def test_a_cache_arrives_as_the_process_own():
    sent = pickle.dumps(RunCache())
    assert pickle.loads(sent) is pickle.loads(sent)
