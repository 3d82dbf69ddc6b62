"""From what `--cluster` names to a client."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

from hresflow.execution.local import local_client, quiet


@contextmanager
def connect(cluster: str | Path | Client | None = None, workers: int | None = None) -> Iterator[Client]:
    """Yield a client. What this starts it also stops."""
    if isinstance(cluster, Client):
        yield cluster
        return
    with quiet(), local_client(threads=workers) as client:
        yield client


def cores(client: Client) -> int:
    """Return how many tasks the cluster can run at once."""
    return max(1, sum(client.nthreads().values()))
