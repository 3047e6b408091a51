"""What `squic.joint` returns for each set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from squic._base.archive import Contents
from squic._fitting.result import Fit

SCORE_ROW = np.dtype([("lam", "f8"), ("between", "f8"), ("score", "f8"), ("edges", "i8")])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointFit(Fit):
    """The `Fit` of one set in a joint fit.

    Attributes
    ----------
    kind : str
        `"group"` or `"fused"`.
    between : float
        The penalty that couples the sets.
    objective : float
        This set's own objective, plus an equal share of the coupling. The sets' add up to the joint one.
    residual, converged, n_iter, history, timings, backends, recall
        Those of the whole problem, the same in every set.
    scores : numpy.ndarray or None
        Where penalties were chosen, a record for each pair tried: `lam`, `between`, `score`, and the
        `edges` that any set has.
    """

    __module__ = "squic"
    _KIND = "squic.JointFit"

    kind: str
    between: float
    scores: np.ndarray | None = None

    def _pack(self) -> Contents:
        scores = {} if self.scores is None else {"scores": self.scores}
        return super()._pack() | Contents({"kind": self.kind}, {"between": self.between, **scores})

    @classmethod
    def _unpack_fields(cls, contents: Contents) -> dict[str, Any]:
        details, arrays = contents
        own = {"kind": str(details["kind"]), "between": float(arrays["between"].item())}
        return super()._unpack_fields(contents) | own | {"scores": arrays.get("scores")}

    def __repr__(self) -> str:
        coupling = f", between={self.between:.4g}, kind={self.kind!r}, variant="
        return "Joint" + super().__repr__().replace(", variant=", coupling)
