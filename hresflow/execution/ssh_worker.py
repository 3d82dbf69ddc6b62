"""The far end of an SSH cluster: one worker, which lives as long as its standard input is open."""

import asyncio
import json
import os
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from distributed import Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from hresflow.execution.local import quiet
from hresflow.execution.private import security_from


async def _work(order: dict[str, Any]) -> None:
    # The worker loads the certificate as it is made, so the file need not outlive that.
    with tempfile.TemporaryDirectory(prefix="hresflow-") as scratch:
        pem_file = Path(scratch, "run.pem")
        pem_file.write_text(order["pem"])
        worker = await Worker(
            order["scheduler"],
            host=get_ip(get_address_host(order["scheduler"])),  # the interface that faces the scheduler
            protocol="tls://",
            security=security_from(str(pem_file)),
            nthreads=order["threads"],
            memory_limit=0,
            dashboard_address="127.0.0.1:0",
            death_timeout=60,
        )
    await worker.finished()


def _exit_with_driver() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(0)


if __name__ == "__main__":
    given = json.loads(sys.stdin.readline())
    threading.Thread(target=_exit_with_driver, daemon=True).start()
    with quiet():
        asyncio.run(_work(given))
