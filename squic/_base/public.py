"""Public paths in pickles, so that private modules are free to move."""

import inspect


def publish(module: str, *things: object) -> None:
    """Make pickles name `module` for these functions.

    A class sets `__module__` in its own body, since it has instances before anyone looks it up.
    """
    for thing in filter(inspect.isfunction, things):
        thing.__module__ = module
