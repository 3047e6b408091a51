"""What commands print: errors and warnings of one line, tables and JSON."""

import io
import json
import math
import sys
from collections.abc import Sequence
from typing import Any


def tolerate_any_text() -> None:
    """A name that the terminal cannot show must not end the run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def error(message: str) -> None:
    print("squic: error:", *message.splitlines(), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    print("squic: warning:", *message.splitlines(), file=sys.stderr, flush=True)


def describe(failure: Exception) -> str:
    if isinstance(failure, OSError):
        return f"{failure.filename}: {failure.strerror}" if failure.filename else str(failure)
    if isinstance(failure, MemoryError):
        return str(failure) or "out of memory"
    if isinstance(failure, ValueError | ImportError):
        return str(failure)
    return f"this is a bug in squic ({type(failure).__name__}: {failure}). PYTHONDEVMODE=1 shows where it is"


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` are aligned to the left, and the rest, which are numbers, to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    aligned = [f"{'<' if k < text_columns else '>'}{width}" for k, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, aligned)).rstrip() for row in [header, *rows])


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def _plain(item: Any) -> Any:
    """`item` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, dict):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    return item if item is None or isinstance(item, str | int) else str(item)
