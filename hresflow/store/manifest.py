"""What a store's study consists of, and where in the checkpoint each case's result lies."""

from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hresflow.errors import RunError
from hresflow.store.checkpoint import Checkpoint
from hresflow.store.entry import Entry
from hresflow.store.groups import Group, Groups, flatten, unflatten

OK, NO_DESIGN, FAILED, PENDING = "ok", "no_design", "failed", "pending"


@dataclass
class CaseRecord:
    """One case of the manifest."""

    key: str = ""  # names its result
    work: str = ""  # names the folder of its search and validation
    inputs: dict[str, str] = field(default_factory=dict)  # the name of each input's entry, by path
    error: str = ""


@dataclass
class Manifest:
    """The plan of the latest run."""

    settings: dict[str, Any]  # the study without its defaults
    axes: list[dict[str, Any]]  # each with name, labels, long_name and units
    cases: list[CaseRecord]  # the last axis runs fastest

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the length of each axis."""
        return tuple(len(axis["labels"]) for axis in self.axes)

    def case(self, index: tuple[int, ...]) -> CaseRecord:
        """Return the record at a place along the axes."""
        return self.cases[int(np.ravel_multi_index(index, self.shape)) if index else 0]

    def save(self, checkpoint: Checkpoint) -> None:
        """Replace the stored manifest."""
        checkpoint.put("manifest", {}, asdict(self))

    @classmethod
    def load(cls, checkpoint: Checkpoint) -> "Manifest | None":
        """Return the stored manifest, if there is one."""
        entry = checkpoint.get("manifest")
        if entry is None:
            return None
        return cls(**entry.facts | {"cases": [CaseRecord(**case) for case in entry.facts["cases"]]})


@dataclass(frozen=True)
class SampleParts:
    """Where the values of `/samples` lie: some rows of some entries, to be joined along the years."""

    keys: list[str]
    rows: list[int]
    metrics: list[str]


def save_groups(
    checkpoint: Checkpoint, name: str, groups: Groups, parts: SampleParts | None = None, **facts: Any
) -> None:
    """Keep some groups in the checkpoint."""
    arrays, labels = flatten(groups)
    checkpoint.put(name, arrays, {"labels": labels, "samples": parts and asdict(parts), **facts})


def load_groups(checkpoint: Checkpoint, name: str) -> tuple[Groups, dict[str, Any]] | None:
    """Return what `save_groups` kept, if it did. Arrays are read when they are used."""
    entry = checkpoint.get(name)
    if entry is None:
        return None
    groups = unflatten(entry, entry.facts["labels"])
    if entry.facts["samples"]:
        groups["samples"] = _with_samples(
            checkpoint, groups["samples"], SampleParts(**entry.facts["samples"])
        )
    return groups, entry.facts


def _with_samples(checkpoint: Checkpoint, group: Group, parts: SampleParts) -> Group:
    segments: list[Entry] = []

    def read(metric: str) -> np.ndarray:
        for key in parts.keys[len(segments) :]:
            if (segment := Entry.open(checkpoint.location, key)) is None:
                raise RunError(f"{checkpoint.location}/{key} is missing. Run the study into a new store.")
            segments.append(segment)
        return np.concatenate([segment[f"sample/{metric}"][parts.rows] for segment in segments], axis=1)

    size = len(parts.rows), *group["scenario"].shape
    return group | {
        metric: replace(group[metric], shape=size + group[metric].shape[2:], read=partial(read, metric))
        for metric in parts.metrics
    }
