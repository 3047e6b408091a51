"""Hard matrices for the factors and the inverses."""

import numpy as np
import scipy.sparse as sp

from squic._base.pattern import Symmetric


def ill_conditioned(p, condition):
    """Θ, and its inverse W, which has a unit diagonal and eigenvalues spread over the whole range."""
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((p, p)))[0]
    W = (rotation * np.geomspace(1, 1 / condition, p)) @ rotation.T
    W /= np.sqrt(np.outer(W.diagonal(), W.diagonal()))
    theta = np.linalg.inv(W)
    return Symmetric.from_matrix(sp.csr_array(theta + theta.T) / 2), W
