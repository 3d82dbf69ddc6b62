"""A lock for places that have none: a small file that its holder keeps rewriting.

A file that stops changing belongs to a dead run. That is judged by watching it, so no clocks need agree.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from hresflow.errors import RunError
from hresflow.store import s3
from hresflow.store.location import Location, replace_file

RENEW_SECONDS = 2.0
EXPIRY_SECONDS = 30.0


class Version(NamedTuple):
    """What a lease's file held when it was read."""

    content: bytes
    etag: str | None = None


class ObjectSlot:
    """A lease's file in S3, changed by conditional writes."""

    def __init__(self, store_url: str) -> None:
        parent, _, name = store_url.rpartition("/")
        self.folder, self.key = s3.open_prefix(parent), f".{name}.lock"

    def read(self) -> Version | None:
        try:
            found = self.folder.get(self.key)
        except FileNotFoundError:
            return None
        etag = found.meta["e_tag"]
        return Version(bytes(found.bytes()), etag)

    def swap(self, old: Version | None, content: bytes) -> None:
        """Write, unless the file is no longer `old`."""
        from obstore.exceptions import AlreadyExistsError, PreconditionError

        with suppress(AlreadyExistsError, PreconditionError):
            self.folder.put(self.key, content, mode={"e_tag": old.etag} if old else "create")

    def remove(self) -> None:
        self.folder.delete(self.key)


class FileSlot:
    """A lease's file on a disk."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> Version | None:
        try:
            return Version(self.path.read_bytes())
        except FileNotFoundError:
            return None

    def swap(self, old: Version | None, content: bytes) -> None:
        """Write, unless the file is no longer `old`. Of two that race, one finds out at its next renewal."""
        if old is None:
            with suppress(FileExistsError), self.path.open("xb") as file:
                file.write(content)
        elif self.read() == old:
            replace_file(self.path, content)

    def remove(self) -> None:
        self.path.unlink()


Slot = ObjectSlot | FileSlot


@contextmanager
def leased(location: Location, slot: Slot) -> Iterator[None]:
    """Take the lease, renew it in the background, and give it back."""
    run = uuid.uuid4().hex
    while not _is_held_by(run, found := slot.read()):
        if found is None or _is_abandoned(location, slot, found):
            slot.swap(found, signature(run))
    ending = threading.Event()
    keeper = threading.Thread(target=_keep, args=(location, slot, run, ending), daemon=True)
    keeper.start()
    try:
        yield
    finally:
        ending.set()
        keeper.join(5)  # if the server is away, the lease is left to expire


def _keep(location: Location, slot: Slot, run: str, ending: threading.Event) -> None:
    while True:
        last = ending.wait(RENEW_SECONDS)
        with suppress(Exception):  # the run's own writes report a store that stays away
            found = slot.read()
            if not _is_held_by(run, found):
                location.lock_lost = True
                return
            if last:
                slot.remove()
            else:
                slot.swap(found, signature(run))
        if last:
            return


def _is_abandoned(location: Location, slot: Slot, found: Version) -> bool:
    """Say whether the holder is dead or has left. Raise RunError if it shows a sign of life."""
    holder = _holder(found.content)
    if holder.get("machine") == _machine():
        if _started(holder["pid"]) == holder["started"]:
            raise busy(location, found.content)
        return True
    deadline = time.monotonic() + EXPIRY_SECONDS
    while time.monotonic() < deadline:
        time.sleep(RENEW_SECONDS / 4)
        if (now := slot.read()) is None:
            return False
        if now != found:
            raise busy(location, now.content)
    return True


def signature(run: str = "") -> bytes:
    """Name this process, differently at each call."""
    pid = os.getpid()
    facts = {"host": socket.gethostname(), "machine": _machine(), "pid": pid, "started": _started(pid)}
    return json.dumps({**facts, "run": run, "renewal": uuid.uuid4().hex}).encode()


def busy(location: Location, content: bytes) -> RunError:
    """Return the refusal for a store that the run with this signature is writing."""
    holder = _holder(content)
    who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
    return RunError(f"Another run{who} is writing {location}. Wait for it, stop it, or choose another store.")


def _holder(content: bytes) -> dict[str, Any]:
    try:
        facts = json.loads(content)
        return {name: facts[name] for name in ("host", "machine", "pid", "started", "run")}
    except (ValueError, KeyError, TypeError):
        return {}


def _is_held_by(run: str, found: Version | None) -> bool:
    return found is not None and _holder(found.content).get("run") == run


def _machine() -> str:
    """Name the space in which a process id means something: containers may share a host's name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    except OSError:
        return f"{socket.gethostname()} {psutil.boot_time():.0f}"


def _started(pid: int) -> int | None:
    """Return the second after boot in which a live process began, which tells it from a reuse of its id."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return round(process.create_time() - psutil.boot_time())
    except psutil.Error:
        return None
