"""How much memory a call may use."""

import numbers
import re
from collections.abc import Sequence

from squic._base.messages import Message
from squic._base.resources import free_bytes

_SHARE_OF_FREE = 0.8
_SIZE = re.compile(r"\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)


def resolve_memory_limit(limit: int | float | str | None) -> int:
    """Bytes of working memory for a `memory_limit` argument."""
    if limit is None:
        return int(_SHARE_OF_FREE * free_bytes())
    size = 0.0
    if isinstance(limit, str) and (match := _SIZE.fullmatch(limit)):
        number, prefix, binary = match.groups()
        size = float(number) * (1024 if binary else 1000) ** (
            "kmgt".index(prefix.lower()) + 1 if prefix else 0
        )
    elif isinstance(limit, numbers.Real) and not isinstance(limit, bool):
        size = float(limit)
    if not 1 <= size < float("inf"):
        raise ValueError(
            Message(
                '{memory_limit} must be a positive number of bytes or text such as "2GB", not {0!r}', limit
            )
        )
    # A limit above what is free would get the process killed instead of an error.
    return int(min(size, free_bytes()))


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def require_memory(needed: float, available: float, purpose: str, remedies: Sequence[str] = ()) -> None:
    """Raise MemoryError unless `needed` bytes fit. `remedies` are templates of a `Message`."""
    if needed > available:
        cause = Message("{0} needs about {1}", purpose, format_bytes(needed), remedies=remedies)
        raise MemoryError(shortage(cause, available, needed))


def shortage(cause: str, available: float, needed: float | None = None) -> Message:
    """`cause`, and what there is room for. Where `needed` is not known, it is taken as twice `available`.

    A higher limit is advised only if the machine has the memory for it.
    """
    needed, room = 2 * available if needed is None else needed, format_bytes(max(available, 0))
    if needed <= _SHARE_OF_FREE * free_bytes():
        return Message("{0}, but the memory limit leaves {1}", cause, room, remedies=["raise {memory_limit}"])
    return Message("{0}, but there is room for {1}", cause, room, remedies=["run with more free memory"])
