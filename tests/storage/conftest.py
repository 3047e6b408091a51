import dataclasses

import numpy as np
import pytest

import squic


@pytest.fixture(scope="session")
def chain():
    """Five variables, each drawn around the one before."""
    return np.random.default_rng(0).normal(size=(5, 60)).cumsum(axis=0)


@pytest.fixture(scope="session")
def fit(chain):
    return dataclasses.replace(squic.fit(chain, 0.3, standardize=True), names=list("abcde"))
