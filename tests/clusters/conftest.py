"""Services that several files of tests use."""

import os
from contextlib import ExitStack

import pytest

from tests.clusters import services
from tests.clusters.processes import program
from tests.clusters.study import Study


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler on loopback, with no worker yet."""
    with ExitStack() as stack:
        yield services.Scheduler(tmp_path, stack)


@pytest.fixture(scope="module")
def s3(need, tmp_path_factory):
    """An S3 server with the bucket `bucket`. The environment names it, and no other."""
    need(program("minio"), "needs minio, from conda-forge's minio-server")
    server = services.S3(tmp_path_factory.mktemp("s3"))
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in server.environment.items():
            patch.setenv(name, value)
        server.start()
        yield server
        server.stop()


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A small study, with the results of an undisturbed local run."""
    return Study(tmp_path_factory.mktemp("study"))


@pytest.fixture
def out(tmp_path):
    """Where a test's store goes."""
    return tmp_path / "out.zarr"
