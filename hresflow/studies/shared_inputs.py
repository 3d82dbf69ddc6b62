"""Hand input files and fitted weather to the tasks that need them, each as few times as can be."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable
from functools import partial

from hresflow.execution.executor import Executor, Future
from hresflow.inputs.files import FileBytes


class SharedInputs:
    """What several tasks need becomes a future, which is dropped after the last of them has started."""

    def __init__(self, executor: Executor, needs: Iterable[Collection[Hashable]]) -> None:
        """`needs` has, for each task, the names of all that it needs, each once."""
        self._executor, self._uses = executor, Counter(name for names in needs for name in names)
        self._futures: dict[Hashable, Future] = {}

    def take(self, name: Hashable, start: Callable[[], Future]) -> Future | None:
        """Return one task's future of something, or None if no other task needs it."""
        self._uses[name] -= 1
        if self._uses[name] and name not in self._futures:
            self._futures[name] = start()
        return self._futures.get(name) if self._uses[name] else self._futures.pop(name, None)

    def files(self, names: Iterable[str], read: Callable[[str], FileBytes]) -> tuple[list[Future], FileBytes]:
        """Return the futures of the files that a task shares with others, and the bytes of its own."""
        futures: list[Future] = []
        own: FileBytes = {}
        for name in names:
            if (future := self.take(name, partial(self._broadcast, name, read))) is None:
                own = merged(own, [read(name)])
            else:
                futures.append(future)
        return futures, own

    def _broadcast(self, name: str, read: Callable[[str], FileBytes]) -> Future:
        return self._executor.broadcast(read(name), "file")


def merged(own: FileBytes, shared: Iterable[FileBytes]) -> FileBytes:
    """Return all the files that a task was given."""
    return {name: data for part in (own, *shared) for name, data in part.items()}
