"""The result of a fit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.archive import Contents
from squic._base.types import Floats
from squic._fitting.estimate import Estimate
from squic._linalg.inverse.thresholded import thresholded_inverse
from squic._penalty.packing import pack_penalty, unpack_penalty
from squic._penalty.penalty import Penalty

_SCALARS = {
    "objective": float,
    "logdet": float,
    "residual": float,
    "tol": float,
    "converged": bool,
    "n_iter": int,
    "recall": float,
    "variant": str,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Estimate):
    """A sparse precision matrix Θ, with the evidence that it is the optimum.

    Attributes
    ----------
    precision : scipy.sparse.csr_array
        Θ, symmetric and positive definite, without stored zeros. It is the precision of
        `(y - mean) / scale`.
    objective, logdet : float
        The penalised negative log-likelihood of Θ, and its log-determinant.
    residual : float
        The largest entry of the minimum-norm subgradient over sqrt(W_ii W_jj). It is 0 at the optimum.
    tol : float
        The bound on `residual` that was asked for.
    converged : bool
        Whether `residual` is within `tol`, and Θ had stopped growing.
    n_iter : int
        Iterations of the component that needed most.
    recall : float
        The share of the entries with abs(S_ij) > Λ_ij that the screen found: 1.0 only if none can be
        missing, and else a lower bound with 99% confidence, from a sample of exact columns.
    variant : str
        The variant that was asked for.
    backends : dict of str
        What ran, by stage.
    timings : dict of float
        Seconds by stage, and in `"total"`.
    history : numpy.ndarray
        A record an iteration: `iteration`, `objective`, `residual`, `step`, `free` (the size of the free
        set), `nonzeros` and `seconds`. Sweeps of block descent estimate `residual`, and leave
        `objective` NaN until the last. `pandas.DataFrame(fit.history)` makes a table of it.
    names : list or None
        The variables' names, if the input had any.
    mean, scale : numpy.ndarray
        What was subtracted from each variable, and what it was then divided by.
    n_samples : int or None
        None for a `Covariance` that did not give it.
    lam : float, numpy.ndarray or Penalty
        The penalty.
    """

    __module__ = "squic"
    _KIND = "squic.Fit"

    precision: sp.csr_array
    objective: float
    logdet: float
    residual: float
    tol: float
    converged: bool
    n_iter: int
    recall: float
    variant: str
    backends: dict[str, str]
    timings: dict[str, float]
    history: np.ndarray
    names: list[Hashable] | None
    mean: Floats
    scale: Floats
    n_samples: int | None
    lam: float | Floats | Penalty
    _memory_limit: int | None = field(default=None)

    @cached_property
    def covariance(self) -> sp.csr_array:
        """The sparse W = Θ⁻¹, computed from `precision` when first read.

        It holds every entry above `tol / 10` times sqrt(W_ii W_jj). Where those would not fit in the
        fit's `memory_limit`, the cutoff rises until they do, with a warning.
        """
        return thresholded_inverse(self.precision, self.tol / 10, self._memory_limit)

    def _pack(self) -> Contents:
        details = {
            "backends": self.backends,
            "timings": {stage: float(seconds) for stage, seconds in self.timings.items()},
            "n_samples": None if self.n_samples is None else int(self.n_samples),
            "memory_limit": None if self._memory_limit is None else int(self._memory_limit),
        }
        scalars = {name: kind(getattr(self, name)) for name, kind in _SCALARS.items()}
        arrays = {"history": self.history, "mean": self.mean, "scale": self.scale, **scalars}
        return super()._pack() | Contents(details, arrays) | pack_penalty(self.lam)

    @classmethod
    def _unpack_fields(cls, contents: Contents) -> dict[str, Any]:
        fields, (details, arrays) = super()._unpack_fields(contents), contents
        p = fields["precision"].shape[0]
        if not arrays["mean"].shape == arrays["scale"].shape == (p,):
            raise ValueError(f"mean and scale must each have {p} entries")
        return {
            **fields,
            **{name: kind(arrays[name].item()) for name, kind in _SCALARS.items()},
            **{name: arrays[name] for name in ("history", "mean", "scale")},
            "backends": dict(details["backends"]),
            "timings": dict(details["timings"]),
            "n_samples": details["n_samples"],
            "lam": unpack_penalty(contents, p),
            "_memory_limit": details["memory_limit"],
        }

    def __repr__(self) -> str:
        p = self.precision.shape[0]
        lam = f"{self.lam:.4g}" if isinstance(self.lam, float) else f"<{type(self.lam).__name__}>"
        return (
            f"Fit(variables={p}, edges={self._edge_count}, lam={lam}, variant={self.variant!r}, "
            f"objective={self.objective:.10g}, residual={self.residual:.1e}, converged={self.converged}, "
            f"n_iter={self.n_iter}, seconds={self.timings['total']:.3g})"
        )
