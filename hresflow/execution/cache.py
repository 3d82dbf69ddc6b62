"""What one process keeps between the tasks of a run, such as sampled years."""

import ctypes
import threading
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from hresflow.errors import RunError

PROCESS_CACHE_BYTES = 300e6
THREAD_CACHE_BYTES = 100e6  # added for each thread of the process
ABANDONED_SECONDS = 60.0  # a killed driver can't close its caches, so the next run empties them

Cached = TypeVar("Cached")


@dataclass
class _Slot:
    size: float
    series: Hashable
    lock: threading.Lock = field(default_factory=threading.Lock)
    is_made: bool = False
    value: Any = None


class Memo:
    """Values by name, within a budget that grows with the threads that use it. Each is made only once."""

    def __init__(self, budget: float, per_thread: float = 0, at_most: float = float("inf")) -> None:
        self._budget, self._per_thread, self._at_most = budget, per_thread, at_most
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._threads: set[int] = set()
        self._used = 0.0
        self._lock = threading.Lock()

    def get(
        self, name: Hashable, make: Callable[[], Cached], size: float = 1, series: Hashable = None
    ) -> Cached:
        """Return a value. Threads that want one that is being made wait for it.

        The values used longest ago make room, except for those of the same `series`. Those are read in a
        cycle, in which each would push out the one that is needed next.
        """
        with self._lock:
            self._threads.add(threading.get_ident())
            slot = self._slots.get(name)
            if slot is None:
                slot = self._admit(name, _Slot(size, name if series is None else series))
            else:
                self._slots.move_to_end(name)
        with slot.lock:
            if not slot.is_made:
                slot.value, slot.is_made = make(), True
        return slot.value

    def has(self, name: Hashable) -> bool:
        """Say whether a value is here."""
        slot = self._slots.get(name)
        return slot is not None and slot.is_made

    def clear(self) -> None:
        """Drop every value."""
        with self._lock:
            self._slots.clear()
            self._used = 0.0

    def _admit(self, name: Hashable, slot: _Slot) -> _Slot:
        room = min(self._budget + self._per_thread * len(self._threads), self._at_most) - slot.size
        if self._used > room >= 0:
            for other in [other for other, held in self._slots.items() if held.series != slot.series]:
                self._used -= self._slots.pop(other).size
                if self._used <= room:
                    break
        if self._used <= room:
            self._slots[name] = slot
            self._used += slot.size
        return slot


class RunCache:
    """One run's memory in this process. Sent to another process, it arrives as that process's own."""

    def __init__(self, most_bytes: float = float("inf"), token: str | None = None) -> None:
        self.token, self._most_bytes = token or uuid.uuid4().hex, most_bytes
        self.arrays = Memo(PROCESS_CACHE_BYTES, THREAD_CACHE_BYTES, most_bytes)  # years and totals, by bytes
        self.inputs = Memo(8, 2)  # values that many tasks were given
        self.tools = Memo(float("inf"))  # the few objects that last as long as the run
        self.is_closed, self.last_used = False, time.monotonic()

    def __reduce__(self) -> tuple[Any, ...]:
        return _cache_here, (self.token, self._most_bytes)

    def check_open(self) -> None:
        """End a task whose run is over."""
        self.last_used = time.monotonic()
        if self.is_closed:
            raise RunError("The run was stopped.")

    def clear(self) -> None:
        """Free the memory."""
        for memo in (self.arrays, self.inputs, self.tools):
            memo.clear()

    def close(self) -> None:
        """Free the memory, and make the run's tasks in this process end at their next step."""
        self.is_closed = True
        self.clear()
        return_memory()


def return_memory() -> None:
    """Hand back what other threads have freed. glibc would keep it, and each run would add more."""
    with suppress(AttributeError, OSError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


_caches: dict[str, RunCache] = {}
_caches_lock = threading.Lock()


def _cache_here(token: str, most_bytes: float) -> RunCache:
    with _caches_lock:
        if token not in _caches:
            for other in list(_caches.values()):
                if time.monotonic() - other.last_used > ABANDONED_SECONDS:
                    other.clear()
                    if other.is_closed:
                        del _caches[other.token]
            _caches[token] = RunCache(most_bytes, token)
        return _caches[token]
