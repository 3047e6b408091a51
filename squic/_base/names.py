"""Variables' names: tidy, distinct, and quoted in messages."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import SupportsInt

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\ufeff\ufffe\uffff]")
_LONGEST_QUOTE = 40


def tidy(name: str) -> str:
    """`name` without padding, line breaks or control characters, and with its accents composed."""
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFC", _INVISIBLE.sub("", name))
    return " ".join(name.split())


def distinct(names: Sequence[Hashable]) -> list[Hashable]:
    """Later uses of a name become `name.1`, `name.2` and so on, avoiding every name that is in use."""
    taken = set(names)
    if len(taken) == len(names):
        return list(names)
    repeats: dict[Hashable, int] = {}
    result: list[Hashable] = []
    for name in names:
        if name in repeats:
            while (renamed := f"{name}.{repeats[name]}") in taken:
                repeats[name] += 1
            taken.add(renamed)
            result.append(renamed)
        else:
            repeats[name] = 1
            result.append(name)
    return result


def quoted(name: object) -> str:
    text = str(name).strip()
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"
