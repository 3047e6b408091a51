"""The exact screen, and the guard that refuses a threshold too low for memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from squic._base.context import Context
from squic._base.memory import format_bytes, shortage
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._base.types import Floats
from squic._covariance.screens.screen import Budget, Request, Screened
from squic._covariance.source import Source

_SAMPLE_ROWS = 192
_SAMPLE_COLUMNS = 1536


class TooManyEntriesError(MemoryError):
    """More entries of S pass the threshold than memory has room for."""


def deterministic_screen(source: Source, request: Request, context: Context) -> Screened:
    context.backends["covariance"] = {"deterministic"}
    return Screened(exact_screen(source, request.threshold, request.budget, context), 1.0)


def exact_screen(source: Source, threshold: float, budget: Budget, context: Context) -> Entries:
    """Every off-diagonal entry of S above `threshold` in size."""
    check_room(source, threshold, budget, context)
    return collect(source.tiles(threshold, None, context), source.p, threshold, budget, context)


def collect(parts: Iterable[Entries], p: int, threshold: float, budget: Budget, context: Context) -> Entries:
    """Join the parts, in case `check_room`'s sample missed a dense corner of S."""
    kept, count = [], 0
    for part in parts:
        count += len(part.values)
        if len(part.values):
            kept.append(part)
        if count > budget.capacity(context):
            sizes = np.sort(abs(np.concatenate([part.values[::16] for part in kept])))
            suggestion = level_with(_comfortable(p, budget.capacity(context)) / 4, sizes, count)
            raise _refusal(f"over {count:,}", count, threshold, suggestion, budget, context)
    return Entries.join(kept)


def check_room(source: Source, threshold: float, budget: Budget, context: Context) -> None:
    """Estimate the number of large entries from a sample of rows, before any real work."""
    pairs, capacity = source.p * (source.p - 1) // 2, budget.capacity(context)
    if pairs <= capacity:
        return
    # Where memory holds a fair share of all pairs, a glance shows that it is enough.
    if (
        capacity > pairs / 50
        and (sample_sizes(source, context, 0.2) > threshold).mean() < capacity / pairs / 4
    ):
        return
    sizes = sample_sizes(source, context)
    seen = int((sizes > threshold).sum())
    expected = pairs * seen / len(sizes)
    # A handful of hits says little, and `collect` is still on guard.
    if seen < 20 or expected <= capacity:
        return
    suggestion = level_with(_comfortable(source.p, capacity), sizes, pairs)
    raise _refusal(f"about {expected:,.0f}", expected, threshold, suggestion, budget, context)


def largest_entry(source: Source, context: Context) -> float:
    """The largest off-diagonal abs(S_ij): the smallest `lam` that gives an empty graph."""
    if source.p == 1:
        return 0.0
    # Each level is an entry of S, so a lower bound. The higher it is, the less the last pass has to check.
    top = np.argsort(-source.variance, kind="stable")[:_SAMPLE_ROWS].astype(np.intc)
    level = float(abs(np.triu(source.block(top, top, context), 1)).max())
    if source.p == len(top):
        return level
    level = _highest(source.neighbours(top, level, context), level)
    return _highest(source.tiles(level, None, context), level)


def _comfortable(p: int, capacity: int) -> float:
    """Entries that leave room for the factor and W, which fill in fast once variables have several each."""
    return min(capacity / 8, 1.5 * p)


def _highest(parts: Iterable[Entries], floor: float) -> float:
    return max((float(abs(part.values).max(initial=floor)) for part in parts), default=floor)


def sample_sizes(source: Source, context: Context, scale: float = 1.0) -> Floats:
    """abs(S_ij) for random pairs, ascending."""
    # For long rows fewer of them keep the check within seconds.
    shrink = scale * min(1.0, np.sqrt(5000 / (source.n_samples or 1)))
    rng = np.random.default_rng(0)
    rows, columns = (
        np.sort(rng.choice(source.p, min(source.p, int(size * shrink) + 2), replace=False))
        for size in (_SAMPLE_ROWS, _SAMPLE_COLUMNS)
    )
    # The longer side goes down, which is how threads share a block.
    sizes = abs(source.block(columns, rows, context)[columns[:, None] != rows])
    sizes.sort()
    return sizes


def level_with(count: float, sizes: Floats, pairs: int) -> float:
    """The level that about `count` of all the pairs pass."""
    rank = count / pairs * len(sizes)
    if rank >= 10:
        return float(sizes[-int(rank)])
    # Beyond the sample's reach, extend its tail as an exponential one.
    tail = sizes[-100:]
    return float(tail[0] + (tail - tail[0]).mean() * np.log(len(tail) / max(rank, 1e-12)))


def _refusal(
    amount: str, count: float, threshold: float, suggestion: float, budget: Budget, context: Context
) -> TooManyEntriesError:
    name, level = budget.argument, f"{1.01 * max(suggestion, threshold) / budget.threshold_share:.3g}"
    settings = [f"try {{{name}:{level}}}", *(["keep {lams} above {2}"] if name == "lam" else [])]
    needed = count * budget.bytes_each
    template = f"{{{name}}} is too small for memory: {{0}} entries of S pass the screen, and need {{1}}"
    cause = Message(template, amount, format_bytes(needed), level, remedies=settings)
    return TooManyEntriesError(shortage(cause, context.memory, needed))
