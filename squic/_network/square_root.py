"""From a covariance matrix to scores: rows whose products are its correlations."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context, spans
from squic._base.errors import warn
from squic._base.memory import require_memory
from squic._base.messages import Message
from squic._base.types import Floats
from squic._covariance.sources.given import GivenCovariance
from squic._network.scores import VALUES_A_TASK, Scores, normalise

_SPARE = 10
_EXACT = 1e-4  # in units of correlation; a matrix that was computed in float32 stays within it
_ROUNDED = 0.01  # and this much comes from printing it with two decimals


def covariance_scores(source: GivenCovariance, context: Context) -> tuple[Scores, Context]:
    """`source` must be standardised. Also returns `context` less the memory that the scores take."""
    p, n = source.p, source.n_samples
    if n is None:
        raise ValueError(
            Message("a test needs the number of samples behind S", remedies=["give {n_samples}"])
        )
    # The covariance of n samples has rank below n, so a sketch of that width loses nothing.
    for width in sorted({min(n + _SPARE, p), p}):
        require_memory(48 * p * width, context.memory, "The square root of S", ["pass the samples instead"])
        root = _nystrom(source, width, context)
        error = abs(np.einsum("ij,ij->i", root, root) - source.variance)
        if error.max() <= _EXACT:
            break
    # Rounding each entry moves the eigenvalues by about sqrt(p) times as much.
    if error.max() > _ROUNDED * max(np.sqrt(p) / 4, 1):
        warn(
            Message(
                "S is not positive semidefinite, least of all at {0}, so it is no covariance of complete "
                "samples. The nearest matrix that is was used, and the tests may be too bold",
                source.describe(int(error.argmax())),
                remedies=["pass the samples instead"],
            )
        )
    rows = np.empty(root.shape, np.float32)
    normalise(root * source.variance[:, None], rows)
    scores = Scores(rows, n - 1, source.scale * (source.variance > 0), np.zeros(p), np.zeros(p), None)
    return scores, context.within(context.memory - rows.nbytes)


def _nystrom(source: GivenCovariance, width: int, context: Context) -> Floats:
    """R with R Rᵀ = S, if S is positive semidefinite and its rank is at most `width`."""
    p, variables = source.p, np.arange(source.p)
    probes = None if width == p else np.linalg.qr(np.random.default_rng(0).standard_normal((p, width)))[0]

    def multiply(span: slice) -> Floats:
        strip = source.block(variables[span], variables, context)
        return strip if probes is None else strip @ probes

    sketch = np.concatenate(list(context.map(multiply, spans(p, max(VALUES_A_TASK // p, 16)))))
    values, vectors = np.linalg.eigh(sketch if probes is None else probes.T @ sketch)
    kept = values > 1e-13 * values[-1]
    return sketch @ (vectors[:, kept] / np.sqrt(values[kept])) if kept.any() else np.zeros((p, 1))
