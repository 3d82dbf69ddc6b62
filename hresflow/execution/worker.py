"""The worker that an SSH session or a queue's job runs: `python -m hresflow.execution.worker`.

Unlike `dask worker`, it listens only on the interface that faces the scheduler.
"""

import argparse
import asyncio
import json
import os
import sys
import tempfile
import threading
from pathlib import Path

import dask
from distributed import Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from hresflow.execution.local import LEAN
from hresflow.execution.private import security_from


def main() -> None:
    """Read the options that dask-jobqueue writes. Without --tls-cert, the certificate comes on stdin."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("scheduler")
    parser.add_argument("--nthreads", type=int)
    for option in ("--name", "--interface", "--tls-cert"):
        parser.add_argument(option)
    options, _ = parser.parse_known_args()
    with dask.config.set(LEAN):
        asyncio.run(_work(options))


async def _work(options: argparse.Namespace) -> None:
    # A worker has loaded its certificate once it has started, so the file need not outlive that.
    with tempfile.TemporaryDirectory(prefix="hresflow-") as scratch:
        worker = await Worker(
            options.scheduler,
            name=options.name,
            nthreads=options.nthreads,
            interface=options.interface,
            host=None if options.interface else get_ip(get_address_host(options.scheduler)),
            protocol="tls://",
            dashboard_address="127.0.0.1:0",
            security=security_from(options.tls_cert or _certificate_from_driver(Path(scratch))),
            memory_limit=0,
            death_timeout=60,
        )
    await worker.finished()


def _certificate_from_driver(folder: Path) -> str:
    (folder / "run.pem").write_text(json.loads(sys.stdin.readline()))
    threading.Thread(target=_exit_with_driver, daemon=True).start()
    return str(folder / "run.pem")


def _exit_with_driver() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(0)


if __name__ == "__main__":
    main()
