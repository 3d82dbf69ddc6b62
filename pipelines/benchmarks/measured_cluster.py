"""A driver, a scheduler and workers in separate processes on loopback, and what each of them spends.

`scaling.py` uses it. Run as a script, this is the driver: it runs each study that it reads from stdin.
"""

import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, NamedTuple

import dask
from dask.utils import key_split
from distributed import Client, Worker

import hresflow
from hresflow.config.fingerprint import fingerprint
from hresflow.execution import dask_executor
from hresflow.execution.local import LEAN
from hresflow.store import closing_jobs
from hresflow.studies import batches

HERE = Path(__file__).resolve().parent
LOOPBACK = [
    "--host",
    "127.0.0.1",
    "--protocol",
    "tcp",
    "--no-dashboard",
    "--dashboard-address",
    "127.0.0.1:0",
]
REAL_COMPUTE = batches.compute_case
CLOSING_JOBS = (closing_jobs.read_headers, closing_jobs.write_chunks)

# Of a worker process: what its tasks have spent, and each case's computing with its result.
_tasks: list["Timing"] = []
_computed: list[tuple[float, Any]] = []


class Timing(NamedTuple):
    """One task. Its start and end are on the machine's own clock, which all processes share."""

    name: str
    cpu: float
    start: float
    end: float


def time_tasks(dask_worker: Worker) -> None:
    """Make a worker note each task's name, CPU time and wall-clock time."""
    run = dask_executor._run

    def timed(*arguments: Any) -> Any:
        name, cpu, start = key_split(dask_worker.get_current_task()), time.thread_time(), time.monotonic()
        try:
            return run(*arguments)
        finally:
            _tasks.append(Timing(name, time.thread_time() - cpu, start, time.monotonic()))

    dask_executor._run = update_wrapper(timed, run)


def timed_tasks() -> list[Timing]:
    """Return and forget what this worker's tasks have spent."""
    return [_tasks.pop() for _ in range(len(_tasks))]


def record_cases() -> None:
    """Make this worker keep each case's result, with the CPU time that computing it took."""

    def recording(*arguments: Any, **options: Any) -> Any:
        start = time.thread_time()
        result = REAL_COMPUTE(*arguments, **options)
        _computed.append((time.thread_time() - start, result))
        return result

    batches.compute_case = recording


def computed_cases() -> list[tuple[float, Any]]:
    """Return the time and the result of each case that this worker has recorded."""
    return _computed


def replace_computing(seconds: float, result: Any) -> None:
    """Make this worker wait in place of computing a case, and then write this result as the case's."""

    def waiting(*arguments: Any, **options: Any) -> Any:
        time.sleep(seconds)
        return result

    batches.compute_case = waiting


def record_closing(folder: Path) -> None:
    """Make this worker keep the answer of each job that closes a store, with its wall-clock time."""

    def recording(job: Callable[..., Any], store: Any, share: Any) -> Any:
        start = time.monotonic()
        answer = job(store, share)
        _record_of(folder, share).write_bytes(pickle.dumps((time.monotonic() - start, answer)))
        return answer

    for job in CLOSING_JOBS:
        setattr(closing_jobs, job.__name__, partial(recording, job))


def replace_closing(folder: Path, recorded_store: Path) -> None:
    """Make this worker wait in place of computing those jobs, and link their files from the real store."""

    def waiting(store: Any, share: Any) -> Any:
        start = time.monotonic()
        seconds, answer = pickle.loads(_record_of(folder, share).read_bytes())
        for key in answer.stamps if isinstance(answer, closing_jobs.Written) else ():
            os.link(f"{recorded_store}/{key}", f"{store.target.local_path}/{key}")
        time.sleep(max(start + seconds - time.monotonic(), 0))
        return answer

    for job in CLOSING_JOBS:
        setattr(closing_jobs, job.__name__, waiting)


def _record_of(folder: Path, share: Any) -> Path:
    """Name a job by its first case, and by the arrays that it writes."""
    if isinstance(share, closing_jobs.Slab):
        return folder / fingerprint(share.cases[0].key, list(share.arrays))
    return folder / fingerprint(share[0].key)


def pause_once(seconds: float, sign: Path) -> None:
    """Make this worker wait before its next case, after making a file in the folder `sign`."""

    def pausing(*arguments: Any, **options: Any) -> Any:
        batches.compute_case = REAL_COMPUTE
        (sign / str(os.getpid())).touch()
        time.sleep(seconds)
        return REAL_COMPUTE(*arguments, **options)

    batches.compute_case = pausing


def cpu_seconds(pid: int) -> float:
    """Return another process's CPU time, from the clock that Linux keeps for it. /proc counts only 10 ms."""
    return time.clock_gettime(~pid << 3 | 2)


@dataclass(frozen=True)
class Spent:
    """What one run took. Each counter is by the tasks' name."""

    seconds: float
    driver_cpu: float
    scheduler_cpu: float
    workers_cpu: float
    driver_peak_mb: float
    tasks: Counter[str]
    task_cpu: Counter[str]
    task_seconds: Counter[str]
    timings: list[Timing] = field(default_factory=list)  # in seconds from the run's start


class Cluster:
    """The processes of one measurement."""

    def __init__(self, stack: ExitStack, folder: Path, processes: int, threads: int) -> None:
        self._stack, self._folder, self.threads = stack, folder, processes * threads
        file = folder / "scheduler.json"
        self.scheduler = self._start(
            "-m", "dask", "scheduler", *LOOPBACK, "--port=0", "--scheduler-file", file
        )
        worker = [
            "-m",
            "dask",
            "worker",
            *LOOPBACK,
            "--scheduler-file",
            file,
            "--no-nanny",
            "--memory-limit=0",
        ]
        self.workers = [self._start(*worker, "--nthreads", threads) for _ in range(processes)]
        self.driver = self._start(__file__, file, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._file = file
        with self._client() as client:
            client.wait_for_workers(processes, timeout=300)
            client.run(time_tasks)

    def on_workers(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Return a function's result on each worker."""
        with self._client() as client:
            return list(client.run(function, *arguments).values())

    def cpu(self) -> tuple[float, float, float]:
        """Return the CPU time so far of the driver, the scheduler, and all workers."""
        workers = sum(cpu_seconds(worker.pid) for worker in self.workers)
        return cpu_seconds(self.driver.pid), cpu_seconds(self.scheduler.pid), workers

    def run(
        self, study: dict[str, Any], meanwhile: Callable[[], object] = lambda: None, keep: Path | None = None
    ) -> Spent:
        """Run a study into a new store, which stays only as `keep`. Reading the study isn't timed."""
        self.on_workers(timed_tasks)
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            self._tell([study, str(keep or f"{scratch}/store.zarr")])
            self._answer()
            before, start = self.cpu(), time.monotonic()
            self._tell("go")
            meanwhile()
            peak_mb = self._answer()
            cpu = [now - then for now, then in zip(self.cpu(), before, strict=True)]
            spent = Spent(time.monotonic() - start, *cpu, peak_mb, Counter(), Counter(), Counter())
        for tasks in self.on_workers(timed_tasks):
            for name, task_cpu, began, ended in tasks:
                spent.tasks[name] += 1
                spent.task_cpu[name] += task_cpu
                spent.task_seconds[name] += ended - began
                spent.timings.append(Timing(name, task_cpu, began - start, ended - start))
        return spent

    def _client(self) -> Client:
        return Client(scheduler_file=str(self._file), set_as_default=False, timeout=120)

    def _tell(self, message: Any) -> None:
        print(json.dumps(message), file=self.driver.stdin, flush=True)

    def _answer(self) -> Any:
        if not (line := self.driver.stdout.readline()):
            sys.exit(f"The driver failed:\n{(self._folder / 'log').read_text()[-4000:]}")
        return json.loads(line)

    def _start(self, *arguments: Any, **pipes: Any) -> subprocess.Popen[str]:
        """Start Python with Dask's diagnostics off, as in the clusters that hresflow starts."""
        settings: dict[str, Any] = {}
        dask.config.set(LEAN, config=settings)
        environment = os.environ | {
            "DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(settings),
            "PYTHONPATH": os.pathsep.join([str(HERE), str(Path(hresflow.__file__).parents[1])]),
        }
        with (self._folder / "log").open("a") as log:
            command = [sys.executable, *map(str, arguments)]
            streams = {"stdout": log, "stderr": log} | pipes
            process = subprocess.Popen(command, cwd=self._folder, env=environment, text=True, **streams)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@contextmanager
def cluster(processes: int, threads: int = 1) -> Iterator[Cluster]:
    """Yield a new cluster, and end it afterwards."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hresflow-scaling-")))
        yield Cluster(stack, folder, processes, threads)


def drive(scheduler_file: str) -> None:
    """Read a study, say so, run it when told to, and answer with the peak memory in MB."""
    with Client(scheduler_file=scheduler_file, set_as_default=False, timeout=120) as client:
        for line in sys.stdin:
            written, out = json.loads(line)
            study = hresflow.load_study(written)
            print("null", flush=True)
            sys.stdin.readline()
            results = hresflow.run(study, out, client, progress=False)
            if results.attrs["status"] != "complete":
                sys.exit(f"The run ended {results.attrs['status']}.")
            print(
                int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3, flush=True
            )


if __name__ == "__main__":
    drive(sys.argv[1])
