import importlib.util
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from shared_data import data_file


@pytest.fixture(scope="session")
def graphs():
    """The data on which recovery is stated."""
    spec = importlib.util.spec_from_file_location("graphs", data_file("../graphs.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return SimpleNamespace(KINDS=module.KINDS, sample=cache(module.sample), score=module.score)


@pytest.fixture(scope="session")
def chain():
    """Makes p x n samples of variance 1, each variable drawn around the one before."""

    def make(p, n, correlation=0.6, seed=1):
        Y = np.random.default_rng(seed).standard_normal((p, n))
        for k in range(1, p):
            Y[k] = correlation * Y[k - 1] + np.sqrt(1 - correlation**2) * Y[k]
        return Y

    return make


@pytest.fixture(scope="session")
def pairs():
    def of(result):
        return {tuple(pair) for pair in result.edges()[["source", "target"]].to_numpy().tolist()}

    return of
