"""The eight variants on the random model of the SQUIC paper's section 5.3, with its weak edges admitted.

Usage: python benchmarks/random_model.py [--variables P ...] [--samples 500] [--admitted 0.25] [--limit 300]

At a million variables and λ = 0.03 the paper finds "bba" and "bbb" over 10 times faster than the rest, with
far less fill, and an F1 near 0.45 against 0.40. It explains that their screen misses the weak edges between
blocks, which fill the factor in. Its λ belongs to its own scale, so the penalty here is the one that a given
share of the weak edges pass.
"""

import argparse

import numpy as np
import pandas as pd
import scipy.sparse as sp
from harness import workload
from scipy.sparse.linalg import splu

import squic

BLOCK = 20


def between_blocks(matrix):
    upper = sp.triu(matrix, 1, format="coo")
    far = upper.row // BLOCK != upper.col // BLOCK
    return upper.row[far], upper.col[far]


def fill(theta):
    """Entries a row of the complete Cholesky factor, in minimum degree order."""
    options = {"SymmetricMode": True}
    return splu(theta.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).L.nnz / theta.shape[0]


def compare(p, n, admitted, limit):
    with workload(f"blocks-{p}", n=n) as problem:
        weak = between_blocks(problem.truth)
        sizes = abs(np.einsum("ij,ij->i", problem.Y[weak[0]], problem.Y[weak[1]])) / n
        problem.lam = round(float(np.quantile(sizes, 1 - admitted)), 4)
        for variant in squic.VARIANTS:
            row = problem.ours(variant, limit)
            shown = ("solver", "status", "seconds", "covariance", "factor", "inverse", "recall", "f1")
            row = {"p": p, "lam": problem.lam} | {key: row.get(key) for key in shown}
            # Letters 2 and 3 do not change the answer.
            if row["seconds"] is not None and variant.endswith("ba"):
                rows, columns, values = np.fromfile(problem.folder / "theta.bin").reshape(-1, 3).T
                theta = sp.csr_array((values, (rows.astype(int), columns.astype(int))))
                found, across = np.count_nonzero(theta[weak]), len(between_blocks(theta)[0])
                row |= {"weak_found": found / len(sizes), "false_a_row": 2 * (across - found) / p}
                row["fill"] = fill(theta)
            yield row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variables", type=int, nargs="+", default=[2000])
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--admitted", type=float, default=0.25, help="the share of weak edges above lam")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each variant")
    options = parser.parse_args()
    for p in options.variables:
        table = pd.DataFrame(compare(p, options.samples, options.admitted, options.limit))
        print(table.to_string(index=False, na_rep="", float_format="{:.4g}".format), flush=True)


if __name__ == "__main__":
    main()
