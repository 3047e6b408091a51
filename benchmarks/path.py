"""Time paths, `select` and `SQUICCV` against what each is meant to beat, side by side.

Usage: python benchmarks/path.py [path] [select] [cv] [--data FOLDER] [--variant auto] [--repeats 3]

path:   ten penalties from 0.9 to 0.7 on golub.npz, over a cold fit for each
select: EBIC on the default grid, over a path along the penalties that it tried
cv:     scikit-learn's GraphicalLassoCV on the first 30 stocks of sp500.npz, over SQUICCV

FOLDER holds those files, each with variables in the rows of `Y`. Rows that need a missing file are left out.
"""

import argparse
import time
import warnings
from contextlib import suppress
from functools import partial

import inputs
import numpy as np
from sklearn.covariance import GraphicalLassoCV

import squic

SELECTED = ("tri-500", "tri-4000", "blocks-1000", "grid-900", "grid-2500", "hub-1000", "sp500@1", "golub@1")


def fastest(repeats, *calls):
    """The least seconds of each call, taken in turn, and then what each returned."""
    seconds, results = np.full(len(calls), np.inf), [None] * len(calls)
    for _ in range(repeats):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            results[k] = call()
            seconds[k] = min(seconds[k], time.perf_counter() - start)
    return *seconds, *results


def time_path(arguments, options):
    Y, lams = inputs.load("golub@1", arguments.data)[0], np.linspace(0.9, 0.7, 10)
    cold, warm, alone, along = fastest(
        arguments.repeats,
        lambda: [squic.fit(Y, lam, **options) for lam in lams],
        lambda: squic.path(Y, lams, **options),
    )
    gap = max(abs(ours.objective / single.objective - 1) for ours, single in zip(along, alone, strict=True))
    print(
        f"path {warm:.3f} s, cold {cold:.3f} s: {warm / cold:.2f} (at most 0.6); objectives within {gap:.0e}"
    )


def time_select(arguments, options):
    print("workload      select s  path s  ratio (at most 3)")
    for name in SELECTED:
        with suppress(FileNotFoundError):
            select = partial(squic.select, Y := inputs.load(name, arguments.data)[0], **options)
            along = partial(squic.path, Y, select().lams, **options)
            chosen, walked, *_ = fastest(arguments.repeats, select, along)
            print(
                f"{name.removesuffix('@1'):12} {chosen:9.3f} {walked:7.3f} {chosen / walked:6.1f}", flush=True
            )


def time_cv(arguments, options):
    X = inputs.load("sp500:30@1", arguments.data)[0].T
    ours, theirs, *models = fastest(
        arguments.repeats, lambda: squic.SQUICCV().fit(X), lambda: GraphicalLassoCV().fit(X)
    )
    alphas = " and ".join(f"{model.alpha_:.4f}" for model in models)
    print(
        f"SQUICCV {ours:.3f} s, GraphicalLassoCV {theirs:.3f} s: {theirs / ours:.1f} (at least 8); {alphas}"
    )


SUITES = {"path": time_path, "select": time_select, "cv": time_cv}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=list(SUITES), metavar="|".join(SUITES))
    parser.add_argument("--data")
    parser.add_argument("--variant", default="auto")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.suites:
        try:
            SUITES[name](arguments, {"variant": arguments.variant, "standardize": True, "progress": False})
        except FileNotFoundError as error:
            print(f"{name}: left out ({error})")


if __name__ == "__main__":
    main()
