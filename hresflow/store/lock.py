"""One writer for each store.

The lock lies beside the store, as `.NAME.lock`, since Zarr warns of any foreign file within one. On a disk
the operating system holds it, and frees it however the run ends. S3, and disks without locks, get a lease.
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


@contextmanager
def locked(location: Location) -> Iterator[None]:
    """Hold the store for this run, or raise RunError if a live run holds it."""
    with ExitStack() as held:
        with storage_errors(location):
            if location.local_path is None:
                held.enter_context(lease.leased(location, lease.ObjectSlot(str(location))))
            else:
                _lock_folder(location, location.local_path.resolve(), held)
        yield


def _lock_folder(location: Location, folder: Path, held: ExitStack) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = folder.parent / f".{folder.name}.lock"
    try:
        held.enter_context(_file_lock(location, beside))
    except OSError as error:
        if error.errno in NO_LOCKS:
            beside.unlink(missing_ok=True)
            held.enter_context(lease.leased(location, lease.FileSlot(beside.with_suffix(".lease"))))
        elif error.errno in READ_ONLY and folder.is_dir():  # only the store is writable, as in a container
            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            if not _take(descriptor):
                raise lease.busy(location, b"") from None
        else:
            raise


@contextmanager
def _file_lock(location: Location, path: Path) -> Iterator[None]:
    while True:
        with path.open("a+b", buffering=0) as file:
            if not _take(file.fileno()):
                file.seek(0)
                raise lease.busy(location, file.read())
            if not _is_still_at(path, file.fileno()):
                continue  # its holder removed it between our opening and our locking
            try:
                with suppress(OSError):  # the name is a courtesy, which a full disk may refuse
                    file.truncate(0)
                    file.write(lease.signature())
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
            return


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
