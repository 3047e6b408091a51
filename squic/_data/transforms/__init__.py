"""The transforms of `prepare`. Each is a module of its name, with a function `apply(observations, context)`.

It returns the new values: one sample fewer if it follows time. `"ordinal"` returns which variables are so.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

FOLLOW_TIME = ("differences", "log-returns", "prewhiten")
NAMES = ("ranks", "log", *FOLLOW_TIME, "clr", "log-normalize", "ordinal")


def find(name: str) -> Callable[..., Any]:
    return import_module(f"{__name__}.{name.replace('-', '_')}").apply
