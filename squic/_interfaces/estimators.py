"""Replacements for scikit-learn's `GraphicalLasso` and `GraphicalLassoCV`."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from squic._base.arguments import check_integer, check_number
from squic._base.messages import keywords, speaking
from squic._base.types import Floats
from squic._fitting.fit import warn_if_empty, warn_unless_converged
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.result import Fit
from squic._interfaces.estimator_base import PrecisionEstimator
from squic._penalty.penalty import Penalty
from squic._selection.cross_validation import CrossValidation, checked_splits
from squic._selection.grid import Grid, Prior, Step, make_grid, make_steps
from squic._selection.resampling import Resampler
from squic._selection.search import Scored, search, warn_if_at_edge

_FREE_DIAGONAL = Prior(diagonal=0.0)
# With few variables no graph is large enough to end the search, so the first round skips steps and leaves
# them to the later rounds. With many, a long step could land on a costly graph.
_FEW_VARIABLES, _COARSEST = 100, 4
_ONE_SCALE = 10  # the largest ratio of variances for that: each scale can give the scores a peak of its own


class SQUIC(PrecisionEstimator):
    """The graphical lasso as a scikit-learn estimator. X is n x p, dense or sparse.

    Parameters
    ----------
    alpha : float, Penalty or p x p array
        The penalty off the diagonal. The diagonal is free, unless a `Penalty` or a matrix gives it its own.
    covariance : {None, "precomputed"}
        With `"precomputed"`, `fit` takes a covariance matrix in place of samples.
    assume_centered : bool
        Take the mean to be zero.
    verbose : bool
        Show a progress bar.
    mode, enet_tol, eps
        Accepted as in scikit-learn, whose solver they tune. They have no effect.
    tol, max_iter, variant, recall, n_jobs, memory_limit, random_state
        As in `squic.fit`.

    Attributes
    ----------
    result_ : Fit
        The sparse result.
    precision_, covariance_ : numpy.ndarray
        Dense p x p arrays, built when first read.
    location_ : numpy.ndarray
        The mean.
    n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    """

    __module__ = "squic"

    def __init__(
        self,
        alpha: Any = 0.01,
        *,
        covariance: str | None = None,
        tol: float = 1e-4,
        max_iter: int = 100,
        assume_centered: bool = False,
        verbose: bool = False,
        mode: str = "cd",
        enet_tol: float = 1e-4,
        eps: float = 2.0**-52,
        variant: str = "auto",
        recall: float = 1.0,
        n_jobs: int | None = None,
        memory_limit: int | str | None = None,
        random_state: Any = 0,
    ) -> None:
        self.alpha, self.covariance, self.assume_centered = alpha, covariance, assume_centered
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps
        self.variant, self.recall, self.n_jobs = variant, recall, n_jobs
        self.memory_limit, self.random_state = memory_limit, random_state

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the precision matrix of the n x p samples X.

        `y` is ignored. `sample_weight` is as in `squic.prepare`: whole weights count as repeats.
        """
        if self.covariance not in (None, "precomputed"):
            raise ValueError(f'covariance must be None or "precomputed", not {self.covariance!r}')
        if self.covariance and sample_weight is not None:
            raise ValueError('sample_weight needs samples, but covariance="precomputed"')
        penalty, X = self._penalty(), self._validated(X)
        weights = self._validated_weights(sample_weight, X)
        data = self._as_covariance(X) if self.covariance else self._as_samples(X, weights)
        vocabulary = keywords(SQUIC, lam="alpha", covariance='covariance="precomputed"', diagonal="diagonal")
        with speaking(vocabulary), open_fitter(data, self._options()) as fitter:
            result = fitter.fit(penalty)
            warn_if_empty(result, fitter, "a correlation matrix" if self.covariance else "StandardScaler")
            warn_unless_converged(result, self.max_iter)
        return self._keep(result)

    def _penalty(self) -> Any:
        if isinstance(self.alpha, Penalty):
            return replace(self.alpha, diagonal=0.0) if self.alpha.diagonal is None else self.alpha
        return self.alpha if np.ndim(self.alpha) else Penalty(check_number("alpha", self.alpha), diagonal=0.0)


class SQUICCV(PrecisionEstimator):
    """`SQUIC` with `alpha` chosen by cross-validation.

    Parameters
    ----------
    alphas : int or sequence of float
        The values to try. With an integer, the default grid of `squic.path` is searched first, and each later
        round tries that many values between the neighbours of the best so far.
    n_refinements : int
        The number of rounds, the first included. Not used if `alphas` is a sequence.
    cv : int, splitter or iterable of (train, test) pairs, optional
        As in scikit-learn. By default, 5 consecutive folds.
    assume_centered, verbose, mode, enet_tol, eps, tol, max_iter
        As in `SQUIC`.
    variant, recall, n_jobs, memory_limit, random_state
        As in `SQUIC`.

    Attributes
    ----------
    alpha_ : float
        The chosen penalty.
    cv_results_ : dict of numpy.ndarray
        `alphas`, largest first, and the held-out log-likelihoods `split0_test_score`, `split1_test_score`
        and so on, `mean_test_score` and `std_test_score`.
    result_, precision_, covariance_, location_, n_iter_, n_features_in_, feature_names_in_
        As in `SQUIC`, for the fit on all the samples.
    """

    __module__ = "squic"

    __metadata_request__fit: ClassVar = {"groups": False}  # it is the splitter that asks for them

    def __init__(
        self,
        *,
        alphas: Any = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = 1e-4,
        max_iter: int = 100,
        assume_centered: bool = False,
        verbose: bool = False,
        mode: str = "cd",
        enet_tol: float = 1e-4,
        eps: float = 2.0**-52,
        variant: str = "auto",
        recall: float = 1.0,
        n_jobs: int | None = None,
        memory_limit: int | str | None = None,
        random_state: Any = 0,
    ) -> None:
        self.alphas, self.n_refinements, self.cv = alphas, n_refinements, cv
        self.tol, self.max_iter, self.assume_centered, self.verbose = tol, max_iter, assume_centered, verbose
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps
        self.variant, self.recall, self.n_jobs = variant, recall, n_jobs
        self.memory_limit, self.random_state = memory_limit, random_state

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, groups: Any = None, **params: Any
    ) -> Self:
        """Choose `alpha` and fit the n x p samples X.

        `y` and `groups` go only to the splitter, as do `params` when metadata routing is enabled.
        `sample_weight` weights the samples in each fit and in each held-out score.
        """
        X = self._validated(X)
        weights = self._validated_weights(sample_weight, X)
        splits = [
            tuple(self._among_samples(part, X.shape[0], weights) for part in split)
            for split in checked_splits(self._split(X, y, groups, params), X.shape[0])
        ]
        data = self._as_samples(X, weights)
        with speaking(keywords(SQUICCV, lams="alphas")), open_fitter(data, self._options()) as fitter:
            trials = _Trials(fitter, Resampler(data, fitter), splits)
            best = self._search(fitter, trials)
            warn_unless_converged(best, self.max_iter)
            trials.resampler.warn_unless_converged()
        self.alpha_, self.cv_results_ = trials.alpha, trials.as_results()
        return self._keep(best)

    def get_metadata_routing(self) -> MetadataRouter:
        """Where the metadata of `fit` goes: to the splitter, if that requests it."""
        # A generator of pairs requests nothing, and check_cv would use it up.
        splitter = self.cv if hasattr(self.cv, "split") else check_cv()
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))

    def _split(self, X: Any, y: Any, groups: Any, params: dict[str, Any]) -> list[Any]:
        if params and not get_config()["enable_metadata_routing"]:
            raise TypeError(
                f"fit takes {min(params)!r} only after sklearn.set_config(enable_metadata_routing=True)"
            )
        routed = dict(process_routing(self, "fit", **params).splitter.split) if params else {}
        return list(
            check_cv(self.cv, y, classifier=False).split(X, y, routed.pop("groups", groups), **routed)
        )

    def _search(self, fitter: Fitter, trials: _Trials) -> Fit:
        """The fit on all the samples, at the best alpha."""
        alphas, count, rounds = None, 0, 1
        if isinstance(self.alphas, numbers.Number):
            count = check_integer("alphas", self.alphas, 1)
            rounds = check_integer("n_refinements", self.n_refinements, 1)
        elif np.ndim(self.alphas) == 1 and len(self.alphas):
            alphas = [check_number("each of alphas", alpha) for alpha in self.alphas]
        else:
            raise ValueError(f"alphas must be an integer or a sequence of numbers, not {self.alphas!r}")
        grid = make_grid(fitter, alphas, _FREE_DIAGONAL, None, staged=True)
        variance = fitter.source.variance
        is_simple = len(variance) <= _FEW_VARIABLES and variance.max() <= _ONE_SCALE * variance.min()
        if coarse := is_simple and rounds > 1:
            grid.thin(min(rounds, _COARSEST))
        fits, scores = trials.search(grid, _CoarseCrossValidation if coarse else CrossValidation)
        best, first_alpha = int(np.argmin(scores)), trials.alpha
        for _ in range(rounds - 1):
            if between := trials.around_best(count):
                trials.add(make_steps(between, _FREE_DIAGONAL, fitter.source))
        if trials.alpha != first_alpha:
            return fitter.fit(_FREE_DIAGONAL.at(trials.alpha))
        warn_if_at_edge(grid, best, len(scores), "alpha")
        return fits[best]


class _CoarseCrossValidation(CrossValidation):
    """For long steps, two of which past the best leave no doubt."""

    stride = 3

    def is_settled(self, scores: Sequence[float], edges: Sequence[int]) -> bool:
        return len(scores) > self.choose(scores) + 2


class _Trials:
    """Every alpha that was tried with its held-out log-likelihoods."""

    def __init__(self, fitter: Fitter, resampler: Resampler, splits: list[Any]) -> None:
        self._fitter, self.resampler, self._splits = fitter, resampler, splits
        self._likelihoods: dict[float, Floats] = {}

    @property
    def alpha(self) -> float:
        """The best so far, and of equals the first."""
        return max(self._likelihoods, key=lambda alpha: self._likelihoods[alpha].mean())

    def search(self, grid: Grid, kind: type[CrossValidation]) -> Scored:
        criterion = kind(self.resampler, self._splits)
        scored = search(self._fitter, grid, criterion)
        self._record(grid.steps, criterion)
        return scored

    def add(self, steps: list[Step]) -> None:
        """Between values already tried, where no fit on all the samples is needed to end the search."""
        criterion = CrossValidation(self.resampler, self._splits)
        criterion.score(steps, [])
        self._record(steps, criterion)

    def _record(self, steps: list[Step], criterion: CrossValidation) -> None:
        for step, losses in zip(steps, criterion.fold_scores(), strict=False):
            self._likelihoods[step.weights.level] = -losses

    def around_best(self, count: int) -> list[float]:
        tried = sorted(self._likelihoods)
        place = tried.index(self.alpha)
        between = np.geomspace(tried[max(place - 1, 0)], tried[min(place + 1, len(tried) - 1)], count + 2)
        return [alpha for alpha in between[1:-1].tolist() if not np.isclose(alpha, tried, 1e-9, 0).any()]

    def as_results(self) -> dict[str, Floats]:
        alphas = sorted(self._likelihoods, reverse=True)
        table = np.array([self._likelihoods[alpha] for alpha in alphas])
        return {
            "alphas": np.array(alphas),
            **{f"split{k}_test_score": column for k, column in enumerate(table.T)},
            "mean_test_score": table.mean(axis=1),
            "std_test_score": table.std(axis=1),
        }
