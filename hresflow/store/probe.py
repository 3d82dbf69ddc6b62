"""Find out whether another process reaches this very store, and not a folder of the same name."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from hresflow.errors import InputError, RunError
from hresflow.store.checkpoint import FOLDER
from hresflow.store.location import Location


@dataclass(frozen=True)
class Probe:
    """Looks for a file that only this store has, then tries to write beside it."""

    location: Location
    key: str

    def __call__(self) -> str | None:
        """Return why this process can't use the store, or None if it can."""
        own = f"{self.key}-{uuid.uuid4().hex}"
        try:
            if self.location.read(self.key) is None:
                return "it doesn't see a file that was just written there."
            self.location.write(own, b"")
            self.location.delete(own)
        except (InputError, RunError) as error:
            return str(error)
        return None


@contextmanager
def probing(location: Location) -> Iterator[Probe]:
    """Yield a probe that can be sent to workers until the end of the block."""
    key = f"{FOLDER}/probe-{uuid.uuid4().hex}"
    location.write(key, b"")
    try:
        yield Probe(location, key)
    finally:
        with suppress(RunError):  # an empty file that stays does no harm
            location.delete(key)
