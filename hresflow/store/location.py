"""Where a store lies: a folder on a local or shared disk, or a prefix in S3."""

import builtins
import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hresflow.errors import InputError, RunError
from hresflow.store import s3

PARTIAL = ".partial"  # ends the name of a file that is still being written, here and in Zarr
GO_ON = "then run the same command again: finished work is kept."


class Location:
    """Files by key, such as `search/zarr.json`. It holds no credential: each process finds its own."""

    def __init__(self, where: "str | os.PathLike[str] | Location") -> None:
        self._name = str(where)
        self.lock_lost = False  # set by a lock that another run has taken over
        self.local_path: Path | None = None
        if isinstance(where, Location):
            self.local_path = where.local_path
        elif self._name.startswith("s3:/"):
            self._name = s3.checked_url(self._name)
        elif scheme := re.match(r"(\w{2,}):/", self._name):
            raise InputError(
                f"A store can't be at a {scheme[1]}:// address. Give a folder or s3://BUCKET/NAME."
            )
        elif not self._name or "\0" in self._name:
            raise InputError("The store needs a name. Give a folder, such as results.zarr.")
        else:
            self.local_path = Path(os.path.expanduser(self._name)).absolute()  # noqa: PTH111 (never raises)

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        return f"Location({self._name!r})"

    def read(self, key: str, span: tuple[int, int] | None = None) -> bytes | None:
        """Return a file's bytes, or as many as it has from start to end, or None if there is no such file."""
        with storage_errors(self), suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            if self.local_path is None:
                options: Any = {"range": span} if span else None
                return bytes(s3.open_prefix(self._name).get(key, options=options).bytes())
            with (self.local_path / key).open("rb") as file:
                file.seek(span[0] if span else 0)
                return file.read(span[1] - span[0] if span else -1)
        return None

    def write(self, key: str, data: bytes) -> None:
        """Write a file, so that a reader finds all of it or what was there before."""
        self._check_lock()
        with storage_errors(self):
            if self.local_path is None:
                s3.open_prefix(self._name).put(key, data)
            else:
                replace_file(self.local_path / key, data)

    def list(self, prefix: str = "") -> builtins.list[str]:
        """Return, sorted, the whole keys of all files in the folder `prefix` and below it."""
        with storage_errors(self):
            return sorted(self._keys(prefix))

    def delete(self, prefix: str) -> None:
        """Remove a file, or a folder with all that it holds. It need not exist."""
        self._check_lock()
        with storage_errors(self), suppress(FileNotFoundError):
            if self.local_path is None:
                keys = [*self._keys(prefix), prefix.strip("/")]
                s3.open_prefix(self._name).delete([key for key in keys if key])
            elif (path := self.local_path / prefix).is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()

    def is_empty(self) -> bool:
        """Say whether a store can be made here without touching anything."""
        with storage_errors(self):
            if self.local_path is not None and self.local_path.is_file():
                return False
            return next(self._keys(""), None) is None

    def zarr_store(self, read_only: bool = False) -> Any:
        """Return the store for Zarr and xarray. Use it within `storage_errors`."""
        from zarr.storage import LocalStore, ObjectStore

        if not read_only:
            self._check_lock()
        if self.local_path is None:
            return ObjectStore(s3.open_prefix(self._name), read_only=read_only)
        return LocalStore(self.local_path, read_only=read_only)

    def _keys(self, prefix: str) -> Iterator[str]:
        if self.local_path is None:
            for page in s3.open_prefix(self._name).list(prefix.strip("/") or None):
                yield from (item["path"] for item in page)
            return
        for folder, _, names in os.walk(self.local_path / prefix, onerror=_raise_unless_absent):
            within = Path(folder).relative_to(self.local_path)
            yield from ((within / name).as_posix() for name in names if not name.endswith(PARTIAL))

    def _check_lock(self) -> None:
        if self.lock_lost:
            raise RunError(f"Another run took over {self} while this one was out of touch. Let it finish.")


def replace_file(path: Path, data: bytes) -> None:
    """Write a file under another name, flush it to the disk, and move it into place."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _raise_unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error


@contextmanager
def storage_errors(location: Location) -> Iterator[None]:
    """Turn a failure of the disk or of S3 into a RunError that says how to go on."""
    try:
        yield
    except Exception as error:
        if location.local_path is None and (fault := s3.explain(error)):
            raise RunError(f"Can't use {location}: {fault}, {GO_ON}") from None
        if not isinstance(error, OSError):
            raise
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(f"The disk that holds {location} is full. Make room, {GO_ON}") from error
        raise RunError(
            f"Can't use {location}: {error.strerror or error}. Mend that or choose another place, {GO_ON}"
        ) from error
