"""What must hold on a cluster before any work is sent to it."""

import asyncio
import hashlib
import re
import uuid
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from distributed import Client

from hresflow import __version__
from hresflow.errors import RunError
from hresflow.execution import wait
from hresflow.store.location import PARTIAL, Location

REACH_SECONDS = 30.0


def check_versions(client: Client) -> None:
    """Refuse a cluster unless its workers, and its scheduler, which reads their tasks, run this very code."""
    found = wait.answer(client, lambda: client.run(fingerprint, on_error="return"))
    found = {
        f"Worker {address}": answer for address, answer in found.items() if not isinstance(answer, OSError)
    }
    try:
        found["The scheduler"] = wait.answer(client, lambda: client.run_on_scheduler(fingerprint))
    except RunError:
        raise
    except Exception as error:
        found["The scheduler"] = error
    faults = [f"{who} {_difference(answer)}." for who, answer in found.items() if answer != fingerprint()]
    if faults:
        raise RunError(
            f"{_first_few(faults)} This machine has hresflow {fingerprint()}. "
            "Install the same there, and restart the cluster."
        )


@cache
def fingerprint() -> str:
    """Return the version with a digest of the source, which tells two checkouts of one version apart."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {digest.hexdigest()[:8]})"


def _difference(answer: Any) -> str:
    if isinstance(answer, str):
        return f"has hresflow {answer}"
    if re.search(r"No module named \\?'hresflow(\.execution)?\\?'", f"{answer} {answer.__cause__}"):
        return "has no hresflow"
    return f"has another version of hresflow, or a broken one ({answer})"


def check_store_reachable(client: Client, location: Location) -> None:
    """Refuse a store unless every worker sees the same place as this process, and can write there."""
    key = f"reach-{uuid.uuid4().hex}{PARTIAL}"
    location.write(key, b"")
    try:
        found = wait.answer(client, lambda: client.run(_try_store, location, key, on_error="return"))
    finally:
        location.delete(key)
    faults = [f"Worker {address}: {fault}" for address, fault in found.items() if isinstance(fault, str)]
    if faults:
        raise RunError(
            f"The workers can't all write {location}. {_first_few(faults)} "
            "Choose a store on a disk that they share, or in S3 with keys in their environment."
        )


async def _try_store(location: Location, key: str) -> str | None:
    def attempt() -> str | None:
        if location.read(key) is None:
            return "it doesn't see a file that was just written there."
        own = f"reach-{uuid.uuid4().hex}{PARTIAL}"
        location.write(own, b"")
        location.delete(own)
        return None

    try:
        return await asyncio.wait_for(asyncio.to_thread(attempt), REACH_SECONDS)
    except TimeoutError:
        return f"no answer in {REACH_SECONDS:g} seconds."
    except Exception as error:
        return str(error)


def _first_few(faults: Iterable[str]) -> str:
    listed = list(faults)
    return " ".join(listed[:3]) + (f" And so on, {len(listed)} in all." if len(listed) > 3 else "")
