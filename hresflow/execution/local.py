"""A quiet cluster on this machine, which listens on loopback only."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import dask
from distributed import Client, LocalCluster, Nanny

from hresflow.errors import RunError
from hresflow.execution.cache import return_memory

# Left to its defaults, Dask binds every interface and asks the routing table for a public address.
LOOPBACK: dict[str, Any] = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}

# Diagnostics that nobody reads here, and that wake up many times a second to take the GIL.
LEAN: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.low-level-log-length": 0,
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.diagnostics.nvml": False,
    "distributed.diagnostics.computations.max-history": 0,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # It would drop the copies of blocks that workers hold, only to move them again.
    "distributed.scheduler.active-memory-manager.start": False,
    # Dask's setting hands each freed array back to the system, to fault the next one in page by page.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
}


@contextmanager
def quiet() -> Iterator[None]:
    """Turn off Dask's diagnostics and its log: failures reach the user as exceptions."""
    names = ("distributed", "distributed.client", "distributed.gc", "tornado.application")
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set(LEAN):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def dask_setup(worker: object) -> None:
    """Run by Dask in each worker process. Ctrl-C reaches those too, but it is the driver that stops them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Nanny(Nanny):
    """Dask's keeper of a worker process, which here doesn't fail a run by how it closes."""

    async def close(self, *arguments: Any, **options: Any) -> Any:
        # Dask raises these for a worker that is just restarting, or slow to die. It has told it to end.
        with suppress(AssertionError, TimeoutError):
            await super().close(*arguments, **options)
        return "OK"


@contextmanager
def local_client(threads: int, processes: int) -> Iterator[Client]:
    """Start worker processes of `threads` each."""
    try:
        cluster = LocalCluster(
            n_workers=processes,
            threads_per_worker=threads,
            processes=True,
            worker_class=_Nanny,
            memory_limit=0,  # never spill or pause: a study's memory is planned before it starts
            silence_logs=logging.CRITICAL,
            preload=[__name__],
            scheduler_kwargs={"dashboard": bool(find_spec("bokeh"))},
            **LOOPBACK,
        )
    except RuntimeError as error:
        hint = " With worker processes, a script must start its work under `if __name__ == '__main__':`."
        raise RunError(f"The local cluster didn't start: {error}{hint}") from error
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client
    return_memory()
