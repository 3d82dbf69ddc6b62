"""Most tests run stages that read their switches as they run, which saves a compilation for each system."""

import pytest

from hresflow.dispatch import kernel


@pytest.fixture(autouse=True)
def one_kernel_for_all(request, monkeypatch):
    if "own_kernels" not in request.fixturenames:
        monkeypatch.setattr(kernel, "COMPILES_SWITCHES_IN", False)


@pytest.fixture
def own_kernels():
    """Run the vectorised stages of each system, as a study does."""
