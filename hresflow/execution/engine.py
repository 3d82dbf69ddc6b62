"""Submit tasks from many threads: in bounded windows, sharing what is equal, and stopping together."""

import uuid
import warnings
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent import futures as threads
from functools import partial
from itertools import islice
from threading import Event, RLock
from typing import Any, TypeVar

from distributed import Client, Future

from hresflow.execution import wait
from hresflow.execution.cluster import cores

KEPT_BYTES = 600_000_000  # of results that no running case holds, but a later one may want
MOST_THREADS = 64

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Stopped(BaseException):
    """Unwinds a thread when the run as a whole has been stopped."""


class Engine:
    """One run's use of a cluster."""

    def __init__(self, client: Client) -> None:
        self.client, self.cores = client, cores(client)
        self._stop = Event()
        self._kept: OrderedDict[Hashable, tuple[Future, int]] = OrderedDict()
        self._kept_bytes = 0
        self._lock = RLock()
        # A long weather record is sent as a task, so that it outlives any worker.
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)

    def submit(self, function: Callable[..., Any], *futures: Future | None, **constants: Any) -> Future:
        """Run `function(*futures, **constants)` on a worker."""
        self._check()
        key = f"{function.__name__}-{uuid.uuid4().hex}"
        # Inside a partial, Dask doesn't search the constants for futures.
        return self.client.submit(partial(function, **constants), *futures, key=key, pure=False)

    def shared(self, name: Hashable, nbytes: int, submit: Callable[[], Future]) -> Future:
        """Return the future of a result that several cases may want. The latest used stay on the workers."""
        with self._lock:
            if name not in self._kept:
                self._kept[name] = submit(), nbytes
                self._kept_bytes += nbytes
            self._kept.move_to_end(name)
            future = self._kept[name][0]
            while self._kept_bytes > KEPT_BYTES:
                self._kept_bytes -= self._kept.popitem(last=False)[1][1]
            return future

    def results(self, futures: Iterable[Future]) -> list[Any]:
        """Wait for some futures, and return their results in order."""
        self._check()
        return wait.results(self.client, futures)

    def stream(self, futures: Iterator[Future]) -> Iterator[Any]:
        """Yield results in order, submitting only as far ahead as keeps the cores busy."""
        window = deque(islice(futures, 2 * self.cores + 1))
        while window:
            result = self.results([window.popleft()])[0]
            window.extend(islice(futures, 1))
            yield result

    def side_by_side(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Do the driver's part of several jobs in threads, so that their tasks overlap on the cluster."""
        width = min(self.cores + 1, MOST_THREADS)
        pool, waiting = threads.ThreadPoolExecutor(width, "hresflow"), enumerate(items)
        answers: dict[int, Answer] = {}
        try:
            running = {pool.submit(work, item): at for at, item in islice(waiting, width)}
            while running:
                for done in threads.wait(running, 1.0, threads.FIRST_COMPLETED).done:
                    answers[running.pop(done)] = done.result()
                    running |= {pool.submit(work, item): at for at, item in islice(waiting, 1)}
        finally:
            pool.shutdown(wait=False)
        return [answers[at] for at in range(len(answers))]

    def close(self) -> None:
        """Stop every thread at its next step, and free the workers' memory."""
        self._stop.set()
        self._kept.clear()

    def _check(self) -> None:
        if self._stop.is_set():
            raise Stopped
