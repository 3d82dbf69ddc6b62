"""Most tests run the kernel that reads its features at run time, which saves a compilation for each."""

import pytest

from hresflow.dispatch import features, kernel, lanes


@pytest.fixture(autouse=True)
def one_kernel_for_all(request, monkeypatch):
    if "own_kernels" not in request.fixturenames:
        monkeypatch.setattr(lanes, "kernel_for", lambda _: kernel.build(0, features.EVERY))


@pytest.fixture
def own_kernels():
    """Run the vectorised kernel of each system, as a study does."""
