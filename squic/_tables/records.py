"""The rows of a text file or a worksheet, before anything is known of their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from squic._base.types import Indices, Mask

ESCAPED = "\x1f"  # stands for a separator inside a cell
BYTES_PER_CELL = 20  # its value, its kind, masks, and one copy of the value
BYTES_PER_ROW = 340  # its string object, its number, its label, and their copies in lists

_Item = TypeVar("_Item")


@dataclass
class Records:
    """The rows that are not empty. Each is one string without quotes: lists would take ten times the room."""

    texts: list[str]
    lines: list[int]  # where each starts in the file, from 1
    unit: str  # "line" or "row", for messages
    separator: str


def join(cells: Iterable[str], separator: str) -> str:
    return separator.join([cell.replace(separator, ESCAPED) for cell in cells])


def split(text: str, separator: str, most: int = -1) -> list[str]:
    cells = text.split(separator, most)
    return [cell.replace(ESCAPED, separator) for cell in cells] if ESCAPED in text else cells


def count(mask: Mask, axis: int) -> Indices:
    """As `numpy.count_nonzero`, in a third of its time where 16 bits are enough."""
    narrow = np.uint16 if mask.shape[axis] < 1 << 16 else np.int64
    return mask.view(np.uint8).sum(axis=axis, dtype=narrow).astype(np.int64)


def spread(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most` items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[k] for k in np.linspace(0, len(items) - 1, most).astype(int)]
