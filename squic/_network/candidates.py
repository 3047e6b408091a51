"""The pairs that are worth a test: the most correlated, and neighbours of neighbours."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from squic._base.context import Context
from squic._base.pattern import Entries, Pattern, upper_keys
from squic._base.types import Floats, Indices
from squic._covariance.screens.cheapest import cheapest_screen
from squic._covariance.screens.deterministic import TooManyEntriesError, level_with, sample_sizes
from squic._covariance.screens.screen import Budget, Request
from squic._covariance.sources.samples import Samples
from squic._fitting.options import Options
from squic._network.regressions import BYTES_A_PAIR, RIDGE, Regressions
from squic._network.scores import each_span, normalise

_PAIRS_A_VARIABLE = 8
_FEWEST_PAIRS = 10_000
_CHEAP_PAIRS = 50_000  # so many may pass a screen by chance, or one for two variables if that is more
_MOST_HUBS = 4
_MOST_RELAYED = 16  # a variable with more neighbours does not propose them to each other


def correlated_pairs(rows: Floats, freedom: float, options: Options, context: Context) -> Indices:
    """The keys of the pairs of rows with the largest products: a few a row, unless chance explains them."""
    p, width = rows.shape
    pairs, wanted = p * (p - 1) // 2, max(_PAIRS_A_VARIABLE * p, _FEWEST_PAIRS)
    if pairs <= wanted:
        return upper_keys(p, *np.triu_indices(p, 1))
    own, varies = np.arange(p, dtype=np.intc), np.einsum("ij,ij->i", rows, rows) > 0
    source = Samples(rows, own, np.zeros(p), width, None, np.full(p, width**-0.5), varies.astype(float))
    by_chance = -ndtri(min(max(_CHEAP_PAIRS, p / 2) / pairs, 0.9) / 2)
    level = max(
        np.sqrt(-np.expm1(-(by_chance**2) / freedom)),
        min(level_with(wanted, sample_sizes(source, context), pairs), 1) - 1e-5,
    )
    if options.recall < 1:
        request = Request(level, Budget(BYTES_A_PAIR, "fdr"), options.recall, options.random_state)
        with suppress(TooManyEntriesError):  # the plain screen can thin them as it goes
            return _largest([cheapest_screen(source, request, context).entries], wanted).keys(p)
    return _largest(source.rough_tiles(level, context), wanted).keys(p)


def _largest(parts: Iterable[Entries], wanted: int) -> Entries:
    """All, unless they are far more than `wanted`, as when the sample has missed a dense corner."""
    kept, count = [], 0
    for part in parts:
        kept.append(part)
        count += len(part.values)
        if count > 4 * wanted:
            found, count = Entries.join(kept), 2 * wanted
            kept = [found.take(np.argsort(-abs(found.values), kind="stable")[:count])]
    return Entries.join(kept)


def with_whole_hubs(keys: Indices, p: int) -> Indices:
    """Adds every pair of the few variables that are in very many, since their weaker links are likely too."""
    counts = np.bincount(np.concatenate(np.divmod(keys, p)), minlength=p)
    busiest = np.argsort(-counts, kind="stable")[:_MOST_HUBS]
    hubs = busiest[counts[busiest] > max(p / 10, 64)]
    return np.concatenate([keys, *(upper_keys(p, hub, np.delete(np.arange(p), hub)) for hub in hubs)])


def write_residuals(graph: Regressions, out: Floats, context: Context) -> None:
    """Rows of norm 1. Where the graph is right, only the residuals of neighbours are correlated."""
    maker, rows = graph.residual_maker(), graph.scores.rows
    each_span(lambda span: normalise(maker[span] @ rows, out[span], np.sqrt(RIDGE)), rows, context)


def second_neighbours(edges: Pattern) -> Indices:
    """Keys. Strong dependence can hide such a pair from the residuals, or put a false edge in its place."""
    links = edges.matrix(np.ones(len(edges), np.float32))
    relays = links[np.flatnonzero(np.diff(links.indptr) <= _MOST_RELAYED)]
    found = sp.triu(relays.T @ relays, 1, format="coo")
    return upper_keys(edges.p, found.row, found.col)
