import itertools

import pytest

import hresflow
from tests.clusters.in_process import in_process


@pytest.fixture(scope="module")
def client():
    with in_process(2) as connected:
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
