"""What the two scikit-learn estimators share: their input, and everything that follows from a fit."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas
import scipy.linalg
import scipy.sparse as sp
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from squic._base.context import spans
from squic._base.memory import require_memory, resolve_memory_limit
from squic._base.types import Floats, Indices
from squic._covariance.sources.given import Covariance
from squic._data.lazy import refuse_masked
from squic._data.per_sample import as_weights
from squic._data.prepared import Prepared
from squic._data.preparing import prepare
from squic._fitting.options import Options
from squic._fitting.result import Fit

_VALUES_A_READ = 2**19
_DENSE_ATTRIBUTES = {"precision_", "covariance_"}
_CHEAP_VARIABLES = 300  # up to here the dense attributes take milliseconds
_ACCEPTED: dict[str, Any] = {"accept_sparse": ["csr", "csc"], "dtype": [np.float64, np.float32]}


class PrecisionEstimator(EmpiricalCovariance):
    store_precision = True
    recall = 1.0  # for estimators that were pickled without it

    @cached_property
    def precision_(self) -> Floats:
        self._require_dense_room("precision", 1)
        return self.result_.precision.toarray()

    @cached_property
    def covariance_(self) -> Floats:
        self._require_dense_room("covariance", 3)
        # Equilibrated, so that variables in very different units do not look like a singular matrix.
        unit = sp.diags_array(1 / np.sqrt(self.result_.precision.diagonal()))
        inverse = scipy.linalg.inv((unit @ self.result_.precision @ unit).toarray(), overwrite_a=True)
        inverse *= np.outer(unit.diagonal(), unit.diagonal() / 2)
        return inverse + inverse.T

    def get_precision(self) -> Floats:
        """The dense precision matrix, `precision_`."""
        return self.precision_

    def mahalanobis(self, X: Any) -> Floats:
        """The squared Mahalanobis distance of each row of X from `location_`."""
        check_is_fitted(self)
        refuse_masked(X)
        X = validate_data(self, X, reset=False, **_ACCEPTED)
        X = X if isinstance(X, np.ndarray) else sp.csr_array(X)
        distances = np.empty(X.shape[0])
        for span in spans(X.shape[0], _VALUES_A_READ // X.shape[1]):
            centred = _dense(X[span]) - self.location_
            distances[span] = np.einsum("ij,ij->i", centred @ self.result_.precision, centred)
        return distances

    def score(self, X_test: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean Gaussian log-likelihood of the rows of `X_test`. `y` is ignored."""
        distances = self.mahalanobis(X_test)
        distance = np.average(distances, weights=self._validated_weights(sample_weight, distances))
        return float(self.result_.logdet - distance - self.n_features_in_ * np.log(2 * np.pi)) / 2

    def __dir__(self) -> list[str]:
        """Notebooks and debuggers read all that is listed, so large arrays are listed only once built."""
        costly = getattr(self, "n_features_in_", 0) > _CHEAP_VARIABLES
        unbuilt = _DENSE_ATTRIBUTES - vars(self).keys() if costly else set()
        # scikit-learn's own listing would read them.
        return [name for name in object.__dir__(self) if name not in unbuilt and hasattr(self, name)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validated(self, X: Any) -> Any:
        if isinstance(X, Prepared):
            raise ValueError("an estimator takes the samples themselves: pass X.to_frame(), or use squic.fit")
        refuse_masked(X)
        return validate_data(self, X, ensure_min_samples=2, **_ACCEPTED)

    def _validated_weights(self, sample_weight: Any, X: Any) -> Floats | None:
        """By position, as in scikit-learn, whatever their labels."""
        if sample_weight is None:
            return None
        weights = np.asarray(sample_weight)
        if weights.shape not in ((), X.shape[:1]):
            raise ValueError(f"sample_weight must hold {X.shape[0]} numbers, but has shape {weights.shape}")
        return as_weights(pandas.DataFrame(np.broadcast_to(weights, X.shape[0])).infer_objects())

    def _options(self) -> Options:
        return Options.among(vars(self) | {"rowvar": False, "progress": bool(self.verbose)})

    def _as_samples(self, X: Any, weights: Floats | None) -> Any:
        if self.assume_centered:
            # With its mirror image, X has a mean of zero and the same second moments.
            X = (np.vstack if isinstance(X, np.ndarray) else sp.vstack)([X, -X])
            weights = None if weights is None else np.tile(weights, 2)
        return (
            self._named(X)
            if weights is None
            else prepare(self._named(X), sample_weight=weights, rowvar=False)
        )

    def _among_samples(self, rows: Indices, n: int, weights: Floats | None) -> Indices:
        """Where rows of X are in `_as_samples`, which adds mirror images and drops those of no weight."""
        kept = np.ones(n, dtype=bool) if weights is None else weights > 0
        positions = (np.cumsum(kept) - 1)[rows][kept[rows]]
        return np.concatenate([positions, positions + kept.sum()]) if self.assume_centered else positions

    def _as_covariance(self, X: Any) -> Covariance:
        return Covariance(self._named(X))

    def _named(self, X: Any) -> Any:
        if not hasattr(self, "feature_names_in_"):
            return X
        return pandas.DataFrame(_dense(X), columns=self.feature_names_in_.tolist(), copy=False)

    def _keep(self, result: Fit) -> Self:
        for stale in _DENSE_ATTRIBUTES:
            self.__dict__.pop(stale, None)
        mean, n_samples = result.mean, result.n_samples
        if self.assume_centered:
            mean, n_samples = np.zeros_like(mean), n_samples and n_samples // 2
        self.result_ = replace(result, mean=mean, n_samples=n_samples)
        self.location_, self.n_iter_ = mean, result.n_iter
        return self

    def _require_dense_room(self, name: str, copies: int) -> None:
        check_is_fitted(self)
        require_memory(
            8 * copies * self.n_features_in_**2,
            resolve_memory_limit(self.memory_limit),
            f"The dense {name}_",
            [f"use the sparse result_.{name}"],
        )


def _dense(X: Any) -> Floats:
    return X if isinstance(X, np.ndarray) else X.toarray()
