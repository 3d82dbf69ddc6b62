"""What must hold on a cluster before any work is sent to it."""

import asyncio
import hashlib
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from distributed import Client

from hresflow import __version__
from hresflow.errors import RunError
from hresflow.execution import wait
from hresflow.execution.executor import unreachable
from hresflow.store.checkpoint import FOLDER
from hresflow.store.location import Location
from hresflow.store.probe import Probe, probing

REACH_SECONDS = 30.0


def check_versions(client: Client, workers: list[str] | None = None) -> None:
    """Refuse a cluster unless it runs this very code: these workers, or all of them and the scheduler."""
    answers = wait.answer(client, lambda: client.run(fingerprint, workers=workers, on_error="return"))
    found = {f"Worker {at}": answer for at, answer in answers.items() if not isinstance(answer, OSError)}
    if workers is None:
        try:
            found["The scheduler"] = wait.answer(client, lambda: client.run_on_scheduler(fingerprint))
        except RunError:
            raise
        except Exception as error:
            found["The scheduler"] = error
    if others := {who: answer for who, answer in found.items() if answer != fingerprint()}:
        raise mismatch(others, fingerprint())


def mismatch(others: dict[str, Any], own: str) -> RunError:
    """Return the refusal of machines that gave these answers when asked for their version."""
    faults = (f"{who} {_difference(answer)}." for who, answer in others.items())
    return RunError(
        f"{_first_few(faults)} This machine has hresflow {own}. "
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
    with probe_of(location) as probe:
        if fault := workers_fault(client, probe):
            raise unreachable(location, fault)


@contextmanager
def probe_of(location: Location) -> Iterator[Probe]:
    """Yield a probe of a store, and afterwards remove the empty folders that were made for it."""
    path = location.local_path and location.local_path / FOLDER
    new_folders = [folder for folder in (path, *path.parents) if not folder.exists()] if path else []
    try:
        with probing(location) as probe:
            yield probe
    finally:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()


def workers_fault(client: Client, probe: Callable[[], str | None]) -> str | None:
    """Return why some workers don't reach a store, or None if all do."""
    found = wait.answer(client, lambda: client.run(_try_store_aside, probe, on_error="return"))
    return (
        _first_few(f"Worker {at}: {fault}" for at, fault in found.items() if isinstance(fault, str)) or None
    )


class StoreTrial:
    """One run of a probe in this process. An answer that comes late still counts from then on."""

    def __init__(self, probe: Callable[[], str | None]) -> None:
        self._answer, self._deadline = wait.in_background(probe), time.monotonic() + REACH_SECONDS

    def fault(self) -> str | None:
        """Return why this process doesn't reach the store, or None if it does."""
        try:
            return self._answer.result(max(self._deadline - time.monotonic(), 0))
        except TimeoutError:
            return f"no answer in {REACH_SECONDS:g} seconds."
        except Exception as error:
            return str(error)


async def _try_store_aside(probe: Callable[[], str | None]) -> str | None:
    return await asyncio.to_thread(StoreTrial(probe).fault)  # or the worker could answer nothing meanwhile


def _first_few(faults: Iterable[str]) -> str:
    listed = list(faults)
    return " ".join(listed[:3]) + (f" And so on, {len(listed)} in all." if len(listed) > 3 else "")
