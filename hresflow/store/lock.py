"""One writer for each store.

The locks lie beside the store, since Zarr warns of any foreign file within one. On a disk the operating
system holds `.NAME.lock`, and frees it however the run ends. Some shared disks have no such locks, and some
keep them on each node alone without saying so. So every run also holds a lease, which is all that S3 has.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hresflow.store import lease
from hresflow.store.location import Location, storage_errors

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as on Lustre mounted without `flock`
READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
FULL = (errno.ENOSPC, errno.EDQUOT)
TRIES = 100  # to lock a file that its holders keep removing


@contextmanager
def locked(location: Location, owner: str = "") -> Iterator[None]:
    """Hold the store for this run, or raise RunError if a live run holds it.

    The runs of one submitted study give the same `owner`: the latest takes over, and the others stop writing.
    """
    with ExitStack() as held:
        with storage_errors(location):
            if location.local_path is None:
                held.enter_context(lease.leased(location, lease.ObjectSlot(str(location)), owner))
            else:
                _lock_folder(location, location.local_path.resolve(), owner, held)
        yield


def _lock_folder(location: Location, folder: Path, owner: str, held: ExitStack) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = folder.parent / f".{folder.name}.lock"
    try:
        held.enter_context(_file_lock(location, beside, owner))
        has_file_lock = True
    except OSError as error:
        if error.errno in READ_ONLY and folder.is_dir():  # only the store is writable, as in a container
            return _lock_in_place(location, folder, held)
        if error.errno not in NO_LOCKS:
            raise
        beside.unlink(missing_ok=True)
        has_file_lock = False
    slot = lease.FileSlot(beside.with_suffix(".lease"))
    try:
        held.enter_context(lease.leased(location, slot, owner, alone_here=has_file_lock))
    except OSError as error:
        if not (has_file_lock and error.errno in FULL):  # a finished store on a full disk can still be run
            raise


def _lock_in_place(location: Location, folder: Path, held: ExitStack) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    held.callback(os.close, descriptor)
    if not _take(descriptor):
        raise lease.busy(location, b"") from None


@contextmanager
def _file_lock(location: Location, path: Path, owner: str) -> Iterator[None]:
    for _ in range(TRIES):
        with path.open("a+b", buffering=0) as file:
            if not _take(file.fileno()):
                file.seek(0)
                if not lease.is_owned_by(owner, holder := file.read()):
                    raise lease.busy(location, holder)
                path.unlink(missing_ok=True)  # the earlier run keeps a lock on nothing, and loses the lease
                continue
            if not _is_still_at(path, file.fileno()):
                continue  # its holder removed it between our opening and our locking
            try:
                with suppress(OSError):  # the name is a courtesy, which a full disk may refuse
                    file.truncate(0)
                    file.write(lease.signature(owner=owner))
                yield
            finally:
                with suppress(OSError):
                    if _is_still_at(path, file.fileno()):
                        path.unlink()
            return
    raise lease.busy(location, b"")


def _take(descriptor: int) -> bool:
    if sys.platform == "win32":
        raise OSError(errno.ENOSYS, "no flock")
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_still_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
