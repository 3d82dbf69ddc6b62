"""Waiting for results, and stopping."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hresflow.errors import RunError
from hresflow.execution import wait
from hresflow.execution.signals import stop_cleanly
from hresflow.execution.wait import results
from tests.clusters.in_process import in_process


def test_threads_each_get_their_own_results_in_order():
    with in_process(2) as client, ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda n: results(client, client.map(abs, range(0, -n, -1))), range(12))
        assert list(found) == [list(range(n)) for n in range(12)]


def test_a_task_raises_its_own_exception():
    with in_process(1) as client, pytest.raises(FileNotFoundError):
        results(client, [client.submit(os.stat, "no such file")])


def test_a_thread_that_waits_is_freed_when_the_client_closes():
    with ThreadPoolExecutor(1) as pool:
        with in_process(1) as client:
            waiting = pool.submit(results, client, [client.submit(int, resources={"absent": 1})])
            results(client, [client.submit(abs, 1)])
        with pytest.raises(RunError, match="run the same command again"):
            waiting.result(60)


def test_a_cluster_that_stays_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(wait, "POLL_SECONDS", 0.05)
    with in_process(1) as client:
        client.cluster.scale(0)
        client.cluster.sync(client.cluster._correct_state)
        wait.patience_seconds[client] = 0.2
        with pytest.raises(RunError, match="no worker"):
            results(client, [client.submit(int)])


def test_sigterm_interrupts_only_within_the_block():
    with pytest.raises(KeyboardInterrupt), stop_cleanly():
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_other_threads_leave_signals_alone():
    seen = []

    def run():
        with stop_cleanly():
            seen.append(signal.getsignal(signal.SIGTERM))

    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    assert seen == [signal.SIG_DFL]
