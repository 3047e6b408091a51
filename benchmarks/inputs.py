"""Named inputs: "tri-4000" is generated, and "golub@0.7" is golub.npz, standardised, at that penalty."""

from math import isqrt
from pathlib import Path

import numpy as np

from squic import datasets


def _hub(p, n):
    """The first variable has a weight of a half in each of the others, which are otherwise independent."""
    Y = np.random.default_rng(0).normal(size=(p, n))
    driver = Y[0] / Y[0].std()
    return np.vstack([driver, Y[1:] + driver / 2]), None


# For each family: its generator, its penalty, and whether it is standardised.
FAMILIES = {
    "tri": (datasets.tridiagonal, 0.5, False),
    "penta": (datasets.pentadiagonal, 0.3, False),
    "blocks": (datasets.random_blocks, 0.23, True),
    "grid": (lambda p, n: datasets.lattice(isqrt(p), n), 0.35, True),
    "hub": (_hub, 0.42, False),
}


def load(name, folder=None, n=500):
    """Y, lam and the true precision (None if it is not known). Raises FileNotFoundError for a missing set."""
    if "@" in name:
        stem, lam = name.split("@")
        if folder is None:
            raise FileNotFoundError("no --data folder")
        return (
            _standardised(np.load(Path(folder, f"{stem}.npz"))["Y"].astype(float, order="C")),
            float(lam),
            None,
        )
    family, p = name.split("-")
    make, lam, standardise = FAMILIES[family]
    Y, truth = make(int(p), n)
    return _standardised(Y) if standardise else Y, lam, truth


def _standardised(Y):
    Y -= Y.mean(axis=1, keepdims=True)
    Y /= Y.std(axis=1, keepdims=True)
    return Y
