import pytest
from shared_data import missing

from squic._base.context import open_context
from squic._linalg.factor.cholesky import cholmod


@pytest.fixture
def context():
    with open_context(n_jobs=2) as opened:
        yield opened


@pytest.fixture(params=["CHOLMOD", "complete LDL"])
def cholesky_backend(request, monkeypatch):
    """Runs a test with and without CHOLMOD, and gives the name of what letter a then runs."""
    monkeypatch.setenv("SQUIC_CHOLMOD", "1" if request.param == "CHOLMOD" else "0")
    if request.param == "CHOLMOD" and cholmod() is None:
        missing("scikit-sparse is not installed")
    return request.param


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
