"""From what `--cluster` names to a client."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from weakref import WeakKeyDictionary

from dask.system import CPU_COUNT
from distributed import Client

from hresflow.errors import InputError
from hresflow.execution import cluster_file, wait
from hresflow.execution.checks import check_versions
from hresflow.execution.cluster_file import ClusterFile, JobRange, Local, Queue, RunningScheduler, Ssh
from hresflow.execution.executor import check_workers, local_cores
from hresflow.execution.existing import existing_client
from hresflow.execution.jobs import queue_client
from hresflow.execution.local import local_client, quiet
from hresflow.execution.ssh import ssh_client

_planned_cores: WeakKeyDictionary[Client, int] = WeakKeyDictionary()


@contextmanager
def connect(
    cluster: str | Path | Client, workers: int | None = None, on_poll: Callable[[], object] = lambda: None
) -> Iterator[Client]:
    """Yield a client whose cluster has a worker, and the same hresflow as this process.

    `cluster` is an address, a scheduler file, a cluster file or a Client. `workers` is the number of cores
    to use. `on_poll` is called while it waits for a worker, and may raise. What this starts it also stops,
    and nothing else.
    """
    check_workers(workers)
    if isinstance(cluster, Client):
        _refuse_workers(workers)
        if cluster.asynchronous:
            raise InputError("hresflow needs a blocking Client. Make it without asynchronous=True.")
        _make_ready(cluster, on_poll)
        yield cluster
    else:
        settings, folder = _settings(cluster)
        settings = _with_cores(settings, workers)
        with quiet(), _start(settings, folder, on_poll) as client:
            if isinstance(settings, Queue):
                _planned_cores[client] = settings.jobs.max * settings.cores
            if not isinstance(settings, Local):
                wait.patience_seconds[client] = settings.wait_minutes * 60
                _make_ready(client, on_poll)
            yield client


def is_lasting(cluster: str | Path | Client) -> bool:
    """Say whether a cluster runs already, so that `connect` neither starts nor ends it."""
    return isinstance(cluster, Client) or isinstance(_settings(cluster)[0], RunningScheduler)


def is_processing(cluster: str | Path | Client, name: str) -> bool:
    """Say whether a lasting cluster has given out a task whose key starts so. Only its scheduler is asked."""
    if isinstance(cluster, Client):
        by_worker = wait.answer(cluster, cluster.processing)
        return any(str(key).startswith(name) for keys in by_worker.values() for key in keys)
    settings, folder = _settings(cluster)
    if not isinstance(settings, RunningScheduler):
        raise InputError(f"{cluster} names no running scheduler.")
    with quiet(), existing_client(settings, folder) as client:
        return is_processing(client, name)


def cores(client: Client) -> int:
    """Return how many tasks the cluster can run at once, counting jobs that are still queued."""
    return max(sum(wait.threads_by_worker(client).values()), _planned_cores.get(client, 1))


def _settings(cluster: str | Path) -> tuple[ClusterFile, Path]:
    if not isinstance(cluster, str | Path):
        raise InputError(f"Give a Client, an address or a cluster file, not {type(cluster).__name__}.")
    text = re.sub(r"^(\w{2,}):/+", r"\1://", str(cluster))  # pathlib turns tcp:// into tcp:/
    if re.fullmatch(cluster_file.ADDRESS, text, re.ASCII):
        return RunningScheduler(kind="scheduler", address=text), Path()
    if "://" in text:  # not repeated, since it may hold a password
        raise InputError("Write the scheduler's address as tcp://HOST:PORT or tls://HOST:PORT.")
    return cluster_file.read_cluster_file(Path(cluster)), Path(cluster).parent


def _with_cores(settings: ClusterFile, workers: int | None) -> ClusterFile:
    """Size the cluster to `--workers`."""
    if workers is None:
        return settings
    if isinstance(settings, Local):
        threads = min(settings.threads, local_cores(workers))
        return settings.model_copy(update={"threads": threads, "processes": int(workers // threads)})
    if isinstance(settings, Queue):
        count = math.ceil(workers / settings.cores)
        least = count if settings.jobs.min == settings.jobs.max else min(settings.jobs.min, count)
        return settings.model_copy(update={"jobs": JobRange(min=least, max=count)})
    _refuse_workers(workers)
    return settings


def _start(
    settings: ClusterFile, folder: Path, on_poll: Callable[[], object]
) -> AbstractContextManager[Client]:
    match settings:
        case Local():
            return local_client(settings.threads, settings.processes or max(1, CPU_COUNT // settings.threads))
        case RunningScheduler():
            return existing_client(settings, folder)
        case Ssh():
            return ssh_client(settings, folder, on_poll)
        case Queue():
            return queue_client(settings, folder, on_poll)


def _make_ready(client: Client, on_poll: Callable[[], object]) -> None:
    wait.wait_for_a_worker(client, (on_poll() for _ in itertools.count()))
    check_versions(client)


def _refuse_workers(workers: int | None) -> None:
    if workers is not None:
        raise InputError("--workers can't resize this cluster, which brings its own workers. Leave it out.")
