"""Real services on loopback: a Dask scheduler, an S3 server, sshd and Slurm."""

import getpass
import os
import subprocess
import tempfile
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.clusters.processes import DASK, LOOPBACK_HTTP, ROOT, answers, free_port, program, running, until

ACCESS_KEY, SECRET_KEY = "test-access-key", "test-secret-key"


class Scheduler:
    """`dask scheduler`, and the workers that a test adds to it."""

    def __init__(self, folder, stack, prefix=(), host="127.0.0.1", tls=()):
        self.folder, self.stack, self.tls = folder, stack, list(tls)
        self.file = folder / "scheduler.json"
        self.protocol = ["--protocol", "tls" if tls else "tcp"]
        port = free_port()
        self.address = f"{self.protocol[1]}://{host}:{port}"
        where = ["--host", host, "--port", port, "--scheduler-file", self.file]
        command = [*prefix, *DASK, "scheduler", *where, *self.protocol, *self.tls, *LOOPBACK_HTTP]
        self.process = self._start(command, "scheduler")
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"), "the scheduler")
        self.workers = []

    def add_worker(self, prefix=(), host="127.0.0.1", dask=DASK, threads=1, more=()):
        options = ["--host", host, "--nthreads", threads, "--no-nanny", *more]
        options += [*self.protocol, *self.tls, *LOOPBACK_HTTP]
        worker = self._start([*prefix, *dask, "worker", self.address, *options], f"worker{len(self.workers)}")
        self.workers.append(worker)
        until(lambda: "Registered to" in worker.said() or worker.poll() is not None, "a worker")
        assert worker.poll() is None, worker.said()
        return worker

    def worker_among(self, pids):
        """Return the first worker that is one of these processes."""
        return next(worker for worker in self.workers if worker.pid in pids)

    def _start(self, command, name):
        return self.stack.enter_context(running(command, self.folder / f"{name}.log", cwd=self.folder))


class S3:
    """MinIO with one bucket, which can go away and come back."""

    def __init__(self, folder):
        self.folder, self.port, self.stack = folder, free_port(), ExitStack()
        (folder / "data" / "bucket").mkdir(parents=True)
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": ACCESS_KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def start(self):
        settings = {
            "MINIO_ROOT_USER": ACCESS_KEY,
            "MINIO_ROOT_PASSWORD": SECRET_KEY,
            "PATH": os.environ["PATH"],
        }
        settings |= dict.fromkeys(["MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"], "off")
        settings["HOME"] = str(self.folder)
        command = [program("minio"), "server", "data", "--address", f"127.0.0.1:{self.port}"]
        command += ["--certs-dir", "certs", "--quiet"]
        self.stack.enter_context(running(command, self.folder / "minio.log", cwd=self.folder, env=settings))
        until(self._is_ready, "the S3 server")

    def stop(self):
        self.stack.close()

    @contextmanager
    def away(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def _is_ready(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return direct.open(f"http://127.0.0.1:{self.port}/minio/health/cluster", timeout=5).status == 200
        except OSError:
            return False


@contextmanager
def sshd(folder):
    """Run sshd for one new key. Yield an ssh config file, in which the host `node` leads to it."""
    port = free_port()
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name], check=True)
    Path("/run/sshd").mkdir(exist_ok=True)
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
        f"SetEnv PYTHONPATH={ROOT}\n"
        "PidFile none\nStrictModes no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\n"
    )
    (folder / "known_hosts").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "ssh_config").write_text(
        f"Host stranger\n  IdentityFile {folder}/host\nHost node\n  IdentityFile {folder}/user\n"
        f"Host *\n  HostName 127.0.0.1\n  Port {port}\n  User {getpass.getuser()}\n"
        f"  IdentitiesOnly yes\n  IdentityAgent none\n  UserKnownHostsFile {folder}/known_hosts\n"
    )
    with running([program("sshd"), "-D", "-e", "-f", folder / "sshd_config"], folder / "sshd.log"):
        until(lambda: answers(port), "sshd")
        yield folder / "ssh_config"


SLURM_CONF = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def slurm_says(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


@contextmanager
def slurm():
    """Run a Slurm of one node, and point Slurm's commands at it."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # munged insists that all may reach its socket
        for name in ("state", "spool"):
            (folder / name).mkdir()
        conf = SLURM_CONF.format(folder=folder, controller_port=free_port(), node_port=free_port())
        (folder / "slurm.conf").write_text(conf)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))

        def start(name, *options):
            stack.enter_context(running([program(name), *options], folder / f"{name}.log"))

        subprocess.run([program("mungekey"), "-c", "-k", folder / "munge.key"], check=True)
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "-F", f"--socket={folder}/munge.sock", *files)
        until((folder / "munge.sock").exists, "munged")
        start("slurmctld", "-D", "-c")
        start("slurmd", "-D", "-N", "localhost")
        until(lambda: slurm_says("sinfo", "-h", "-o", "%t") == ["idle"], "Slurm's node")
        try:
            yield
        finally:
            slurm_says("scancel", "--partition=debug")
            until(lambda: not slurm_says("squeue", "-h"), "Slurm's jobs to end")
