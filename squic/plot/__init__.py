"""Pictures of a fit. Each function draws on a matplotlib `Axes`, or makes one, and returns it.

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
from squic.plot._network import network
from squic.plot._sparsity import sparsity

__all__ = ["convergence", "network", "selection", "sparsity"]

publish(__name__, convergence, network, selection, sparsity)
