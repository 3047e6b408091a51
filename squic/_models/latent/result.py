"""The result of `squic.latent`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from squic._base.archive import Contents
from squic._base.types import Floats
from squic._fitting.result import Fit

SCORE_ROW = np.dtype([("lam", "f8"), ("mu", "f8"), ("score", "f8"), ("edges", "i8"), ("rank", "i8")])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentFit(Fit):
    """A `Fit` under hidden factors. The variables themselves have the precision matrix Θ − U Uᵀ.

    Attributes
    ----------
    precision : scipy.sparse.csr_array
        Θ, the precision given the factors. `edges()`, `covariance` and the exports all describe it.
    loadings : numpy.ndarray
        U, with a row for each variable and a column for each factor, strongest first.
    mu : float
        The penalty on the trace of L = U Uᵀ.
    objective, logdet : float
        The penalised negative log-likelihood, and the log-determinant of Θ − L.
    residual : float
        A bound on the distance from optimality: that of Θ as in `Fit`, and that of L as the relative
        residual of its eigenvectors.
    n_iter : int
        Rounds, each with one fit of Θ and one of L. `history` has a record for each.
    scores : numpy.ndarray or None
        Where penalties were chosen, a record for each pair tried: `lam`, `mu`, `score`, `edges` and `rank`.
    """

    __module__ = "squic"
    _KIND = "squic.LatentFit"

    loadings: Floats
    mu: float
    scores: np.ndarray | None = None

    @property
    def rank(self) -> int:
        """The number of hidden factors."""
        return self.loadings.shape[1]

    def _pack(self) -> Contents:
        scores = {} if self.scores is None else {"scores": self.scores}
        return super()._pack() | Contents({}, {"loadings": self.loadings, "mu": self.mu, **scores})

    @classmethod
    def _unpack_fields(cls, contents: Contents) -> dict[str, Any]:
        fields, loadings = super()._unpack_fields(contents), contents.arrays["loadings"]
        if loadings.ndim != 2 or len(loadings) != len(fields["mean"]) or loadings.dtype != np.float64:
            raise ValueError("loadings must hold a row of float64 numbers for each variable")
        mu, scores = float(contents.arrays["mu"].item()), contents.arrays.get("scores")
        return {**fields, "loadings": loadings, "mu": mu, "scores": scores}

    def __repr__(self) -> str:
        return "Latent" + super().__repr__().replace(
            ", variant=", f", mu={self.mu:.4g}, rank={self.rank}, variant="
        )
