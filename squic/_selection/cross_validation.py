"""Cross-validation of the Gaussian likelihood."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from squic._base.arguments import check_integer
from squic._base.context import Context
from squic._base.types import Floats, Indices
from squic._data.checking import as_source
from squic._data.rows import take_samples
from squic._fitting.result import Fit
from squic._selection.criterion import Criterion, trace_of_product
from squic._selection.grid import Step
from squic._selection.resampling import STRIDE, Resampler, Subset, group_numbers


class CrossValidation(Criterion):
    """The negative log-likelihood of a held-out sample, as a mean over the folds.

    Held-out samples are centred on the training mean. On their own, small folds would favour dense graphs.
    """

    stride = STRIDE

    def __init__(self, resampler: Resampler, folds: Any, groups: Any = None) -> None:
        resampler.subsets = [
            Subset(train, partial(held_out_losses, test))
            for train, test in make_splits(folds, groups, resampler.n_samples, resampler.rng)
        ]
        self._resampler = resampler
        self._losses: list[list[float]] = []

    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        losses = self._resampler.advance(steps)
        self._losses += losses
        return np.mean(losses, axis=1).tolist()

    def fold_scores(self) -> Floats:
        return np.array(self._losses)

    def warn(self, scores: Sequence[float]) -> None:
        self._resampler.warn_unless_converged()


def make_splits(folds: Any, groups: Any, n: int, rng: np.random.Generator) -> list[tuple[Indices, Indices]]:
    group = group_numbers(groups, n)
    if isinstance(folds, numbers.Number | str):
        if (count := check_integer("folds", folds, 2)) > (units := group.max() + 1):
            raise ValueError(
                f"folds={count} is more than the {units} {'samples' if groups is None else 'groups'}"
            )
        label = rng.permutation(units)[group] % count
        folds = [(label != k, label == k) for k in np.unique(label)]
    elif hasattr(folds, "split"):
        X = np.empty((n, 1))
        folds = list(folds.split(X) if groups is None else folds.split(X, None, np.asarray(groups)))
    elif groups is not None:
        raise ValueError("groups has no effect on (train, test) pairs: give folds as a number or a splitter")
    return checked_splits(folds, n)


def checked_splits(folds: Any, n: int) -> list[tuple[Indices, Indices]]:
    samples = np.arange(n)
    try:
        splits = [(samples[np.asarray(train)], samples[np.asarray(test)]) for train, test in folds]
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"folds must be a number, a splitter, or (train, test) pairs among the {n} samples: {error}"
        ) from None
    if not splits or any(np.ndim(train) != 1 or np.ndim(test) != 1 for train, test in splits):
        raise ValueError("folds must hold one or more (train, test) pairs, each of two lists of samples")
    if any(len(train) < 2 or len(test) < 1 for train, test in splits):
        raise ValueError("each of the folds needs at least 2 samples to train on and 1 to test")
    return splits


class HeldOut:
    """The samples that one fold is tested on."""

    def __init__(self, data: Any, test: Indices, context: Context) -> None:
        # A source needs two samples, and a sample taken twice has the same moments.
        samples = np.repeat(test, 2) if len(test) == 1 else test
        self.source, self._context = as_source(take_samples(data, samples), True, False, context)

    def loss(self, fit: Fit) -> float:
        """Their mean negative log-likelihood."""
        distance = trace_of_product(self.source, fit, self._context, self.source.mean - fit.mean)
        return float(distance - fit.logdet + np.log(2 * np.pi * fit.scale**2).sum()) / 2


def held_out_losses(test: Indices, data: Any, fits: list[Fit], context: Context) -> list[float]:
    return list(map(HeldOut(data, test, context).loss, fits))
