"""A guess at how dense W is, which decides between the sparse stages and block descent."""

import numpy as np
import scipy.sparse as sp

ALWAYS_DENSE = 1000  # variables
DENSE_FROM = 0.012  # the share of W above 0.001 at which block descent overtakes the sparse stages
HOPELESSLY_DENSE = 0.3  # and the share at which columns on demand do
_WALK_LENGTH = 8
_WALKERS = 8


def estimated_density(excess: sp.csr_array, enough: float) -> float:
    """The share of W above 0.001, from a few of its rows. Counting stops at `enough`.

    On an edge W is about `excess`, abs(S) − Λ, and elsewhere about a sum over paths of products of those.
    """
    p = excess.shape[0]
    walk = np.zeros((p, _WALKERS), dtype=excess.dtype)
    walk[np.linspace(0, p - 1, _WALKERS).astype(int), np.arange(_WALKERS)] = 1
    reached = walk > 0
    for _ in range(_WALK_LENGTH):
        walk = np.minimum(excess @ walk, 1)
        reached |= walk > 1e-3
        density = reached.mean()
        if density >= enough:
            break
    return float(density)
