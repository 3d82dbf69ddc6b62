"""A checkpoint as tasks see it: they write there if they can, and otherwise return their arrays."""

from dataclasses import dataclass

from hresflow.execution.executor import Executor, Reach, store_fault
from hresflow.store.checkpoint import Checkpoint


@dataclass(frozen=True)
class TaskCheckpoint:
    """A checkpoint to send with a task."""

    checkpoint: Checkpoint | None
    reach: Reach

    @classmethod
    def of(cls, checkpoint: Checkpoint, executor: Executor) -> "TaskCheckpoint":
        """Leave behind a checkpoint that the workers don't reach, since it may be a large one in memory."""
        return cls(checkpoint if executor.reach else None, executor.reach)

    def here(self) -> Checkpoint | None:
        """Within a task, return the checkpoint if this process can write it."""
        return None if store_fault(self.reach) else self.checkpoint
