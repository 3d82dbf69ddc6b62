"""Waiting for a cluster without ever hanging on one that is gone."""

import asyncio
import concurrent.futures
import itertools
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, Future, KilledWorker

from hresflow.errors import RunError

LOOK_SECONDS = 1.0  # between looks at the cluster's health, while results are outstanding
SILENCE_SECONDS = 60.0  # a scheduler that answers nothing for this long is lost
NO_WORKER_SECONDS = 600.0
TELL_SECONDS = 5.0  # a longer wait for the first worker is announced
GO_ON = "Finished work is kept: run the same command again to go on."

# How long to go without any worker, for clients whose cluster file says so.
patience_seconds: WeakKeyDictionary[Client, float] = WeakKeyDictionary()


def results(client: Client, futures: Iterable[Future]) -> list[Any]:
    """Return the futures' results in order. Any thread may call this.

    A task's own exception is raised as it is. Dask reruns the work of a worker that dies; where the
    cluster itself is lost, this raises RunError.
    """
    futures = list(futures)
    gathered = _start(client, lambda: client.gather(futures, asynchronous=True))
    last_worker_seen = time.monotonic()
    try:
        while not _ends_soon(gathered):
            if threads_by_worker(client):
                last_worker_seen = time.monotonic()
            _check_patience(client, last_worker_seen)
        return gathered.result()
    except KilledWorker as error:
        raise RunError(
            f"{error.allowed_failures + 1} workers died in turn on one task, most likely for want of memory. "
            f"Give the workers more memory or fewer threads. {GO_ON}"
        ) from None
    except (concurrent.futures.CancelledError, asyncio.CancelledError):
        raise RunError(f"The scheduler was lost, or it cancelled this run's work. {GO_ON}") from None
    except Exception:
        threads_by_worker(client)  # a lost scheduler surfaces as all kinds of error: name the cause
        raise


def answer(client: Client, call: Callable[[], Awaitable[Any]]) -> Any:
    """Return the result of a short call to the cluster, or raise RunError if the scheduler is lost."""
    pending = _start(client, call)
    # Counted in looks, not by the clock, so that a driver that was suspended doesn't blame the scheduler.
    for _ in range(math.ceil(SILENCE_SECONDS / LOOK_SECONDS)):
        if _ends_soon(pending) or client.status != "running":
            break
    if pending.cancel() or isinstance(pending.exception(), OSError) or client.status != "running":
        raise _lost()
    return pending.result()


def threads_by_worker(client: Client) -> dict[str, int]:
    """Return the number of threads at each worker's address."""
    return answer(client, lambda: client.scheduler.ncores())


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


def _start(client: Client, call: Callable[[], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
    """Run a call on the client's event loop. Unlike Dask's blocking calls, it can be given up on."""

    async def run() -> Any:
        return await call()

    if client.status != "running":
        raise _lost()
    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)


def _ends_soon(call: concurrent.futures.Future[Any]) -> bool:
    concurrent.futures.wait([call], LOOK_SECONDS)
    return call.done()


def _check_patience(client: Client, since: float) -> None:
    seconds = patience_seconds.get(client, NO_WORKER_SECONDS)
    if time.monotonic() - since > seconds:
        raise RunError(
            f"The cluster has had no worker for {seconds / 60:g} minutes. Look at the workers' logs, "
            f"or raise `wait_minutes` in the cluster file. {GO_ON}"
        )


def _lost() -> RunError:
    return RunError(f"The connection to the scheduler was lost. Check that it is running. {GO_ON}")
