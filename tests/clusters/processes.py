"""Starting, watching and ending the processes of a test."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
HRESFLOW = [sys.executable, "-c", "from hresflow.cli import main; main()"]
DASK = [sys.executable, "-m", "dask"]
LOOPBACK_HTTP = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, what, seconds=180):
    """Wait for a condition and return its value. The limit is there only to end a failed test."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def program(name):
    """Find a program on PATH, among the system's daemons, or where .ci/run puts it."""
    folders = [os.environ["PATH"], "/usr/sbin", "/sbin", *map(str, ROOT.glob(".tools/*/bin"))]
    return shutil.which(name, path=os.pathsep.join(folders))


def without(folder):
    """Return the prefix of a command that finds `folder` empty. It needs root."""
    return ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder]


def is_root():
    return hasattr(os, "geteuid") and os.geteuid() == 0


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, log, **options):
    """Run a command with its output in `log`, and end it and its children afterwards."""
    paths = [str(Path(__file__).with_name("gate")), *filter(None, [os.getenv("PYTHONPATH")])]
    options.setdefault("env", os.environ | {"PYTHONPATH": os.pathsep.join(paths)})
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            # A shell's background job ignores Ctrl-C, and its children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
    process.said = lambda: Path(log).read_text()
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def listening_hosts(pid):
    """Return the hosts on which a process and its children listen, or hold a UDP socket."""
    hosts = set()
    parent = psutil.Process(pid)
    for process in [parent, *parent.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            sockets = process.net_connections("inet")
            hosts |= {each.laddr.ip for each in sockets if each.status in ("LISTEN", "NONE") and each.laddr}
    return hosts


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
