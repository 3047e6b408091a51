"""Pictures of a result. `explorer` makes a web page. Each of the others draws on a matplotlib `Axes`, or
makes one, and returns it.

They need the extra `plot`.
"""

try:
    import matplotlib  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "matplotlib":
        raise
    raise ModuleNotFoundError(
        "pictures need matplotlib: install it, or install squic-py with its extra `plot`", name=error.name
    ) from None

from squic._base.public import publish
from squic.plot._curves import convergence, selection
from squic.plot._explorer.page import explorer
from squic.plot._network import network
from squic.plot._sparsity import sparsity

__all__ = ["convergence", "explorer", "network", "selection", "sparsity"]

publish(__name__, convergence, explorer, network, selection, sparsity)
