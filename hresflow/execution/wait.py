"""Waiting for a cluster without ever hanging on one that is gone."""

import asyncio
import concurrent.futures
import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, Future, KilledWorker

from hresflow.errors import RunError
from hresflow.execution.executor import POLL_SECONDS

SILENCE_SECONDS = 60.0  # a scheduler that answers nothing for this long is lost
NO_WORKER_SECONDS = 600.0
PAUSED_SECONDS = 600.0
TELL_SECONDS = 5.0  # a longer wait for the first worker, or for paused ones, is announced
GO_ON = "Finished work is kept: run the same command again to go on."

# How long to go without any worker, for clients whose cluster file says so.
patience_seconds: WeakKeyDictionary[Client, float] = WeakKeyDictionary()


class Watch:
    """Notices a cluster that can't work: one without workers, or whose workers have all paused."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._worker_seen = self._progress_seen = time.monotonic()
        self._paused_since: float | None = None

    def note_progress(self) -> None:
        """Note that a task has finished."""
        self._progress_seen, self._paused_since = time.monotonic(), None

    def poll(self) -> dict[str, int]:
        """Return the threads at each worker's address, or raise RunError if waiting is no use."""
        threads, now = threads_by_worker(self._client), time.monotonic()
        if threads:
            self._worker_seen = now
        _check_patience(self._client, self._worker_seen)
        if threads and now > self._progress_seen + TELL_SECONDS:
            self._progress_seen = now
            self._check_paused()
        return threads

    def _check_paused(self) -> None:
        workers = answer(self._client, self._client.scheduler_info).get("workers", {}).values()
        if not workers or any(worker["status"] != "paused" for worker in workers):
            self._paused_since = None
            return
        limit_gb = max(worker["memory_limit"] or 0 for worker in workers) / 1e9
        message = (
            f"Every worker has paused, because its memory is nearly full (the limit is {limit_gb:.2g} GB). "
            "Give the workers more memory (--memory-limit) or fewer threads."
        )
        if self._paused_since is None:
            self._paused_since = time.monotonic()
            logging.getLogger("hresflow").warning(message)
        elif time.monotonic() - self._paused_since > min(_patience(self._client), PAUSED_SECONDS):
            raise RunError(f"{message} {GO_ON}")


def results(client: Client, futures: Iterable[Future], poll: Callable[[], object] | None = None) -> list[Any]:
    """Return the futures' results in order. Any thread may call this.

    A task's own exception is raised as it is. Dask reruns the work of a worker that dies; where the
    cluster itself is lost, this raises RunError. `poll` checks the cluster while results are outstanding.
    """
    gathered, poll = _start(client, partial(client.gather, list(futures))), poll or Watch(client).poll
    with naming_loss(client):
        while not _ends_soon(gathered):
            poll()
        return gathered.result()


@contextmanager
def naming_loss(client: Client) -> Iterator[None]:
    """Turn the many errors that come of a lost scheduler or of dying workers into a RunError."""
    try:
        yield
    except RunError:
        raise
    except KilledWorker as error:
        raise RunError(
            f"{error.allowed_failures + 1} workers died in turn on one task, most likely for want of memory. "
            f"Give the workers more memory or fewer threads. {GO_ON}"
        ) from None
    except (concurrent.futures.CancelledError, asyncio.CancelledError):
        raise RunError(f"The scheduler was lost, or it cancelled this run's work. {GO_ON}") from None
    except Exception:
        threads_by_worker(client)
        raise


def answer(client: Client, call: Callable[[], Any], seconds: float | None = None) -> Any:
    """Return the result of a short call to the cluster, or raise RunError if the scheduler is lost."""
    pending = _start(client, call)
    # Counted in polls, not by the clock, so that a driver that was suspended doesn't blame the scheduler.
    for _ in range(math.ceil((seconds or SILENCE_SECONDS) / POLL_SECONDS)):
        if _ends_soon(pending) or client.status != "running":
            break
    if not pending.done() or isinstance(pending.exception(), OSError) or client.status != "running":
        raise _lost()
    return pending.result()


def threads_by_worker(client: Client) -> dict[str, int]:
    """Return the number of threads at each worker's address."""
    return answer(client, client.nthreads)


def wait_for_a_worker(client: Client, checks: Iterable[object] = itertools.repeat(None)) -> None:
    """Return once the cluster has a worker. Each turn of waiting takes one step of `checks`."""
    if threads_by_worker(client):
        return
    demand = client.submit(int, pure=False)  # an adaptive cluster starts no worker until there is a task
    started, told = time.monotonic(), False
    for _ in checks:
        if threads_by_worker(client):
            break
        _check_patience(client, started)
        if not told and time.monotonic() > started + TELL_SECONDS:
            logging.getLogger("hresflow").warning("Waiting for the cluster's first worker.")
            told = True
        time.sleep(0.2)
    demand.release()


def in_background(call: Callable[[], Any]) -> concurrent.futures.Future[Any]:
    """Make a call that may block for ever on a thread that can be abandoned."""
    future: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="hresflow-wait", daemon=True).start()
    return future


def _start(client: Client, call: Callable[[], Any]) -> concurrent.futures.Future[Any]:
    if client.status != "running":
        raise _lost()
    return in_background(call)


def _ends_soon(call: concurrent.futures.Future[Any]) -> bool:
    concurrent.futures.wait([call], POLL_SECONDS)
    return call.done()


def _patience(client: Client) -> float:
    return patience_seconds.get(client, NO_WORKER_SECONDS)


def _check_patience(client: Client, since: float) -> None:
    seconds = _patience(client)
    if time.monotonic() - since > seconds:
        raise RunError(
            f"The cluster has had no worker for {seconds / 60:g} minutes. Look at the workers' logs, "
            f"or raise `wait_minutes` in the cluster file. {GO_ON}"
        )


def _lost() -> RunError:
    return RunError(f"The connection to the scheduler was lost. Check that it is running. {GO_ON}")
