import pytest

from squic._covariance.tiles.kernels import available_kernels


@pytest.fixture(params=available_kernels())
def kernel(request, monkeypatch):
    monkeypatch.setenv("SQUIC_KERNEL", request.param)
    return request.param
