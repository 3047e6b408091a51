"""How well `squic.network` finds a known graph, what it finds in noise, and how long it takes.

Usage: python benchmarks/recovery.py [SUITE ...] [--data DIR] [--seeds N] [--peers]
The suites "shuffled", "stocks" and "time" need the folder of real data sets.
"""

import argparse
import shutil
import subprocess
import tempfile
import threading
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import inputs
import known_graphs
import numpy as np
import psutil
import scipy.sparse as sp

import squic

REAL = ("sp500", "golub", "riboflavin", "all_leukemia", "orl_faces")
TABLES = ("amgut", "soil_counts", "sachs", "bfi")
TIMED = ("sp500@0.3", "sp500@0.1", "golub@0.7", "riboflavin@0.8", "all_leukemia@0.8", "all_leukemia@0.7")
# Each makes the matrix `found` from the n x p matrix Y. qgraph's ggmModSelect is for few variables only.
R_PEERS = {
    "qgraph": "found <- qgraph::EBICglasso(cor(Y), nrow(Y), nlambda = 30, lambda.min.ratio = 0.05)",
    "GeneNet": """
        tests <- GeneNet::network.test.edges(GeneNet::ggm.estimate.pcor(Y), plot = FALSE)
        found <- diag(ncol(Y))
        found[as.matrix(tests[tests$qval <= 0.05, c("node1", "node2")])] <- 1
    """,
}
R_PROGRAM = """
a <- commandArgs(TRUE)
Y <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), as.integer(a[2]))
{}
writeBin(as.double(found + t(found)), a[1])
"""


def in_r(rscript, peer, Y):
    with tempfile.TemporaryDirectory() as folder:
        Y.tofile(data := Path(folder, "Y.bin"))
        (program := Path(folder, "peer.R")).write_text(R_PROGRAM.format(R_PEERS[peer]))
        subprocess.run([rscript, program, data, str(Y.shape[1])], check=True, capture_output=True, text=True)
        return np.fromfile(data).reshape(len(Y), -1)


def peers(rscripts):
    """`select`, and each R package that one of those programs has."""
    found = {"select": lambda Y: squic.select(Y, standardize=True).best.precision}
    for rscript, peer in product(filter(shutil.which, rscripts), R_PEERS):
        if (
            subprocess.run([rscript, "-e", f"library({peer})"], capture_output=True, check=False).returncode
            == 0
        ):
            found.setdefault(peer, partial(in_r, rscript, peer))
    return found


def score(matrix, partials):
    """F1, and the share of the edges that are false."""
    found, true = sp.triu(sp.coo_array(matrix), 1).toarray() != 0, np.triu(partials, 1) != 0
    return 2 * (found & true).sum() / (found.sum() + true.sum()), (found & ~true).sum() / max(found.sum(), 1)


def coverage(result, partials):
    edges = result.edges()
    true = partials[edges.source, edges.target]
    return (abs(edges.partial_correlation - true) < 1.96 * edges.standard_error)[true != 0].mean()


def show(title, measure, p, n, seeds, kinds=known_graphs.KINDS):
    """A line for each figure that `measure(Y, partials)` returns, with its mean over the seeds by kind."""
    start = time.perf_counter()
    figures = [[measure(*known_graphs.draw(kind, p, n, seed)) for seed in range(seeds)] for kind in kinds]
    print(f"{title}, p = {p}, n = {n:,}, {seeds} seeds ({time.perf_counter() - start:.0f} s)")
    print(" " * 10 + "".join(f"{name:>11}" for name in ("mean", *kinds)))
    for name, row in zip(("F1", "false", "coverage"), np.mean(figures, axis=1).T, strict=False):
        print(f"  {name:8}" + "".join(f"{value:11.3f}" for value in (row.mean(), *row)), flush=True)


def by_network(fdr=0.05, prepare=lambda Y: Y):
    def measure(Y, partials):
        result = squic.network(prepare(Y), fdr)
        return *score(result.precision, partials), coverage(result, partials)

    return measure


def graphs(options):
    """Targets: mean F1 0.97 and 0.63; false at most 0.05, and 0.08 on each kind; coverage 0.9 at 1,000."""
    for n in (1000, 200):
        show("network", by_network(), 400, n, options.seeds)
        for name, peer in peers(["Rscript", *options.rscript]).items() if options.peers else ():
            try:
                show(name, lambda Y, true, peer=peer: score(peer(Y), true), 400, n, 1)
            except subprocess.CalledProcessError as error:
                print(f"{name}, n = {n:,}, refused: {' '.join(error.stderr.split()[-30:])}")


def rates(options):
    """Target: the false share follows fdr."""
    for fdr in (0.01, 0.2):
        for n in (1000, 200):
            show(f"network, fdr = {fdr}", by_network(fdr), 400, n, options.seeds)


def with_gaps(Y):
    gaps = np.random.default_rng(0).random(Y.shape) < 0.2
    return squic.prepare(np.where(gaps, np.nan, Y), missing="pairwise")


def gaps(options):
    """Target: with 20% gaps, F1 at least 0.9 and at most 0.1 false."""
    kinds = ("band", "random", "lattice", "chain")
    show("network, 20% gaps", by_network(prepare=with_gaps), 100, 1000, options.seeds, kinds)


def shuffled(options):
    """Target: at most 2 edges on average, once each variable is shuffled on its own."""
    rng = np.random.default_rng(0)
    sets = {name: np.load(options.data / f"{name}.npz")["Y"] for name in REAL}
    sets |= {
        name: squic.read_table(options.data / f"{name}.csv", missing="drop").to_numpy().T for name in TABLES
    }
    sets["rare counts"] = rng.poisson(rng.lognormal(-4, 1.5, (2000, 1)), (2000, 1000))
    for name, Y in sets.items():
        counts = [len(squic.network(rng.permuted(Y, axis=1)).edges()) for _ in range(options.seeds)]
        print(f"{name:14}{np.mean(counts):5.1f} edges", flush=True)


def stocks(options):
    """Target: at least 1,000 edges, 72% of them inside one sector."""
    given = np.load(options.data / "sp500.npz")
    results = {"network": squic.network(given["Y"])}
    if options.peers:
        results["select"] = squic.select(given["Y"], standardize=True).best
    for name, result in results.items():
        edges, sectors = result.edges(), given["sectors"]
        inside = (sectors[edges.source] == sectors[edges.target]).mean()
        print(f"{name:8}{len(edges):6,} edges, {inside:.1%} inside a sector")


def measured(call):
    """The result, its seconds, and the growth of resident memory in MB."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not done.wait(0.05):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result, seconds = call(), time.perf_counter() - start
    done.set()
    return result, seconds, (max(sizes) - sizes[0]) / 1e6


def against_fit(name, data, repeats):
    Y, lam, truth = inputs.load(name, data)
    runs = [(measured(lambda: squic.network(Y)), measured(lambda: squic.fit(Y, lam))) for _ in range(repeats)]
    (result, _, megabytes), (ours, theirs) = runs[0][0], np.min([[a[1], b[1]] for a, b in runs], axis=0)
    known = (
        "" if truth is None else f", F1 {squic.metrics.f1(result, truth):.4f}, {megabytes:.0f} MB beyond Y"
    )
    print(
        f"{name:17}{ours:7.2f} s, {ours / theirs:4.1f} times fit, {len(result.edges()):,} edges{known}",
        flush=True,
    )


def timing(options):
    """Target: at most 20 times fit."""
    for name in (*TIMED, "orl_faces@0.9"):
        against_fit(name, options.data, 2)


def large(options):
    """Target: at most 4 times fit, under 1 GB beyond Y, F1 at least 0.99."""
    against_fit("tri-100000", None, 1)


def large_gaps(options):
    """Target: 20% gaps run at p = 20,000."""
    Y, truth = squic.datasets.tridiagonal(20_000, 500)
    result, seconds, megabytes = measured(lambda: squic.network(with_gaps(Y)))
    print(f"{seconds:.0f} s, {megabytes:.0f} MB beyond Y, F1 {squic.metrics.f1(result, truth):.4f}")


SUITES = {
    "graphs": graphs,
    "rates": rates,
    "gaps": gaps,
    "shuffled": shuffled,
    "stocks": stocks,
    "time": timing,
    "large": large,
    "large-gaps": large_gaps,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    parser.add_argument("--data", type=Path, help="the folder of real data sets")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--peers", action="store_true", help="also run select, qgraph and GeneNet, on one seed"
    )
    parser.add_argument("--rscript", action="append", default=[], help="another Rscript to look for them in")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", UserWarning)
    for name in options.suites or SUITES:
        print(f"\n{name}. {SUITES[name].__doc__}")
        if options.data is None and name in ("shuffled", "stocks", "time"):
            print("skipped: it needs --data")
        else:
            SUITES[name](options)


if __name__ == "__main__":
    main()
