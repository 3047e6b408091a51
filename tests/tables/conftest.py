import warnings

import pytest

import squic


@pytest.fixture
def read(write):
    """Read text or bytes as a file. A warning that the test does not expect fails it."""

    def read(content, warns=None, **options):
        path = write(content) if isinstance(content, str | bytes) else content
        if warns:
            with pytest.warns(UserWarning, match=warns):
                return squic.read_table(path, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return squic.read_table(path, **options)

    return read
