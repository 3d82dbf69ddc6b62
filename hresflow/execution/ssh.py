"""Workers on other machines, started through the user's own `ssh`, around a scheduler in this process.

Dask's SSHCluster leaves its scheduler open to anyone, and puts Dask's configuration on command lines.
Here each worker gets the run's certificate on its standard input, and ends when that input closes.
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distributed import Client, Scheduler, SpecCluster

from hresflow.errors import InputError, RunError
from hresflow.execution import private, wait
from hresflow.execution.cluster_file import Ssh, beside


@contextmanager
def ssh_client(settings: Ssh, folder: Path, on_poll: Callable[[], object]) -> Iterator[Client]:
    """Start a worker on every host, and wait for them all."""
    private.need_extra("ssh", "cryptography")
    if not shutil.which("ssh"):
        raise InputError("An SSH cluster needs the `ssh` command. Install OpenSSH's client.")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hresflow-")))
        pem = private.new_certificate()
        (scratch / "run.pem").write_text(pem)
        security = private.security_from(str(scratch / "run.pem"))
        options = {**private.scheduler_options(host=settings.scheduler_host), "security": security}
        try:
            cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
        except RuntimeError as error:
            raise private.cannot_listen(settings.scheduler_host, error) from None
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        commands = [ssh_command(settings, folder, host, cluster.scheduler_address) for host in settings.hosts]
        logs = [scratch / f"{number}.log" for number in range(len(commands))]
        sessions = [stack.enter_context(_session(*each, pem)) for each in zip(commands, logs, strict=True)]
        _wait_for_all(client, settings, sessions, logs, on_poll)
        yield client


def ssh_command(settings: Ssh, folder: Path, host: str, scheduler: str) -> list[str]:
    """Return the command that starts a host's worker. The remote shell sees only quoted text."""
    config = ["-F", str(beside(folder, settings.ssh_config))] if settings.ssh_config else []
    python = (settings.python or sys.executable).removeprefix("~/")  # a session starts in the home folder
    threads = ["--nthreads", str(settings.threads)] if settings.threads else []
    remote = shlex.join([python, "-m", private.WORKER, scheduler, *threads])
    return ["ssh", *config, "-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=20", "--", host, remote]


@contextmanager
def _session(command: list[str], log: Path, pem: str) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as output:
        # In a session of its own, so that Ctrl-C reaches the driver alone, which then stops it.
        process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True
        )
    assert process.stdin is not None
    try:
        with suppress(BrokenPipeError):  # it has failed already, and its log says why
            process.stdin.write(f"{json.dumps(pem)}\n".encode())
        yield process
    finally:
        process.stdin.close()
        process.terminate()
        process.wait()


def _wait_for_all(
    client: Client,
    settings: Ssh,
    sessions: list[subprocess.Popen[bytes]],
    logs: list[Path],
    on_poll: Callable[[], object],
) -> None:
    deadline = time.monotonic() + settings.wait_minutes * 60
    while (joined := len(wait.threads_by_worker(client))) < len(sessions):
        on_poll()
        for host, session, log in zip(settings.hosts, sessions, logs, strict=True):
            if session.poll() is not None:
                raise RunError(_why_not(host, session.returncode, log.read_text(errors="replace")))
        if time.monotonic() > deadline:
            raise RunError(
                f"Only {joined} of {len(sessions)} workers joined in {settings.wait_minutes:g} minutes. "
                f"Check that the hosts can reach {settings.scheduler_host}, or raise `wait_minutes`."
            )
        time.sleep(0.1)


def _why_not(host: str, exit_code: int, log: str) -> str:
    said = " ".join(log.strip().splitlines()[-2:])
    if exit_code == 255:
        cure = f"Check that `ssh {host} true` works without a prompt."
    elif exit_code == 127 or "No module named" in log:
        cure = (
            "Install this version of hresflow there, and name its Python under `python` in the cluster file."
        )
    else:
        cure = "Check that it can reach `scheduler_host`."
    return f"The worker on {host} didn't start. It said: {said}\n{cure}"
