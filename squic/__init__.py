"""Sparse inverse covariance estimation (the graphical lasso) for up to a million variables.

The public interface is what `__all__` lists. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from squic import datasets, metrics
from squic._base.errors import ConvergenceWarning
from squic._base.public import publish
from squic._base.version import __version__
from squic._covariance.sources.given import Covariance
from squic._data.prepared import Prepared
from squic._fitting.fit import fit
from squic._fitting.result import Fit
from squic._fitting.sparse_covariance import sparse_covariance
from squic._penalty.penalty import Penalty
from squic._solver.routing.variants import VARIANTS
from squic._storage.old_pickles import keep_old_paths

if TYPE_CHECKING:
    from squic import finance, plot
    from squic._data.normal_scores import normal_scores
    from squic._data.preparing import prepare
    from squic._interfaces.authors_call import run
    from squic._interfaces.compare import compare_variants
    from squic._interfaces.config import show_config
    from squic._interfaces.estimators import SQUIC, SQUICCV
    from squic._models.joint.comparison import compare_edges
    from squic._models.joint.joint import joint
    from squic._models.joint.result import JointFit
    from squic._models.latent.fit import latent
    from squic._models.latent.result import LatentFit
    from squic._network.network import network
    from squic._network.result import Network
    from squic._selection.paths import path
    from squic._selection.selecting import Selection, select
    from squic._storage.exports import export
    from squic._storage.loading import load
    from squic._tables.table import read_table

# Imported on first use, so that `import squic` loads neither pandas, scikit-learn nor matplotlib.
_LAZY = {
    "SQUIC": "_interfaces.estimators",
    "SQUICCV": "_interfaces.estimators",
    "LatentFit": "_models.latent.result",
    "Network": "_network.result",
    "Selection": "_selection.selecting",
    "compare_variants": "_interfaces.compare",
    "compare_edges": "_models.joint.comparison",
    "joint": "_models.joint.joint",
    "JointFit": "_models.joint.result",
    "export": "_storage.exports",
    "latent": "_models.latent.fit",
    "load": "_storage.loading",
    "network": "_network.network",
    "normal_scores": "_data.normal_scores",
    "path": "_selection.paths",
    "prepare": "_data.preparing",
    "read_table": "_tables.table",
    "run": "_interfaces.authors_call",
    "select": "_selection.selecting",
    "show_config": "_interfaces.config",
}

__all__ = [
    "SQUIC",
    "SQUICCV",
    "VARIANTS",
    "ConvergenceWarning",
    "Covariance",
    "Fit",
    "JointFit",
    "LatentFit",
    "Network",
    "Penalty",
    "Prepared",
    "Selection",
    "__version__",
    "compare_edges",
    "compare_variants",
    "datasets",
    "export",
    "finance",
    "fit",
    "joint",
    "latent",
    "load",
    "metrics",
    "network",
    "normal_scores",
    "path",
    "plot",
    "prepare",
    "read_table",
    "run",
    "select",
    "show_config",
    "sparse_covariance",
]

publish(__name__, fit, sparse_covariance)
keep_old_paths()


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        publish(__name__, thing := getattr(import_module(f"squic.{_LAZY[name]}"), name))
        return thing
    if name in ("finance", "plot"):
        return import_module(f"squic.{name}")
    raise AttributeError(f"module 'squic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
