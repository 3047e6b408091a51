"""The private modules that pickles of squic 0.1 name. They are gone, and lead to the public names."""

import sys
from functools import partial
from types import ModuleType
from typing import Any

_HELD = {
    "squic._authors_call": ["run"],
    "squic._compare": ["compare_variants"],
    "squic._config": ["show_config"],
    "squic._estimators": ["SQUIC", "SQUICCV"],
    "squic._fit": ["fit"],
    "squic._normal_scores": ["normal_scores"],
    "squic._penalty": ["Penalty"],
    "squic._result": ["Fit"],
    "squic._sparse_covariance": ["sparse_covariance"],
    "squic.covariance.given": ["Covariance"],
    "squic.io.archive": ["load"],
    "squic.io.exports": ["export"],
    "squic.io.table": ["read_table"],
    "squic.selection.paths": ["path"],
    "squic.selection.selecting": ["Selection", "select"],
}


def keep_old_paths() -> None:
    """Pickle imports `squic` on its way to any of the modules, and then finds them in `sys.modules`."""
    for path, names in _HELD.items():
        package = path.rpartition(".")[0]
        vars(sys.modules.setdefault(package, ModuleType(package))).setdefault("__path__", [])
        vars(sys.modules.setdefault(path, ModuleType(path)))["__getattr__"] = partial(_public, names)


def _public(names: list[str], name: str) -> Any:
    if name not in names:
        raise AttributeError(name)
    return getattr(sys.modules["squic"], name)
