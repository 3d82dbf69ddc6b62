"""A Dask cluster inside the test's process: it starts at once, and its tasks see what a test has patched."""

from contextlib import contextmanager

from distributed import Client, LocalCluster

from hresflow.execution.local import LOOPBACK, quiet


@contextmanager
def in_process(threads, workers=1):
    """Yield the client of workers with so many threads each."""
    options = {"memory_limit": 0, "silence_logs": False, "scheduler_kwargs": {"dashboard": False}}
    with (
        quiet(),
        LocalCluster(
            n_workers=workers, threads_per_worker=threads, processes=False, **options, **LOOPBACK
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
