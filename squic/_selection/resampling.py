"""Paths on subsets of the samples, run through joblib."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import joblib
import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.errors import ConvergenceWarning, NoMinimumError, warn
from squic._base.memory import require_memory
from squic._base.messages import Message, message_of
from squic._base.types import Indices
from squic._covariance.sources.given import Covariance
from squic._data.checking import as_source, as_table
from squic._data.lazy import is_dask
from squic._data.rows import take_samples
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic._selection.grid import Grid, Step
from squic._selection.paths import walk
from squic._selection.starts import resume_from

# Steps in one round of tasks. Each round screens again; a longer one runs further past the optimum.
STRIDE = 5
# Below this p² (n + 1000), a fit is mostly Python, and threads would only contend for the interpreter.
_WORTH_THREADS = 10**7

# From all the data, the fits on one subset and a context, to a small result for each fit.
Summary = Callable[[Any, list[Fit], Context], list[Any]]


class Subset(NamedTuple):
    samples: Indices
    summarise: Summary
    start: sp.csr_array | None = None


class Outcome(NamedTuple):
    summaries: list[Any]
    last: sp.csr_array | None
    unconverged: int


class Resampler:
    """Takes each subset along the steps, and remembers where it stopped."""

    def __init__(self, Y: Any, fitter: Fitter) -> None:
        if isinstance(Y, Covariance):
            raise ValueError(
                Message(
                    "cross-validation and StARS need samples, which a covariance matrix lacks.",
                    remedies=["use {criterion:ebic}"],
                )
            )
        data, self._names, _ = as_table(Y, fitter.options.rowvar)
        self.data: Any = data.tocsr() if hasattr(data, "tocsr") else data
        self._context = fitter.context
        self._options = replace(fitter.options, rowvar=True, progress=False)
        self._unconverged = 0
        self.n_samples, self.rng = data.shape[1], np.random.default_rng(fitter.options.random_state)
        self.subsets: list[Subset] = []

    def advance(self, steps: Sequence[Step]) -> list[list[Any]]:
        """For each step, the summary from every subset."""
        workers, options = self._share_resources()
        bare = [step._replace(lam=step.weights.level) for step in steps]
        arguments = [(self._data_for_tasks, self._names, subset, bare, options) for subset in self.subsets]
        self._context.progress.begin(f"resample down to lam={steps[-1].weights.level:.3g}", len(arguments))
        outcomes = []
        for outcome in self._run(arguments, workers):
            outcomes.append(outcome)
            self._context.progress.advance(1)
        self.subsets = [old._replace(start=new.last) for old, new in zip(self.subsets, outcomes, strict=True)]
        self._unconverged += sum(outcome.unconverged for outcome in outcomes)
        return [list(row) for row in zip(*(outcome.summaries for outcome in outcomes), strict=True)]

    def fitter_on(self, samples: Indices, context: Context) -> Fitter:
        """For a caller that keeps a subset open itself."""
        source, context = as_source(
            take_samples(self.data, samples), True, self._options.standardize, context
        )
        source.names = self._names
        return Fitter(source, self._options, context)

    @property
    def copy_bytes(self) -> int:
        """The most that one subset of the samples takes."""
        values = getattr(self.data, "values", self.data)
        return 12 * values.nnz if sp.issparse(values) else self.data.nbytes

    def warn_unless_converged(self) -> None:
        if self._unconverged:
            warn(
                Message(
                    "{0} fits on subsets of the samples stopped before {tol}, so their scores "
                    "are approximate.",
                    self._unconverged,
                    remedies=["raise {max_iter}", "use larger {lams}"],
                ),
                ConvergenceWarning,
            )

    @property
    def _is_distributed(self) -> bool:
        return is_dask(getattr(self.data, "values", self.data))

    @cached_property
    def _data_for_tasks(self) -> Any:
        """On a cluster, Y as the result of a task: it is sent once, and Dask restores it if it is lost.

        joblib would scatter it to one worker in every round, and scattered data dies with its worker.
        """
        client: Any = getattr(_backend(), "client", None)
        if self._is_distributed or not hasattr(client, "scatter"):
            return self.data
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(_hold_samples, self.data, pure=False)

    def _share_resources(self) -> tuple[int, Options]:
        """How many subsets run at once, and options with the threads and memory of each."""
        threads, memory = self._context.threads, self._context.memory
        if self._is_distributed:
            return 1, replace(self._options, n_jobs=threads, memory_limit=memory)
        copy = self.copy_bytes
        require_memory(1.1 * copy, memory, "A copy of the samples for one fold or subsample")
        if self.data.shape[0] ** 2 * (self.n_samples + 1000) < _WORTH_THREADS and _on_threads():
            threads = 1
        workers = int(np.clip(memory // max(3 * copy, 2**25), 1, min(threads, len(self.subsets))))
        # A cluster ignores n_jobs, and has a task on each of its cores.
        on_cluster = joblib.effective_n_jobs(workers) > workers
        n_jobs = 1 if on_cluster else threads // workers
        return workers, replace(self._options, n_jobs=n_jobs, memory_limit=memory // workers - copy)

    def _run(self, arguments: list[tuple[Any, ...]], workers: int) -> Any:
        if self._is_distributed:
            return (_walk_subset(*task) for task in arguments)
        return_as = "generator" if _backend().supports_return_generator else "list"
        parallel = joblib.Parallel(workers, prefer="threads", return_as=return_as)
        return parallel(joblib.delayed(_walk_subset)(*task) for task in arguments)


def _backend() -> Any:
    """The kernels release the GIL, and threads need no copy of Y. `joblib.parallel_config` overrides this."""
    return joblib.parallel.get_active_backend(prefer="threads")[0]


def _on_threads() -> bool:
    return getattr(_backend(), "uses_threads", False)


def _hold_samples(data: Any) -> Any:
    return data


def _walk_subset(
    data: Any, names: list[Hashable] | None, subset: Subset, steps: list[Step], options: Options
) -> Outcome:
    with open_fitter(take_samples(data, subset.samples), options) as fitter:
        fitter.source.names = names
        fitter.screen(steps[-1].weights.level)
        try:
            fits = list(walk(fitter, Grid(steps), subset.start))
        except NoMinimumError as error:
            raise NoMinimumError(
                Message("in a subset of {0} samples, {1}", len(subset.samples), message_of(error))
            ) from None
        summaries = subset.summarise(data, fits, fitter.context)
    return Outcome(summaries, resume_from(fits[-1]), sum(not fit.converged for fit in fits))


def group_numbers(groups: Any, n: int) -> Indices:
    """The group of each sample, numbered from 0. Without `groups`, each sample is its own."""
    if groups is None:
        return np.arange(n)
    import pandas

    labels = np.asarray(groups, dtype=object)
    if labels.shape != (n,):
        raise ValueError(
            f"groups must hold a label for each of the {n} samples, but has shape {labels.shape}"
        )
    numbers = pandas.factorize(labels)[0]
    if numbers.min() < 0:
        raise ValueError(f"groups has no label for sample {numbers.argmin()}")
    if numbers.max() == 0:
        raise ValueError("groups must hold at least 2 different labels")
    return numbers
