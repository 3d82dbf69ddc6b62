"""Run tasks on a Dask cluster.

Dask sees only bytes: each task and each result is pickled here. The scheduler then has nothing to import or
rebuild, and a worker with the wrong hresflow fails a task, which can be explained, and not a connection.
"""

import operator
import pickle
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import cloudpickle
import dask
from dask.task_spec import Task as DaskTask
from distributed import Client, Future, Reschedule, get_worker, worker_client

from hresflow.execution import checks, wait
from hresflow.execution.cache import RunCache
from hresflow.execution.cluster import cores as planned_cores
from hresflow.execution.executor import SCHEDULER_SECONDS, Executor, OpenExecutor, Reach, Task
from hresflow.store.location import Location

CACHE_SHARE = 0.25  # of a worker's memory limit, at most
REPORT_SECONDS = 1.0  # between one task's reports of its progress
CLOSE_SECONDS = 3.0
WORKERS_SECONDS = 3.0  # between questions to the scheduler about its workers
BROADCAST = "broadcast"  # starts the keys of values that workers keep unpickled

_connecting = threading.Lock()


@dataclass(frozen=True)
class CoreRange:
    """The part of a cluster that a task may use for tasks of its own."""

    cores: range
    among: int  # the tasks that do so at once
    cache: RunCache
    reach: Reach


class DaskExecutor(Executor):
    """Places each task itself, since Dask would send them all to the worker that holds their inputs."""

    is_remote = True

    def __init__(self, client: Client, core_range: CoreRange | None = None) -> None:
        super().__init__(
            len(core_range.cores) if core_range else planned_cores(client),
            core_range.cache if core_range else _cache_for(client),
        )
        self.client, self._range = client, core_range
        self.reach = core_range.reach if core_range else None
        self.overhead_seconds = SCHEDULER_SECONDS * (core_range.among if core_range else 1)
        self._watch = wait.Watch(client)
        self._threads = self._own_part(wait.threads_by_worker(client))
        self._checked = set(self._threads)
        self._polled, self._past_core_seconds = time.monotonic(), 0.0
        self._homes: dict[Hashable, str] = {}
        self._load: Counter[str] = Counter()
        self._placed: dict[str, Counter[str]] = {}  # the threads that each task under way takes, by worker
        self._topics: list[str] = []
        # A long weather record is sent as a task, so that it outlives any worker.
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)

    def start(self, tasks: Sequence[Task]) -> list[Future]:
        """Send tasks to the scheduler in one message."""
        if not tasks:
            return []
        keys = [f"{each.name}-{uuid.uuid4().hex}" for each in tasks]
        places = {key: self._place(key, each) for key, each in zip(keys, tasks, strict=True)}
        calls = [DaskTask(None, pickle.loads, self._pickled(*pair)) for pair in zip(keys, tasks, strict=True)]
        inputs = [list(each.inputs) for each in tasks]
        priority = int(self._range is not None)  # a spread case waits for each of its tasks
        with dask.annotate(workers=places.get, allow_other_workers=True), wait.naming_loss(self.client):
            return self.client.map(operator.call, calls, inputs, key=keys, pure=False, priority=priority)

    def broadcast(self, value: Any, name: str = "value") -> Future:
        """Return a future of a value. The scheduler keeps its bytes, so it outlives any worker."""
        key = f"{BROADCAST}-{name}-{uuid.uuid4().hex}"
        with wait.naming_loss(self.client):
            return self.client.submit(bytes, cloudpickle.dumps((value, {})), key=key, pure=False, priority=1)

    def results(self, futures: Iterable[Future]) -> list[Any]:
        """Wait for futures, and return their results in order. A task's exception is raised as it is."""
        futures = list(futures)
        self.poll()
        try:
            answers = [pickle.loads(data) for data in wait.results(self.client, futures, self.poll)]
        except Exception:
            self._check_newcomers(wait.threads_by_worker(self.client))  # a likely cause
            raise
        self._watch.note_progress()
        for _, timings in answers:
            for key in timings.keys() & self._placed.keys():
                self.busy_seconds += timings[key]
                self._load.subtract(self._placed.pop(key))
        return [value for value, _ in answers]

    def poll(self) -> None:
        """Check that the run can go on, and take in workers that have joined."""
        super().poll()
        if time.monotonic() < self._polled + WORKERS_SECONDS:
            return
        threads = self._watch.poll()
        self._check_newcomers(threads)
        self._past_core_seconds, self._polled = self._core_seconds(), time.monotonic()
        self._threads = self._own_part(threads)
        if self._range is None:
            self.cores = max(self.cores, sum(threads.values()))

    @contextmanager
    def find_store(self, location: Location) -> Iterator[str | None]:
        """Within the block, `reach` tells of this store. It yields why the workers don't see it, or None."""
        with checks.probe_of(location) as probe:
            fault = checks.workers_fault(self.client, probe)
            self.reach = None if fault else partial(_fault_here, probe, self.cache)
            yield fault

    def everywhere(self, function: Callable[[], Any]) -> list[Any]:
        """Return a function's answer on each worker that gives one."""
        return list(wait.answer(self.client, lambda: self.client.run(function, on_error="ignore")).values())

    def dashboard(self) -> str | None:
        """Return a line that gives the address of the scheduler's dashboard, if it serves one."""
        try:
            link = wait.answer(self.client, lambda: self.client.dashboard_link)
        except KeyError:
            return None
        can_draw = wait.answer(self.client, lambda: self.client.run_on_scheduler(_has_bokeh))
        return (
            f"Dask's dashboard: {link}" + " (it needs bokeh on the scheduler)" * (not can_draw)
            if link
            else None
        )

    def reporter(self, receive: Callable[..., None]) -> Callable[..., None]:
        """Return a function for tasks to call, whose plain arguments reach `receive` here."""
        self._topics.append(topic := f"hresflow-{uuid.uuid4().hex}")
        self.client.subscribe_topic(topic, lambda event: receive(*event[1]))
        return _Reporter(topic)

    def delegate(self, cores: range, among: int) -> OpenExecutor:
        """Return how one of `among` tasks can use some cores for tasks of its own."""
        return partial(_on_worker, CoreRange(cores, among, self.cache, self.reach))

    def close(self) -> None:
        """Stop the run's tasks on every worker that answers soon, and free their memory."""
        if self._range is not None or self.cache.is_closed:
            return
        super().close()
        with suppress(Exception):  # the cluster may be lost, and that has been said
            for topic in self._topics:
                self.client.unsubscribe_topic(topic)
            close_caches = partial(self.client.run, _close, pickle.dumps(self.cache), on_error="ignore")
            wait.answer(self.client, close_caches, CLOSE_SECONDS)

    def _check_newcomers(self, threads: dict[str, int]) -> None:
        if self._range is None and (new := sorted(threads.keys() - self._checked)):
            checks.check_versions(self.client, new)
            self._checked.update(new)

    def _own_part(self, threads: dict[str, int]) -> dict[str, int]:
        """Return the threads to use at each address."""
        return threads if self._range is None else _threads_of(self._range.cores, threads)

    def _place(self, key: str, each: Task) -> list[str]:
        """Choose a task's worker, and count the threads that it takes. Idle workers may still steal it."""
        if not self._threads:
            self._placed[key] = Counter()
            return []
        taken = _threads_of(each.cores, self._threads) if each.cores else Counter([self._home(each.near)])
        self._load.update(taken)
        self._placed[key] = taken
        return list(taken)[:1]

    def _home(self, near: Hashable) -> str:
        """Choose the task's usual worker if that is as free as any."""

        def queue_length(address: str) -> int:
            return self._load[address] // self._threads[address]

        home = self._homes.get(near, "")
        if home not in self._threads or queue_length(home) > 0:
            freest = min(self._threads, key=lambda address: self._load[address] / self._threads[address])
            home = home if home in self._threads and queue_length(home) == queue_length(freest) else freest
        if near is not None:
            self._homes[near] = home
        return home

    def _pickled(self, key: str, each: Task) -> bytes:
        keys = [key, *(future.key for future in each.inputs)]
        call = cloudpickle.dumps(partial(each.function, **each.constants))
        return pickle.dumps(partial(_run, checks.fingerprint(), self.cache, call, keys, bool(each.cores)))

    def _core_seconds(self) -> float:
        return self._past_core_seconds + sum(self._threads.values()) * (time.monotonic() - self._polled)


def _threads_of(cores: range, threads: dict[str, int]) -> Counter[str]:
    """Return how many of these cores lie at each address."""
    addresses = [address for address in sorted(threads) for _ in range(threads[address])]
    return Counter(addresses[at % len(addresses)] for at in cores if addresses)


def _run(
    version: str, cache: RunCache, call: bytes, keys: list[str], coordinates: bool, inputs: list[bytes]
) -> bytes:
    """Run a task on a worker. Return its result, and the seconds of it and of its inputs by key.

    `keys` holds the task's own key, then those of its inputs.
    """
    if version != checks.fingerprint():
        raise checks.mismatch({f"Worker {get_worker().address}": checks.fingerprint()}, version)
    cache.check_open()
    started, values, seconds = time.monotonic(), [], dict[str, float]()
    for source, data in zip(keys[1:], inputs, strict=True):
        load = partial(pickle.loads, data)
        value, earlier = cache.inputs.get(source, load) if source.startswith(f"{BROADCAST}-") else load()
        values.append(value)
        seconds |= earlier
    result = pickle.loads(call)(*values)
    seconds[keys[0]] = 0.0 if coordinates else time.monotonic() - started
    return cloudpickle.dumps((result, seconds))


def _has_bokeh() -> bool:
    return find_spec("bokeh") is not None


def _close(cache: bytes) -> None:
    pickle.loads(cache).close()


def _fault_here(probe: Callable[[], str | None], cache: RunCache) -> str | None:
    fault = cache.tools.get("store trial", partial(checks.StoreTrial, probe)).fault()
    return fault and f"Worker {get_worker().address}: {fault}"


def _cache_for(client: Client) -> RunCache:
    workers = wait.answer(client, client.scheduler_info).get("workers", {})
    limits = [worker["memory_limit"] for worker in workers.values() if worker["memory_limit"]]
    return RunCache(CACHE_SHARE * min(limits, default=float("inf")))


@contextmanager
def coordinating() -> Iterator[Client]:
    """Within a task, yield a client, and give the task's thread back to the worker meanwhile."""
    with ExitStack() as stack:
        with _connecting:  # Dask would hand a second thread a client that isn't connected yet
            client = stack.enter_context(worker_client())
        try:
            yield client
        except Exception:
            if is_leaving():  # it closes its client first, which is no failure of the task
                raise Reschedule from None
            raise


def is_leaving() -> bool:
    """Within a task, say whether its worker is shutting down."""
    return get_worker().status.name in ("closing", "closed", "failed")


@contextmanager
def _on_worker(core_range: CoreRange) -> Iterator[Executor]:
    with coordinating() as client:
        yield DaskExecutor(client, core_range)


class _Reporter:
    """Sends a task's progress to the driver, now and then."""

    def __init__(self, topic: str) -> None:
        self._topic, self._sent = topic, 0.0

    def __call__(self, *arguments: Any) -> None:
        if time.monotonic() > self._sent + REPORT_SECONDS:
            self._sent = time.monotonic()
            get_worker().log_event(self._topic, arguments)
