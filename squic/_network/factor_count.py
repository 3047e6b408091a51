"""Finds the hidden factors that many variables share, and that no sparse graph explains.

A gap among the leading eigenvalues proposes factors. Hubs, lattices and small tight groups make gaps too, so
some variables that load on the components, the probes, are asked to confirm them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from squic._base.context import Context
from squic._base.memory import require_memory
from squic._base.types import Floats, Indices
from squic._network.scores import Scores, combine, correlate

_MOST_FOUND = 20
_SPARE = 12  # components beyond those wanted, which make the iteration converge
_ITERATIONS = 4
_PROBES = 40
_PROXIES = 12
_FEWEST_SHARING = (25, 100)  # a quarter of the variables, within these bounds
_BYTES_A_LOADING = 40
_RIDGE = 1e-9


class Contest(NamedTuple):
    """Likelihood ratios for predicting a probe, or their medians over the probes."""

    proxies: float  # how many of its closest variables forward selection took
    added: float  # by the components, to those proxies
    gain: float  # if proxies are chosen afresh beside the components, and each is charged for
    against_hubs: float  # the components alone, less the variables that are most like them
    alone: float


def find_factors(scores: Scores, count: int | None, seed: int, context: Context) -> Floats:
    """The loadings of `count` factors, or of as many as the data shows."""
    most = int(min(_MOST_FOUND, scores.p / 10, scores.freedom / 4)) if count is None else count
    if most == 0:
        return np.empty((scores.p, 0))
    needed = _BYTES_A_LOADING * sum(scores.rows.shape) * max(most + _SPARE, min(_PROBES, scores.p) / 2)
    require_memory(needed, context.memory, "The search for hidden factors", ["use {factors:0}"])
    variances, loadings = _principal_components(scores.rows, most + _SPARE, seed, context)
    return loadings[:, : _count(scores, variances, loadings, most, context) if count is None else count]


def _principal_components(rows: Floats, count: int, seed: int, context: Context) -> tuple[Floats, Floats]:
    """Their variances, largest first, and their correlations with the rows, by subspace iteration."""
    loadings = np.random.default_rng(seed).standard_normal((len(rows), min(count, *rows.shape)))
    for _ in range(_ITERATIONS):
        loadings = correlate(rows, np.linalg.qr(combine(rows, loadings, context))[0], context)
    variances, rotation = np.linalg.eigh(loadings.T @ loadings)
    return variances[::-1], loadings @ rotation[:, ::-1]


def _count(scores: Scores, variances: Floats, loadings: Floats, most: int, context: Context) -> int:
    count, variances = 0, np.pad(variances, (0, most + 5))
    for end in range(1, most + 1):
        last, following = variances[end - 1], variances[end:]
        halves = last > 2 * following[0]
        steps = last > 1.25 * following[0] and last - following[0] > 3 * (following[0] - following[4])
        # Weak factors leave no clear gap, and are taken one by one until one fails.
        stands_out = end == count + 1 and last > 1.3 * following[2]
        if last <= 1 or not (halves or steps or stands_out):
            continue
        probes = _choose_probes(loadings[:, count:end])
        if not _are_common(loadings[:, :end], count, probes, scores.freedom):
            continue
        contest = _hold_contests(scores, loadings[:, :end], count, probes, context)
        chance = chdtri(end - count, 0.1) + np.sqrt(scores.freedom) / 10  # or too weak to make a false edge
        like_hubs = contest.against_hubs < contest.alone / 20
        if like_hubs and contest.against_hubs < chance:
            continue
        # In a sparse graph nothing adds to a variable's neighbours. In a dense one the proxies run out.
        adds = contest.added > chance and (halves or contest.proxies <= _PROXIES / 2)
        # Lucky proxies can stand in for a factor, and so can neighbours in a smooth graph. A wide gap tells.
        evident = (last > 2.5 * following[0] and contest.gain > 2 * (end - count)) or last > 10 * following[0]
        if adds or (evident and not like_hubs):
            count = end
    return count


def _choose_probes(loadings: Floats) -> Indices:
    """In proportion to their squared loadings."""
    mass, count = np.cumsum((loadings**2).sum(axis=1)), min(_PROBES, len(loadings) // 3)
    return np.unique(np.searchsorted(mass, mass[-1] * (np.arange(count) + 0.5) / count))


def _are_common(loadings: Floats, accepted: int, probes: Indices, freedom: float) -> bool:
    """Whether the components after the first `accepted` tie a typical probe to many variables."""
    new = loadings[:, accepted:]
    noise = 2 * np.sqrt(np.maximum(1 - (loadings[:, :accepted] ** 2).sum(axis=1), 0) / freedom)
    sharing = [
        (abs(new @ own) / size > np.maximum(noise, size / 5)).sum() - 0.05 * (noise > size / 5).sum()
        for own, size in zip(new[probes], np.linalg.norm(new[probes], axis=1), strict=True)
    ]
    return bool(np.median(sharing) >= np.clip(len(new) / 4, *_FEWEST_SHARING))


def _hold_contests(
    scores: Scores, loadings: Floats, accepted: int, probes: Indices, context: Context
) -> Contest:
    count, width = loadings.shape[1] - accepted, int(min(_PROXIES, scores.freedom / 4))
    hubs = np.argsort(-(loadings[:, accepted:] ** 2).sum(axis=1), kind="stable")[:count]
    others = loadings.copy()
    others[probes] = 0  # so that a probe does not explain itself
    known, tested = np.split(np.linalg.qr(combine(scores.rows, others, context))[0], [accepted], axis=1)
    own = scores.rows[probes] - scores.rows[probes] @ known @ known.T
    closeness = abs(correlate(scores.rows, own.T, context))
    closeness[probes, np.arange(len(probes))] = -1
    contests = []
    for column, row in zip(closeness.T, own, strict=True):
        closest = np.argpartition(-column, width)[:width]
        block = np.vstack([scores.rows[closest], scores.rows[hubs], tested.T, row])
        block -= block @ known @ known.T
        gram = block @ block.T + _RIDGE * np.eye(len(block))
        contests.append(_contest(gram, width, count, scores.freedom - accepted, 2 * np.log(scores.p)))
    return Contest(*np.median(contests, axis=0))


def _contest(gram: Floats, width: int, count: int, freedom: float, charge: float) -> Contest:
    """The rows of `gram` are `width` close variables, `count` hubs, `count` components, and the probe."""

    def given(predictors: range, left: Floats = gram) -> Floats:
        for k in predictors:
            left = left - np.outer(left[k], left[k] / max(left[k, k], _RIDGE))
        return left

    def ratio(left: Floats) -> float:
        return freedom * np.log(gram[-1, -1] / max(left[-1, -1], _RIDGE))

    def select_proxies(left: Floats, fewest: int) -> tuple[int, Floats]:
        for taken in range(width):
            best = int((left[-1, :width] ** 2 / np.maximum(left.diagonal()[:width], _RIDGE)).argmax())
            following = given(range(best, best + 1), left)
            if taken >= fewest and ratio(following) - ratio(left) < charge:
                return taken, left
            left = following
        return width, left

    hubs, components = range(width, width + count), range(width + count, width + 2 * count)
    alone = given(components)
    (proxies, without), (fewer, beside) = select_proxies(gram, 1), select_proxies(alone, 0)
    return Contest(
        proxies,
        (ratio(given(components, without)) - ratio(without)) * (1 - (proxies + count / 2) / freedom),
        ratio(beside) - charge * fewer - max(ratio(without) - charge * proxies, 0),
        ratio(alone) - ratio(given(hubs)),
        ratio(alone),
    )
