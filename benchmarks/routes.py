"""Force each route of "auto" on graphs of several shapes, densities and sizes, and compare it with the best.

Times are those after the screen, which every route shares.
"""

import argparse
import multiprocessing
from functools import partial
from itertools import product
from math import inf, isqrt

import numpy as np
import pandas as pd

import squic
from squic._solver.cliques import dual
from squic._solver.newton.loop import newton
from squic._solver.routing import auto, packing, variants
from squic._solver.routing.packing import SPARSE_BATCH, by_size

SAMPLES = 400
ROUTES = ("auto", "descent", "sparse", "quic", "bigquic")
PATIENCE = 4  # a route is stopped at about so many times the best so far


def _noise(p):
    return np.random.default_rng(0).standard_normal((p, SAMPLES))


def _tree(p, parent):
    Y = _noise(p)
    for child in range(1, p):
        Y[child] = 0.7 * Y[parent(child)] + np.sqrt(0.51) * Y[child]
    return Y


def _mixed(p):
    """Each variable sums two of p / 2 hidden ones: small cliques, joined at random."""
    hidden = np.random.default_rng(1).integers(p // 2, size=(2, p))
    return _noise(p // 2)[hidden].sum(axis=0) + 0.3 * _noise(2 * p)[p:]


def _shortcuts(p):
    """A chain in which one variable in 50 also follows a distant one, as chance makes it at large p."""
    Y, far = _tree(p, lambda child: child - 1), np.random.default_rng(1).permutation(p)[: 2 * (p // 50)]
    first, second = np.split(far, 2)
    Y[first] += Y[second] / 2
    return Y


def _factors(p):
    rng = np.random.default_rng(1)
    return _noise(p) + rng.random((p, 8)) ** 6 @ rng.standard_normal((8, SAMPLES))


def _groups(p):
    """Groups of 2 to 100 that correlate at 0.6 to 0.95."""
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(p), rng.integers(2, 101, p))[:p]
    shared = rng.uniform(0.6, 0.95, (p, 1))[group]
    return np.sqrt(shared) * rng.standard_normal((p, SAMPLES))[group] + np.sqrt(1 - shared) * _noise(p)


# Each shape, and penalties from a sparse W to a denser one.
SHAPES = {
    "chain": (lambda p: _tree(p, lambda child: child - 1), (0.6, 0.3)),
    "shortcuts": (_shortcuts, (0.45, 0.35)),
    "lattice": (lambda p: squic.datasets.lattice(isqrt(p), SAMPLES)[0], (0.55, 0.45, 0.3)),
    "tree": (lambda p: _tree(p, lambda child: (child - 1) // 3), (0.62, 0.5, 0.35)),
    "random": (_mixed, (0.46, 0.4, 0.3)),
    "factors": (_factors, (0.5, 0.4)),
    "groups": (_groups, (0.75, 0.4)),
}


def _fit(Y, lam, route, pipe):
    """In a process of its own, whose table of variants can be changed."""
    if route == "descent":
        auto._sparse_wins = lambda *arguments: False
        packing.is_near_clique = dual.is_near_clique = lambda sizes, edges: sizes < 0
    if route == "sparse":
        variants._TABLE["auto"] = variants.Variant(partial(newton, auto._SPARSE), by_size(SPARSE_BATCH))
    best, spent = inf, 0.0
    while spent < 0.5:
        fit = squic.fit(Y, lam, route if route.endswith("quic") else "auto", progress=False)
        best, spent = (
            min(best, fit.timings["total"] - fit.timings["covariance"]),
            spent + fit.timings["total"],
        )
        pipe.send(
            (
                best if fit.converged else inf,
                fit.timings["total"],
                fit.precision.nnz,
                _route_of(fit),
            )
        )


def _route_of(fit):
    if "inverse" in fit.backends:
        return "sparse"
    return "cliques" if "cliques" in fit.backends.get("direction", "") else "descent"


def measure(Y, lam, routes):
    row, limit = {}, 120.0
    for route in routes:
        receiver, sender = multiprocessing.Pipe(duplex=False)
        process = multiprocessing.get_context("fork").Process(target=_fit, args=(Y, lam, route, sender))
        process.start()
        process.join(limit)
        process.kill()
        row[route] = inf
        while receiver.poll():
            row[route], total, nonzeros, took = receiver.recv()
            limit = min(limit, PATIENCE * total + 0.5)
            if route == "auto":
                row |= {"edges a row": nonzeros / len(Y) - 1, "took": took}
    return row | {"auto / best": row["auto"] / min(row[route] for route in routes)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[400, 1500, 4000, 10_000])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--quick", action="store_true", help="without the two routes that are only fallbacks")
    options, rows = parser.parse_args(), []
    for shape, p in product(options.shapes, options.sizes):
        make, lams = SHAPES[shape]
        Y = make(p)
        Y /= Y.std(axis=1, keepdims=True)
        for lam in lams:
            rows.append(
                {
                    "shape": shape,
                    "p": len(Y),
                    "lam": lam,
                    **measure(Y, lam, ROUTES[: 3 if options.quick else 5]),
                }
            )
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3g}".format))
    print("inf: stopped, since another route was far ahead")


if __name__ == "__main__":
    main()
