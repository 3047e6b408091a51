"""What a release promises: its signatures, its flags, and pickles and saved files of its public objects.

To record a release, run this file with that release installed: `python recording.py FOLDER`.
A folder is never changed afterwards.
"""

import argparse
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import squic
from squic import cli


def public_things():
    """Every public name with its object, the members of classes included."""
    modules = [
        squic,
        cli,
        *(m for m in (getattr(squic, name) for name in squic.__all__) if inspect.ismodule(m)),
    ]
    for module in modules:
        for name in module.__all__:
            yield (path := f"{module.__name__}.{name}"), (thing := getattr(module, name))
            for base in getattr(thing, "__mro__", ()):
                if base.__module__.startswith("squic"):
                    for member in [*vars(base), *getattr(base, "__dataclass_fields__", ())]:
                        if not member.startswith("_"):
                            yield f"{path}.{member}", getattr(thing, member, None)


def signatures():
    """For each public name, the name, kind and default of each parameter."""
    return {name: _parameters(thing) for name, thing in sorted(dict(public_things()).items())}


def _parameters(thing):
    # Results are made by the package, so their constructors are no part of the interface.
    is_constructed = inspect.isclass(thing) and "Parameters\n" in (thing.__doc__ or "")
    if not (inspect.isfunction(thing) or is_constructed):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(thing).parameters.values()
    ]


def flags():
    """For each command and flag, how it is given and what it defaults to."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "required": action.required,
            "nargs": action.nargs,
            "default": repr(action.default),
            "choices": action.choices and list(action.choices),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def samples():
    return pd.DataFrame(squic.datasets.tridiagonal(6, 200)[0].T, columns=list("abcdef"))


def public_objects():
    table = samples()
    penalty = squic.Penalty(0.3, diagonal=0, entries={("a", "c"): 0.1}, zeros=[("a", "b")])
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, 200).cumsum())
    objects = {
        "fit": squic.fit(table, penalty, "aaa", standardize=True),
        "fit_with_covariance": squic.fit(table, 0.3),
        "selection": squic.select(table, "cv", [0.5, 0.05, 0.001]),
        "penalty": penalty,
        "sparse_penalty": squic.Penalty(0.3, np.arange(6) / 10, sp.eye_array(6, k=2)),
        "covariance": squic.Covariance(table.cov(), 200),
        "estimator": squic.SQUIC(penalty).fit(table),
        "estimator_with_dense_matrices": squic.SQUIC(0.3).fit(table),
        "unfitted_estimator": squic.SQUIC(0.3, variant="bba"),
        "cross_validated_estimator": squic.SQUICCV(alphas=[0.5, 0.05, 0.001]).fit(table),
        "unfitted_cross_validated_estimator": squic.SQUICCV(cv=3),
        "paper_forecast": squic.finance.forecast(prices, 10, 3),
        "conditional_forecast": squic.finance.forecast(prices, 5, 3, method="conditional"),
    }
    halves = {"early": table[:100], "late": table[100:]}
    objects |= {
        "network": squic.network(table),
        "prepared": squic.prepare(table.mask(table > 2), "ranks", missing="pairwise"),
        "fit_with_ridge_and_sign": squic.fit(table, squic.Penalty(0.3, ridge=0.1, sign="positive")),
        "joint_fit": squic.joint(halves, 0.3, 0.05, "fused")["late"],
        "latent_fit": squic.latent(table, 0.3, 0.3),
    }
    # These are computed when first read, and are then pickled too.
    dense = objects["estimator_with_dense_matrices"]
    _ = objects["fit_with_covariance"].covariance, dense.precision_, dense.covariance_
    return objects


def contents(thing):
    """All that can be read from an object by a public name, in JSON's types."""
    if isinstance(thing, squic.SQUIC | squic.SQUICCV):
        fitted = [name for name in vars(thing) if name.endswith("_") and not name.startswith("_")]
        fitted += ["precision_", "covariance_"] if fitted else []
        return contents(thing.get_params() | {name: getattr(thing, name) for name in fitted})
    if type(thing).__module__.startswith("squic"):
        names = getattr(thing, "__dataclass_fields__", vars(thing))
        found = {name: getattr(thing, name) for name in names if not name.startswith("_")}
        if isinstance(thing, squic.finance.Forecast) and thing.method == "conditional":
            found["intervals"] = thing.interval(), thing.interval(of="prices")
        if isinstance(thing, squic.Prepared):
            found = {name: getattr(thing, name) for name in ("names", "n_samples", "degrees_of_freedom")}
            found["values"] = thing.to_frame().to_numpy()
        if isinstance(thing, squic.Network):
            found["edges"] = thing.edges().to_dict("list")
        return contents(found)
    if sp.issparse(thing):
        return thing.toarray().tolist()
    if isinstance(thing, dict):
        return {str(key): contents(value) for key, value in thing.items()}
    if isinstance(thing, np.ndarray | np.generic):
        return contents(thing.tolist())
    return [contents(item) for item in thing] if isinstance(thing, list | tuple) else thing


def record(folder):
    def write(name, entries):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / name).write_text(f"{{\n{lines}\n}}\n")

    folder.mkdir()
    objects = public_objects()
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    for name, result in objects.items():
        if hasattr(result, "save"):
            result.save(folder / f"{name}.npz")
    write("objects.json", contents(objects))
    write("signatures.json", signatures())
    write("flags.json", flags())


if __name__ == "__main__":
    record(Path(sys.argv[1]))
