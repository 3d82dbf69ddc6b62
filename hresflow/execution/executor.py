"""Where tasks run: in the calling thread, in a pool of threads, or (in `dask_executor`) on a cluster.

A task is a pure function, so its result never depends on the executor, and it is safe to run twice.
"""

from __future__ import annotations

import logging
import math
import queue
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent import futures as threads
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache, partial, update_wrapper
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hresflow.errors import InputError, RunError
from hresflow.execution.cache import RunCache

if TYPE_CHECKING:
    from distributed import Client

    from hresflow.store.location import Location

MOST_LOCAL_CORES = 1024
LONGEST_TASK_SECONDS = 4.0  # where the work can be cut
SCHEDULER_SECONDS = 0.006  # that Dask's scheduler spends on a task
POLL_SECONDS = 1.0  # between checks, while waiting, that the run can go on

Future = Any  # each executor has its own kind
# Called within a task, returns why that process can't use the store, or None if it can.
# It is None itself where the workers are known not to reach the store.
Reach = Callable[[], str | None] | None
OpenExecutor = Callable[[], AbstractContextManager["Executor"]]


@dataclass(frozen=True)
class Task:
    """A call of `function(*results of inputs, **constants)`."""

    function: Callable[..., Any]
    inputs: Sequence[Future] = ()
    constants: dict[str, Any] = field(default_factory=dict)
    near: Hashable = None  # tasks with the same value prefer the same worker, which may have their years
    cores: range = range(0)  # reserved for tasks of its own, which it mostly waits for

    @property
    def name(self) -> str:
        """Return the name that Dask's dashboard shows."""
        return getattr(self.function, "__name__", "task").strip("_<>").replace("_", "-")


def task(function: Callable[..., Any], *inputs: Future, near: Hashable = None, **constants: Any) -> Task:
    """Return the task that calls `function(*results of inputs, **constants)`."""
    return Task(function, inputs, constants, near)


def always() -> None:
    """Stand in for `Executor.reach` where tasks run in this process."""


def store_fault(reach: Reach) -> str | None:
    """Within a task, return why its process can't use the store, or None if it can."""
    return reach() if reach else "The workers don't see the store."


def unreachable(location: Location, fault: str) -> RunError:
    """Return the refusal of a store that the workers must write, and can't."""
    return RunError(
        f"The workers can't all write {location}. {fault} "
        "Choose a store on a disk that they share, or in S3 with keys in their environment."
    )


class Executor(ABC):
    """Runs tasks. One thread submits them and waits for them."""

    overhead_seconds = SCHEDULER_SECONDS  # of one task, on the single core that hands out the work
    is_remote = False

    def __init__(self, cores: int, cache: RunCache | None = None) -> None:
        self.cores, self.cache = cores, cache or RunCache()
        self.reach: Reach = always
        self.busy_seconds = 0.0  # summed over the tasks
        self.on_poll: Callable[[], None] = lambda: None  # may raise, to end the run
        self._started, self._has_warned = time.monotonic(), False

    @abstractmethod
    def start(self, tasks: Sequence[Task]) -> list[Future]:
        """Start tasks, and return their futures."""

    def submit(self, function: Callable[..., Any], *inputs: Future, **constants: Any) -> Future:
        """Start one task."""
        return self.start([task(function, *inputs, **constants)])[0]

    def broadcast(self, value: Any, name: str = "value") -> Future:
        """Return a future of a value that many tasks need, so that it travels only once."""
        future: threads.Future[Any] = threads.Future()
        future.set_result(value)
        return future

    def results(self, futures: Iterable[Future]) -> list[Any]:
        """Wait for futures, and return their results in order. A task's exception is raised as it is."""
        return [future.result() for future in futures]

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """Return the results of tasks, in order."""
        return self.results(self.start(tasks))

    def stream(self, futures: Iterator[Future]) -> Iterator[Any]:
        """Yield results in order, drawing futures only as far ahead as keeps the cores busy."""
        window = deque(islice(futures, self.window))
        while window:
            yield self.results([window.popleft()])[0]
            window.extend(islice(futures, max(self.window - len(window), 0)))

    def map_at_store(self, function: Callable[..., Any], jobs: Iterable[Any], *shared: Any) -> Iterator[Any]:
        """Yield `function(*shared, job)` for each job, in order.

        A job that lands on a worker without the store runs here instead.
        """
        jobs, reach = list(jobs), self.reach
        if reach is None:
            for job in jobs:
                self.poll()
                yield function(*shared, job)
            return
        named = update_wrapper(partial(_at_store, reach, function), getattr(function, "func", function))
        inputs = [self.broadcast(value) for value in shared]
        answers = self.stream(self.submit(named, *inputs, job=job) for job in jobs)
        for job, (fault, result) in zip(jobs, answers, strict=True):
            if fault:
                self.warn_of_store(fault)
            yield function(*shared, job) if fault else result

    def warn_of_store(self, fault: str) -> None:
        """Say, once, that this process takes over the writing of a worker that can't use the store."""
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("hresflow").warning(
                f"A worker can't write the store, so this process writes for it, which is slower. {fault}"
            )

    def as_completed(self, tasks: Iterator[Task], coordinators: Sequence[Task] = ()) -> Iterator[Any]:
        """Yield the results of tasks as they finish, so that a long one holds up no other.

        `coordinators` all start at once, and the other tasks get the cores that those haven't reserved.
        """
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        started, running = self.start(coordinators), set[Future]()
        reserved = {future: len(each.cores) for future, each in zip(started, coordinators, strict=True)}
        while True:
            # Beside coordinators no task is queued: a reserved core would take it at its first pause.
            room = self.cores - sum(reserved.values()) + len(reserved) if reserved else self.window
            started += self.start(list(islice(tasks, max(room - len(running) - len(started), 0))))
            for future in started:
                running.add(future)
                future.add_done_callback(finished.put)
            started = []
            if not running:
                return
            try:
                done = [finished.get(timeout=POLL_SECONDS)]
            except queue.Empty:
                self.poll()
                continue
            done += [finished.get() for _ in range(finished.qsize())]
            running.difference_update(done)
            reserved = {future: cores for future, cores in reserved.items() if future in running}
            yield from self.results(done)

    @property
    def window(self) -> int:
        """Return how many tasks to keep under way."""
        return 2 * self.cores

    def poll(self) -> None:
        """Check that the run can go on."""
        self.cache.check_open()
        self.on_poll()

    def task_count(self, seconds: float) -> int:
        """Return into how many tasks to cut work that its caller waits for."""
        count = max(useful_tasks(seconds, self.overhead_seconds, self.cores), seconds / LONGEST_TASK_SECONDS)
        return math.ceil(count / self.cores) * self.cores if count > self.cores else math.ceil(count)

    def find_store(self, location: Location) -> AbstractContextManager[str | None]:
        """Within the block, `reach` tells of this store. It yields why the workers don't see it, or None."""
        return nullcontext()

    def everywhere(self, function: Callable[[], Any]) -> list[Any]:
        """Return a function's answer on each worker process that gives one."""
        return [function()]

    def dashboard(self) -> str | None:
        """Return a line that gives the address of Dask's dashboard, if there is one."""
        return None

    def reporter(self, receive: Callable[..., None]) -> Callable[..., None]:
        """Return a function for tasks to call, whose plain arguments reach `receive` here."""
        return receive

    def delegate(self, cores: range, among: int) -> OpenExecutor | None:
        """Return how one of `among` tasks can use some cores for tasks of its own, if that is possible."""
        return None

    def seconds(self) -> float:
        """Return the time since the executor was opened."""
        return time.monotonic() - self._started

    def busy_share(self) -> float:
        """Return the share of the cores' time so far that tasks took."""
        return min(self.busy_seconds / max(self._core_seconds(), 1e-9), 1.0)

    def close(self) -> None:
        """Stop the tasks that still run, and free their memory."""
        self.cache.close()

    def _core_seconds(self) -> float:
        return self.cores * self.seconds()


def _at_store(reach: Reach, function: Callable[..., Any], *shared: Any, job: Any) -> tuple[str | None, Any]:
    fault = store_fault(reach)
    return fault, None if fault else function(*shared, job)


def useful_tasks(seconds: float, overhead_seconds: float, cores: int) -> int:
    """Return the number of tasks that ends work soonest: n of them take seconds / n + n × overhead."""
    return max(1, min(cores, int(math.sqrt(seconds / overhead_seconds))))


class InlineExecutor(Executor):
    """Runs each task at once, in the thread that submits it."""

    def __init__(self, cache: RunCache | None = None) -> None:
        super().__init__(1, cache)

    @property
    def window(self) -> int:
        """Return 1: nothing is gained by working ahead."""
        return 1

    def start(self, tasks: Sequence[Task]) -> list[Future]:
        """Run tasks, and return their finished futures."""
        return [self.broadcast(self._call(each)) for each in tasks]

    def _call(self, each: Task) -> Any:
        self.poll()
        started = time.monotonic()
        result = each.function(*self.results(each.inputs), **each.constants)
        self.busy_seconds += time.monotonic() - started
        return result


class ThreadExecutor(Executor):
    """Runs tasks on threads of this process. The kernels release the GIL."""

    overhead_seconds = 0.002  # the part of a task that holds the GIL

    def __init__(self, cores: int) -> None:
        super().__init__(cores)
        self._pool, self._lock = threads.ThreadPoolExecutor(cores, "hresflow"), threading.Lock()

    def start(self, tasks: Sequence[Task]) -> list[Future]:
        """Queue tasks. They start in order, so one that waits for its inputs can't block them."""
        return [self._pool.submit(self._call, each) for each in tasks]

    def results(self, futures: Iterable[Future]) -> list[Any]:
        """Wait for futures, and return their results in order."""
        futures = list(futures)
        self.poll()
        while threads.wait(futures, POLL_SECONDS).not_done:
            self.poll()
        return super().results(futures)

    def close(self) -> None:
        """Drop the queued tasks. Those that run end at their next step."""
        super().close()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _call(self, each: Task) -> Any:
        inputs = [future.result() for future in each.inputs]
        started = time.monotonic()
        result = each.function(*inputs, **each.constants)
        with self._lock:
            self.busy_seconds += time.monotonic() - started
        return result


@contextmanager
def open_executor(
    cluster: Client | str | Path | None,
    workers: int | None = None,
    on_poll: Callable[[], None] = lambda: None,
) -> Iterator[Executor]:
    """Yield an executor on what `--cluster` names or, with none, on `workers` threads of this process.

    A cluster calls `on_poll` from the start, while it still waits for a worker.
    """
    if cluster is None:
        with closing(ThreadExecutor(local_cores(workers))) as executor:
            yield executor
        return
    from hresflow.execution.cluster import connect
    from hresflow.execution.dask_executor import DaskExecutor

    with connect(cluster, workers, on_poll) as client, closing(DaskExecutor(client)) as executor:
        executor.on_poll = on_poll
        yield executor


def on_demand(
    stack: ExitStack,
    cluster: Client | str | Path | None,
    workers: int | None = None,
    on_poll: Callable[[], None] = lambda: None,
) -> Callable[[], Executor]:
    """Return a function that opens an executor at its first call, since a cluster may be slow to start."""
    return cache(lambda: stack.enter_context(open_executor(cluster, workers, on_poll)))


def check_workers(workers: int | None) -> None:
    """Refuse a number of cores that no cluster can have."""
    if workers is not None and (isinstance(workers, bool) or not workers >= 1 or workers % 1):
        raise InputError(f"--workers needs a whole number of cores, 1 or more, not {workers}.")


def local_cores(workers: int | None) -> int:
    """Return the cores to use on this machine: as `--workers` says, or all."""
    from dask.system import CPU_COUNT

    check_workers(workers)
    if workers and workers > MOST_LOCAL_CORES:
        raise InputError(f"--workers {workers} is beyond this machine, which has {CPU_COUNT} cores.")
    return int(workers or CPU_COUNT)
