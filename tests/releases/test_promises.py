"""Programs and pickles from every release keep working."""

import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from releases import recording
from sklearn.base import clone

import squic

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def unpickled(release):
    return pickle.loads((release / "objects.pickle").read_bytes())


def assert_holds(now, then, where=""):
    """`now` has all that `then` has, and may have more names."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], f"{where}/{key}")
    elif isinstance(then, list):
        for ours, theirs in zip(now, then, strict=True):
            assert_holds(ours, theirs, where)
    else:
        # Dense inverses and intervals are computed again, so they may round otherwise.
        assert now == (pytest.approx(then, rel=1e-12, nan_ok=True) if isinstance(then, float) else then), (
            where
        )


def test_the_first_release_is_recorded():
    assert RELEASES[0].name == "0.1.0"


@each_release
def test_every_call_still_binds(release):
    current = recording.signatures()
    for name, then in recorded(release, "signatures").items():
        now = current[name]
        positional = [parameter for parameter in then if parameter[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in then), name
        added = [parameter for parameter in now if parameter not in then]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_every_command_still_parses(release):
    current, flags = recording.flags(), recorded(release, "flags")
    for name, then in flags.items():
        now = current[name]
        assert (now["nargs"], now["default"]) == (then["nargs"], then["default"]), name
        assert now["required"] <= then["required"], name
        assert now["choices"] is None or set(then["choices"]) <= set(now["choices"]), name
    commands = {name.split()[0] for name in flags}
    added = [name for name in current if name.split()[0] in commands and name not in flags]
    assert not [name for name in added if current[name]["required"]]


@each_release
def test_pickles_open_whole(release):
    objects = unpickled(release)
    assert_holds(recording.contents(objects), recorded(release, "objects"))
    assert_holds(recording.contents(pickle.loads(pickle.dumps(objects))), recorded(release, "objects"))
    assert all(map(repr, objects.values()))


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*/*.npz")), ids=lambda path: path.stem)
def test_saved_results_open_whole(path):
    assert_holds(recording.contents(squic.load(path)), recorded(path.parent, "objects")[path.stem])


@each_release
def test_unpickled_objects_still_work(release, tmp_path):
    old, table = unpickled(release), recording.samples()
    again = squic.fit(table, old["penalty"], standardize=True, start=old["fit"])
    np.testing.assert_allclose(again.precision.toarray(), old["fit"].precision.toarray(), atol=1e-3)
    old["fit"].save(tmp_path / "fit.npz")
    assert squic.load(tmp_path / "fit.npz").edges().equals(old["fit"].edges())
    assert squic.fit(old["covariance"], old["sparse_penalty"]).names == list(table)
    for name in ("estimator", "cross_validated_estimator"):
        assert old[name].score(table) == pytest.approx(clone(old[name]).fit(table).score(table), rel=1e-4)
    assert old["unfitted_estimator"].fit(table).result_.variant == "bba"


def test_new_pickles_name_only_public_paths():
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    public = dict(recording.public_things())
    callables = [thing for thing in public.values() if callable(thing) and "." not in thing.__qualname__]
    Watching(io.BytesIO(pickle.dumps([recording.public_objects(), callables]))).load()
    assert {"squic.Fit", "squic.select", "squic.finance.Forecast"} <= named
    assert {name for name in named if name.startswith("squic")} <= set(public)


@each_release
def test_pickles_open_before_squic_is_imported(release):
    function = b"csquic._normal_scores\nnormal_scores\n."  # as in a pipeline's FunctionTransformer
    for load in (f"load(open({str(release / 'objects.pickle')!r}, 'rb'))", f"loads({function!r})([[1, 2]])"):
        subprocess.run([sys.executable, "-c", f"import pickle; pickle.{load}"], check=True)
