import dataclasses
import datetime as dt
import decimal
import uuid
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic

VERSION_1 = Path(__file__).with_name("version_1.npz")


def assert_identical(ours, theirs):
    assert type(ours) is type(theirs)
    if dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours):
            assert_identical(getattr(ours, field.name), getattr(theirs, field.name))
    elif sp.issparse(ours):
        assert ours.nnz == theirs.nnz
        assert_identical(ours.toarray(), theirs.toarray())
    elif isinstance(ours, np.ndarray):
        assert (ours.dtype, ours.shape, ours.tobytes()) == (theirs.dtype, theirs.shape, theirs.tobytes())
    else:
        assert repr(ours) == repr(theirs)


@pytest.fixture
def path(tmp_path, fit):
    fit.save(tmp_path / "fit.npz")
    return tmp_path / "fit.npz"


def rewrite(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive) | changes
    np.savez(path, **{key: array for key, array in arrays.items() if array is not None})


@pytest.mark.parametrize(
    "lam",
    [
        0.3,
        np.where(np.eye(5, k=2) + np.eye(5, k=-2), np.inf, 0.2),
        squic.Penalty(0.3),
        squic.Penalty(0.3, diagonal=0, entries={("a", "c"): 0.0, (1, 4): np.inf}, zeros=[("a", "b"), (2, 3)]),
        squic.Penalty(0.3, np.arange(5) / 10, sp.coo_array(([0.0, 1.0], ([0, 1], [3, 2])), (5, 5))),
        squic.Penalty(0.3, entries={}, zeros=[]),
    ],
)
def test_everything_comes_back(chain, path, lam):
    fit = squic.fit(pd.DataFrame(chain.T, columns=list("abcde")), lam, standardize=True, memory_limit="300MB")
    fit.save(path)
    loaded = squic.load(path)
    assert_identical(loaded, fit)
    assert_identical(loaded.covariance, fit.covariance)


def test_a_fit_without_names_or_samples(chain, path):
    fit = squic.fit(squic.Covariance(np.cov(chain)), 0.3)
    fit.save(path)
    assert_identical(squic.load(path), fit)


@pytest.mark.parametrize(
    "name",
    [
        *["Größe 浩 \0", "", "\udc80", 7, 2**70, 0.1, float("nan"), None, b"\xff", pd.NA, pd.NaT],
        *[("a", (1, None)), frozenset([3]), decimal.Decimal("1.10"), uuid.UUID(int=5), pd.Interval(0, 1.5)],
        *[dt.date(2024, 1, 2), dt.datetime(2024, 1, 2, 3), dt.time(9, 30), dt.timedelta(1, 2, 3)],
        *[
            pd.Timestamp("2024-01-02 03:04:05.000000006"),
            pd.Timestamp("2024-10-27 12:00", tz="Europe/Zurich"),
        ],
        *[pd.Timedelta(5, "ns"), pd.Period("2024Q3"), np.datetime64("2024-01"), np.timedelta64(3, "D")],
    ],
    ids=ascii,
)
def test_names_keep_their_type(fit, path, name):
    named = dataclasses.replace(fit, names=[name, *"bcde"], lam=squic.Penalty(0.3, zeros=[(name, "b")]))
    named.save(path)
    assert_identical(squic.load(path), named)


def test_names_of_other_types_become_text_with_a_warning(fit, path):
    with pytest.warns(UserWarning, match="come back as text"):
        dataclasses.replace(fit, names=[Path("x"), *"bcde"]).save(path)
    assert squic.load(path).names[0] == "x"


def test_the_file_is_plain_npz_at_exactly_its_path(fit, tmp_path):
    fit.save(tmp_path / "result")
    assert [path.name for path in tmp_path.iterdir()] == ["result"]
    with np.load(tmp_path / "result", allow_pickle=False) as archive:
        arrays = dict(archive)
    assert (arrays["format"], arrays["format_version"]) == ("squic.Fit", 2)


def test_version_1_loads_for_good():
    fit = squic.load(VERSION_1)
    assert fit.names == ["Größe", "b", 3, ("d", 1), pd.Timestamp("2024-01-31")]
    assert (fit.lam.lam, fit.lam.diagonal, fit.lam.zeros) == (0.3, 0.0, [("Größe", "b")])
    assert fit.lam.entries == {(2, 4): 0.1}
    assert (fit.n_samples, fit.converged, fit.variant, fit.tol) == (60, True, "aaa", 1e-6)
    assert fit.history["residual"][-1] == pytest.approx(fit.residual)
    precision = fit.precision.toarray()
    assert precision[0, 1] == 0
    assert fit.logdet == pytest.approx(np.linalg.slogdet(precision)[1])
    # The data was standardised and the diagonal free, so W has ones there.
    np.testing.assert_allclose(fit.covariance.diagonal(), 1, atol=1e-5)


def test_a_truncated_file(path):
    content = path.read_bytes()
    for length in range(2, len(content), 97):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            squic.load(path)


def test_a_changed_byte_never_changes_the_fit(fit, path):
    fit = dataclasses.replace(fit, lam=squic.Penalty(0.3, diagonal=0.1, entries=sp.eye_array(5, k=1)))
    fit.save(path)
    content = path.read_bytes()
    for place in range(0, len(content), 37):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x11]) + content[place + 1 :])
        try:
            loaded = squic.load(path)
        except ValueError as error:
            assert str(error).startswith(str(path))
        else:
            assert_identical(loaded, fit)


def test_foreign_files(path, write):
    np.savez(path, Y=np.eye(3))
    with zipfile.ZipFile(other := path.with_name("other.zip"), "w") as archive:
        archive.writestr("a.txt", "text")
    for foreign in (path, other, write("a,b\n1,2\n"), write("", "empty.npz")):
        with pytest.raises(ValueError, match="is not a saved squic fit"):
            squic.load(foreign)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3, "details": None}, "newer format version 3.*upgrade"),
        ({"mean": None}, "lacks 'mean'"),
        ({"mean": np.zeros(4)}, "5 entries"),
        ({"history": np.array([print], dtype=object)}, "pickled"),
        ({"details": np.frombuffer(b"[]", "u1")}, "damaged"),
        (
            {
                "precision_data": np.ones(5),
                "precision_indptr": range(6),
                "precision_indices": [0, 1, 2, 3, 9],
            },
            "< 5",
        ),
    ],
)
def test_an_altered_file(path, changes, message):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=message):
        squic.load(path)
