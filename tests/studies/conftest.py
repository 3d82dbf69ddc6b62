import itertools

import pytest

import hresflow
from hresflow.execution.cluster import connect


@pytest.fixture(scope="module")
def client():
    with connect(None, 2) as connected:
        yield connected


@pytest.fixture
def run(client, tmp_path):
    """Run a study on the module's cluster, into a new store unless one is named."""
    numbers = itertools.count()

    def run(study, out=None, **options):
        return hresflow.run(
            study, tmp_path / (out or f"{next(numbers)}.zarr"), client, progress=False, **options
        )

    return run
