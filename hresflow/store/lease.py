"""A lock that holds between machines: a small file that its holder keeps rewriting.

A file that stops changing belongs to a dead run. That is judged by watching it, so no clocks need agree.
"""

import json
import logging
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
TRIES = 5  # to take a lease that keeps changing hands, or whose writes have no effect

_live_runs: set[str] = set()  # of this process, which may outlive a run that couldn't give its lease back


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

        # The standard quotes the tag in If-Match, and Ceph takes it only without the quotes.
        tags = dict.fromkeys([old.etag, old.etag.removeprefix("W/").strip('"')]) if old and old.etag else {}
        for mode in [{"e_tag": tag} for tag in tags] if old else ["create"]:
            with suppress(AlreadyExistsError, PreconditionError):
                self._put(content, mode)
                return

    def remove(self) -> None:
        self.folder.delete(self.key)

    def _put(self, content: bytes, mode: Any) -> None:
        """Repeat a conditional write on a connection that the server has closed, which obstore won't do.

        MinIO closes it after refusing a condition. If the first write did arrive, the next is refused.
        """
        from obstore.exceptions import GenericError

        started = time.monotonic()
        for tries_left in reversed(range(TRIES)):
            try:
                self.folder.put(self.key, content, mode=mode)
                return
            except GenericError:
                if not tries_left or time.monotonic() > started + 1:  # a slow failure was repeated already
                    raise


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
            try:
                with suppress(FileExistsError), self.path.open("xb") as file:
                    file.write(content)
            except OSError:
                with suppress(OSError):  # a full disk leaves it empty
                    self.path.unlink()
                raise
        elif self.read() == old:
            replace_file(self.path, content)

    def remove(self) -> None:
        self.path.unlink()


Slot = ObjectSlot | FileSlot


@contextmanager
def leased(location: Location, slot: Slot, owner: str = "", alone_here: bool = False) -> Iterator[None]:
    """Take the lease, renew it in the background, and give it back.

    A run takes over at once from an earlier one with the same `owner`. With `alone_here`, a file lock has
    shown that no other run of this machine holds the store.
    """
    run = uuid.uuid4().hex
    ending = threading.Event()
    keeper = threading.Thread(target=_keep, args=(location, slot, run, owner, ending), daemon=True)
    _live_runs.add(run)
    try:
        _take(location, slot, run, owner, alone_here)
        location.lock_lost = False
        keeper.start()
        yield
    finally:
        ending.set()
        if keeper.is_alive():
            keeper.join(5)  # if the server is away, the lease is left to expire
        _live_runs.discard(run)


def _take(location: Location, slot: Slot, run: str, owner: str, alone_here: bool) -> None:
    """Return once the lease is this run's and has been renewed, which shows that it can be."""
    displaced = False
    for _ in range(TRIES):
        found = slot.read()
        if found is not None and not _is_held_by(run, found):
            if is_owned_by(owner, found.content):
                displaced = True
            elif not _is_abandoned(location, slot, found, alone_here):
                continue
        renewing, content = _is_held_by(run, found), signature(run, owner)
        slot.swap(found, content)
        if renewing and (now := slot.read()) and now.content == content:
            if displaced:  # it may only be cut off from its scheduler: let it notice, and stop writing
                time.sleep(RENEW_SECONDS * 1.25)
            return
    if _is_held_by(run, slot.read()):
        slot.remove()
    raise RunError(
        f"Can't lock {location}: {TRIES} tries to write its lock had no effect. An S3 server must support "
        "conditional writes (If-None-Match and If-Match). Update it, or choose another store."
    )


def _keep(location: Location, slot: Slot, run: str, owner: str, ending: threading.Event) -> None:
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
                slot.swap(found, signature(run, owner))
        if last:
            return


def _is_abandoned(location: Location, slot: Slot, found: Version, alone_here: bool) -> bool:
    """Say whether the holder is dead, or False if it has just left. Raise RunError at a sign of life."""
    holder = _holder(found.content)
    if (alive := is_alive(found.content)) is not None:
        if alone_here or not alive:
            return True
        if holder["pid"] == os.getpid() and holder["run"] not in _live_runs:
            return True
        if not holder["owner"]:  # a submitted run's process is a worker, which lives on without it
            raise busy(location, found.content)
    # An empty file is one whose writer has just made it, or died in doing so.
    seconds = EXPIRY_SECONDS if found.content else min(EXPIRY_SECONDS, RENEW_SECONDS)
    started, told = time.monotonic(), False
    while (waited := time.monotonic() - started) < seconds:
        if waited > 2 * RENEW_SECONDS and not told:
            logging.getLogger("hresflow").warning(
                "Waiting up to %.0f s for the lock of %s, whose last run seems dead.", seconds, location
            )
            told = True
        time.sleep(RENEW_SECONDS / 4)
        if (now := slot.read()) is None:
            return False
        if now != found:
            raise busy(location, now.content)
    return True


def signature(run: str = "", owner: str = "") -> bytes:
    """Name this process, differently at each call."""
    pid = os.getpid()
    facts = {"host": socket.gethostname(), "machine": _machine(), "pid": pid, "started": _started(pid)}
    return json.dumps({**facts, "run": run, "owner": owner, "renewal": uuid.uuid4().hex}).encode()


def is_alive(content: bytes) -> bool | None:
    """Say whether the process with this signature lives. Of one on another machine, nothing is known."""
    holder = _holder(content)
    return _started(holder["pid"]) == holder["started"] if holder.get("machine") == _machine() else None


def is_owned_by(owner: str, content: bytes) -> bool:
    """Say whether a signature is that of a run with this owner. Runs without one share nothing."""
    return bool(owner) and _holder(content).get("owner") == owner


def busy(location: Location, content: bytes) -> RunError:
    """Return the refusal for a store that the run with this signature is writing."""
    holder = _holder(content)
    if holder.get("owner"):  # its process is a worker of the cluster, which nobody should end
        return submitted_study(location)
    who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
    return RunError(f"Another run{who} is writing {location}. Wait for it, stop it, or choose another store.")


def submitted_study(location: Location) -> RunError:
    """Return the refusal for a store that a submitted study has."""
    return RunError(
        f"A submitted study is writing {location}. Let it finish, or use `hresflow cancel`, "
        "which also frees the store if the cluster was lost."
    )


def _holder(content: bytes) -> dict[str, Any]:
    try:
        facts = json.loads(content)
        holder = {name: facts[name] for name in ("host", "machine", "pid", "started", "run")}
        return holder | {"owner": facts.get("owner", "")}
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
