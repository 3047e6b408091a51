"""Named inputs: "tri-4000" is generated, and "golub@0.7" is golub.npz, standardised, at that penalty.

"golub:100@0.7" is its first 100 variables.
"""

from math import isqrt
from pathlib import Path

import numpy as np

from squic import datasets


def _hub(p, n):
    """The first variable has a weight of a half in each of the others, which are otherwise independent."""
    Y = np.random.default_rng(0).normal(size=(p, n))
    driver = Y[0] / Y[0].std()
    return np.vstack([driver, Y[1:] + driver / 2]), None


def _groups(p, n):
    """Shuffled groups of 2 to 50 that correlate at 0.85 to 0.95. Five factors drive 30% of each."""
    rng = np.random.default_rng(0)
    group = rng.permutation(np.repeat(np.arange(p), rng.integers(2, 51, p))[:p])
    count = group.max() + 1
    common = np.sqrt(0.3 / 5) * rng.normal(size=(count, 5)) @ rng.normal(size=(5, n))
    shared = _standardised(common + np.sqrt(0.7) * rng.normal(size=(count, n)))
    correlation = rng.uniform(0.85, 0.95, (count, 1))[group]
    return np.sqrt(correlation) * shared[group] + np.sqrt(1 - correlation) * rng.normal(size=(p, n)), None


# For each family: its generator, its penalty, and whether it is standardised.
FAMILIES = {
    "tri": (datasets.tridiagonal, 0.5, False),
    "penta": (datasets.pentadiagonal, 0.3, False),
    "blocks": (datasets.random_blocks, 0.23, True),
    "grid": (lambda p, n: datasets.lattice(isqrt(p), n), 0.35, True),
    "groups": (_groups, 0.8, True),
    "hub": (_hub, 0.42, False),
}


def load(name, folder=None, n=500):
    """Y, lam and the true precision (None if it is not known). Raises FileNotFoundError for a missing set."""
    if "@" in name:
        source, lam = name.split("@")
        stem, _, first = source.partition(":")
        if folder is None:
            raise FileNotFoundError("no --data folder")
        Y = np.load(Path(folder, f"{stem}.npz"))["Y"][: int(first) if first else None]
        return _standardised(Y.astype(float, order="C")), float(lam), None
    family, p = name.split("-")
    make, lam, standardise = FAMILIES[family]
    Y, truth = make(int(p), n)
    return _standardised(Y) if standardise else Y, lam, truth


def _standardised(Y):
    Y -= Y.mean(axis=1, keepdims=True)
    Y /= Y.std(axis=1, keepdims=True)
    return Y
