"""Workers as jobs of Slurm or PBS, through dask-jobqueue, around a scheduler in this process."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import dask
from distributed import Client, Status

from hresflow.errors import InputError, RunError
from hresflow.execution import private, wait
from hresflow.execution.cluster_file import SAFE_PATH, Queue, beside

SUBMIT = {"slurm": "sbatch", "pbs": "qsub"}
LIST_JOB = {"slurm": ["squeue", "--noheader", "--jobs"], "pbs": ["qstat"]}
NO_SUCH_JOB = ("Invalid job id", "Unknown Job Id", "Job has finished")
ASK_QUEUE_SECONDS = 5.0


@contextmanager
def queue_client(settings: Queue, folder: Path, on_poll: Callable[[], object]) -> Iterator[Client]:
    """Submit the jobs, wait for the first worker, and cancel them all at the end."""
    private.need_extra("hpc", "dask_jobqueue", "cryptography")
    if not shutil.which(SUBMIT[settings.kind]):
        raise InputError(f"`{SUBMIT[settings.kind]}` isn't on this machine. Run hresflow on a login node.")
    refusals: list[str] = []
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "5s"}),
        _run_folder(beside(folder, settings.folder)) as run_folder,
        job_cluster(settings, run_folder, refusals) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.scale(jobs=settings.jobs.min)
        wait.patience_seconds[client] = settings.wait_minutes * 60
        wait.wait_for_a_worker(
            client, (on_poll() for _ in _watch_start(cluster, settings, run_folder, refusals))
        )
        if settings.jobs.max > settings.jobs.min:
            # A search offers one short generation at a time, and a job is slow to get back.
            cluster.adapt(
                minimum_jobs=settings.jobs.min,
                maximum_jobs=settings.jobs.max,
                target_duration="250ms",
                wait_count=60,
            )
        with _replacing_lost_jobs(cluster):
            yield client


def job_cluster(settings: Queue, run_folder: Path, refusals: list[str]) -> Any:
    """Return dask-jobqueue's cluster, with no job yet. What the queue says in refusal goes to `refusals`."""
    from dask_jobqueue import JobQueueCluster, pbs, slurm

    base: Any = slurm.SLURMJob if settings.kind == "slurm" else pbs.PBSJob

    class Job(base):
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                raise

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # Dask asserts this at the end, and dask-jobqueue doesn't set it

    if settings.interface and not settings.scheduler_host:
        place = {"interface": settings.interface}
    else:
        place = {"host": settings.scheduler_host or socket.gethostname()}
    try:
        return JobQueueCluster(
            job_cls=cast(Any, Job),
            job_name="hresflow",
            cores=settings.cores,
            processes=1,
            memory=settings.memory,
            walltime=settings.walltime,
            queue=settings.queue,
            account=settings.account,
            interface=settings.interface,
            job_extra_directives=list(settings.directives),
            job_script_prologue=list(settings.setup),
            python=shlex.quote(str(Path(settings.python or sys.executable).expanduser())),
            log_directory=str(run_folder),
            worker_command=private.WORKER,
            protocol="tls://",
            security=private.security_from(str(run_folder / "run.pem")),
            scheduler_options=private.scheduler_options(**place),
            silence_logs=False,
        )
    except RuntimeError as error:
        raise private.cannot_listen(next(iter(place.values())), error) from None


@contextmanager
def _run_folder(parent: Path) -> Iterator[Path]:
    """Yield a private folder with the run's certificate. Its logs are kept if the cluster fails."""
    if not re.fullmatch(SAFE_PATH, str(parent)):
        raise InputError(f"Job scripts can't name {parent}. Set `folder` to a path without spaces or signs.")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        run_folder = Path(tempfile.mkdtemp(prefix="run-", dir=parent))
        (run_folder / "run.pem").write_text(private.new_certificate())
    except OSError as error:
        raise InputError(f"Can't write in {parent}: {error.strerror}. Set another `folder`.") from None
    failed = False
    try:
        yield run_folder
    except RunError:
        failed = True
        raise
    finally:
        (run_folder / "run.pem").unlink(missing_ok=True)
        if not failed:
            shutil.rmtree(run_folder, ignore_errors=True)


def _watch_start(cluster: Any, settings: Queue, run_folder: Path, refusals: list[str]) -> Iterator[None]:
    """At each step, raise RunError if no job can ever bring a worker."""
    asked = time.monotonic()
    while True:
        jobs = [job.job_id for job in list(cluster.workers.values()) if job.job_id]
        if len(refusals) >= settings.jobs.min:
            raise RunError(f"{SUBMIT[settings.kind]} refused the job: {refusals[0]}\nMend the cluster file.")
        if jobs and time.monotonic() > asked + ASK_QUEUE_SECONDS:
            if all(_has_ended(settings.kind, job) for job in jobs):
                logs = "".join(log.read_text(errors="replace") for log in run_folder.glob("*[0-9]*"))
                raise RunError(
                    f"Every job ended before its worker joined. The logs in {run_folder} end with: "
                    f"{' '.join(logs.strip().splitlines()[-2:]) or 'nothing'}\n"
                    "Check that `python` has hresflow on the nodes, and that they see `folder` and this host."
                )
            asked = time.monotonic()
        yield


def _has_ended(kind: str, job: str) -> bool:
    try:
        listed = subprocess.run([*LIST_JOB[kind], job], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return (
        any(words in listed.stderr for words in NO_SUCH_JOB)
        if listed.returncode
        else not listed.stdout.strip()
    )


@contextmanager
def _replacing_lost_jobs(cluster: Any) -> Iterator[None]:
    """Submit a job for each that is cancelled or runs out of time, which dask-jobqueue doesn't do."""
    ending = threading.Event()

    def keep() -> None:
        while not ending.wait(1):
            if len(cluster.workers) < len(cluster.worker_spec):
                cluster.scale(jobs=len(cluster.worker_spec))

    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        ending.set()
        keeper.join()
