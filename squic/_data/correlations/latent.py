"""S for ordinal data: the correlations of the hidden normal variables whose ranges the levels name.

A level's score is the mean of its range, over the variance of such means. The covariance of two scores is
then the first term of the hidden correlation's series. Beside a continuous variable that is the whole of it:
the polyserial correlation (Olsson, Drasgow and Dorans 1982). Two ordinal variables go on to the maximum of
their likelihood, the polychoric correlation (Olsson 1979).
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import LocalSource
from squic._data.correlations._polychoric import polychoric
from squic._data.correlations.pairwise import standardised
from squic._data.observations import Observations
from squic._data.transforms.ordinal import MOST_LEVELS

# A correlation is held to this multiple of its first term, so that a screen of the scores misses none. The
# bound is met only where empty cells leave the likelihood almost flat up to ±1.
_MOST_GROWTH = 2
_LARGEST = 0.999
_LEAST_LEFT = 1e-3  # of a variance, by the covariates
_PAIRS_A_TASK = 2048
_NO_LEVEL = MOST_LEVELS
_RULES = [np.array(np.polynomial.legendre.leggauss(nodes)) for nodes in (6, 12, 48)]


class _Levels(NamedTuple):
    codes: Indices  # p x n, from 0; _NO_LEVEL at gaps
    counts: Indices  # of the levels; 0 for a continuous variable
    thresholds: Floats  # between the levels, with -inf before and inf after them


@dataclass
class LatentCorrelation(LocalSource):
    of_scores: Any  # a LocalSource
    levels: _Levels
    level_rows: Indices  # the row of `levels` for each variable
    loadings: Floats  # p x k, on the covariates
    weights: Floats
    n_samples: int
    names: list[Hashable] | None
    scale: Floats
    variance: Floats

    @classmethod
    def of(
        cls,
        given: Observations,
        standardize: bool,
        source_of: Callable[[Observations], Any],
        context: Context,
    ) -> LatentCorrelation:
        assert given.ordinal is not None
        p, n = given.shape
        require_memory(18 * p * n, context.memory, "Ordinal data")
        plain = replace(given, covariates=None, ordinal=None)
        levels = _Levels(
            np.full((p, n), _NO_LEVEL, np.uint8), np.zeros(p, np.intc), np.zeros((p, MOST_LEVELS + 1))
        )
        scores, loadings = np.empty((p, n)), np.empty((p, given.basis.shape[1] - 1))
        for span in spans(p, 2**19 // n):
            rows = given.read(span)
            scores[span] = standardised(plain, rows)
            for row in np.flatnonzero(given.ordinal[span]):
                scores[span.start + row] = _score_levels(
                    rows[row], given.every_weight, levels, span.start + row
                )
            loadings[span] = _loadings(scores[span], given.basis)
        of_scores = source_of(replace(plain, values=scores))
        variance = np.where(of_scores.variance > 0, 1 - (loadings**2).sum(axis=1), 0)
        scale = np.sqrt(np.where((variance > 0) & standardize, variance, 1))
        parts = np.arange(p, dtype=np.intc), loadings, given.every_weight, n, given.names
        return cls(of_scores, levels, *parts, scale, variance / scale**2)

    def __post_init__(self) -> None:
        self.mean = np.zeros(self.p)

    @property
    def information(self) -> float:
        """What a sample is worth beside one of the hidden variables themselves, for a weak correlation."""
        variance = self.of_scores.variance
        return float(np.mean(1 / variance[variance > 0]) ** 2) if variance.any() else 1.0

    @property
    def nbytes(self) -> int:
        return 9 * self.levels.codes.size

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        return self._refined(first, second, self.of_scores.entries(first, second, context), context)

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        out = self.of_scores.block(rows, columns, context)
        for span in spans(len(rows), 2**16 // len(columns)):
            first, second = (side.ravel() for side in np.meshgrid(rows[span], columns, indexing="ij"))
            out[span] = self._refined(first, second, out[span].ravel(), context).reshape(-1, len(columns))
        return out

    def subset(self, variables: Indices) -> LatentCorrelation:
        parts = {
            part: getattr(self, part)[variables] for part in ("level_rows", "loadings", "scale", "variance")
        }
        return replace(self, of_scores=self.of_scores.subset(variables), names=None, **parts)

    def tiles(self, threshold: float, compression: Any, context: Context) -> Iterator[Entries]:
        return self._above(
            threshold, self.of_scores.tiles(self._of_first_term(threshold), None, context), context
        )

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        suspects = self.of_scores.neighbours(variables, self._of_first_term(threshold), context)
        return self._above(threshold, suspects, context)

    def _of_first_term(self, threshold: float) -> float:
        explained = (self.loadings**2).sum(axis=1).max()
        return max(threshold * self.scale.min() ** 2 - explained, 0) / _MOST_GROWTH

    def _above(self, threshold: float, suspects: Iterator[Entries], context: Context) -> Iterator[Entries]:
        for part in suspects:
            values = self._refined(*part, context)
            yield part._replace(values=values).take(abs(values) > threshold)

    def _refined(self, first: Indices, second: Indices, first_terms: Floats, context: Context) -> Floats:
        """S at the pairs, from the covariances of their scores."""
        out = np.clip(first_terms, -_LARGEST, _LARGEST)

        def refine(span: slice) -> None:
            ends = self.level_rows[first[span]], self.level_rows[second[span]]
            bounds = np.clip(_MOST_GROWTH * out[span], -_LARGEST, _LARGEST)
            polychoric(
                *self.levels, self.weights, np.minimum(*ends), np.maximum(*ends), bounds, _RULES, out[span]
            )
            out[span] -= np.vecdot(self.loadings[first[span]], self.loadings[second[span]])

        context.each(refine, spans(len(first), _PAIRS_A_TASK))
        return np.where(first == second, self.variance[first], out / (self.scale[first] * self.scale[second]))


def _score_levels(row: Floats, weights: Floats, levels: _Levels, variable: int) -> Floats:
    """The row's scores. Its levels are recorded."""
    seen = ~np.isnan(row)
    codes = np.unique(row[seen], return_inverse=True)[1]
    shares = np.bincount(codes, weights[seen]) / weights[seen].sum() if seen.any() else np.ones(1)
    thresholds = ndtri(np.concatenate([[0], shares.cumsum()[:-1], [1]]))
    centres = -np.diff(np.exp(-(thresholds**2) / 2)) / np.sqrt(2 * np.pi) / shares
    levels.codes[variable, seen], levels.counts[variable] = codes, len(shares)
    levels.thresholds[variable, : len(thresholds)] = thresholds
    scores = np.full(len(row), np.nan)
    scores[seen] = centres[codes] / (shares @ centres**2 or 1)
    return scores


def _loadings(scores: Floats, basis: Floats) -> Floats:
    """The polyserial correlations with the covariates' orthonormal directions."""
    root, seen = basis[:, 0], ~np.isnan(scores)
    loadings = np.where(seen, scores * root, 0) @ basis[:, 1:] / np.maximum(seen @ root**2, 1e-300)[:, None]
    explained = (loadings**2).sum(axis=1, keepdims=True)
    return loadings / np.sqrt(np.maximum(explained / (1 - _LEAST_LEFT), 1))
