"""The input files of a submitted study, which wait in its store until that is closed."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from hresflow.errors import RunError
from hresflow.inputs.files import FileBytes
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.entry import digest
from hresflow.store.location import Location, overlapped

FILES = "files"  # the checkpoint's folder for them


class SubmittedFiles(Mapping[str, Mapping[str, bytes]]):
    """Stands for the study's folder. It holds only names, and reads each file when that is asked for."""

    def __init__(self, location: Location, names: Sequence[str]) -> None:
        self._folder, self._names = Checkpoint(location).within(FILES), dict.fromkeys(names)

    def save(self, read: Callable[[list[str]], FileBytes]) -> None:
        """Copy the files into the store, a few at a time."""

        def save_one(name: str) -> None:
            files = read([name])[name]  # a glob stands for several
            arrays = {str(at): np.frombuffer(data, np.uint8) for at, data in enumerate(files.values())}
            self._folder.put(_entry_name(name), arrays, list(files))

        overlapped(save_one, self._names)

    def __getitem__(self, name: str) -> dict[str, bytes]:
        if name not in self._names:
            raise KeyError(name)
        if (entry := self._folder.get(_entry_name(name))) is None:
            raise RunError(f"{self._folder.location} has lost its copy of {name}. Submit the study again.")
        return {file: entry[str(at)].tobytes() for at, file in enumerate(entry.facts)}

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _entry_name(name: str) -> str:
    return digest(os.fsencode(name))
