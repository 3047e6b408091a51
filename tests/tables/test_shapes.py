"""Long tables, and covariance matrices."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

WIDE = pd.DataFrame(np.random.default_rng(4).normal(size=(12, 4)).round(3), columns=list("abcd"))
LONG = WIDE.rename_axis("id").reset_index().melt("id", var_name="marker", value_name="level")
R = WIDE.corr().round(3)
LOWER = np.tri(4, dtype=bool)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
        pd.DataFrame.to_csv,
        pd.DataFrame.to_parquet,
    ],
)
def test_a_long_table_in_any_order(read, save):
    frame = read(save(LONG.assign(unit="mg").sample(frac=1, random_state=0)), long=["id", "marker", "level"])
    np.testing.assert_array_equal(frame[list("abcd")], WIDE)


def test_a_long_table_s_gaps_and_exclusions(read):
    content = LONG.drop(13).to_csv(index=False, header=False)
    with pytest.raises(ValueError, match=r"sample 2 \('1'\), column 'b' has no value"):
        read(content, long="1,2,3")
    assert read(content, long="1,2,3", missing="drop").shape == (11, 4)
    assert list(read(content, long="1,2,3", exclude="b")) == list("acd")


@pytest.mark.parametrize(
    ("last", "long", "message"),
    [
        ("1,a,7", "id,marker,level", "lines 3 and 50 both give 'a' for '1'"),
        ("12,,7", "id,marker,level", "line 50, column 'marker' is empty"),
        ("12,a,<0.1", "id,marker,level", "line 50, column 'level' holds '<0.1'"),
        ("", "id,gene,level", "no column 'gene' for long"),
        ("", "id,level", "three columns"),
        ("", "id,id,level", "three different columns"),
    ],
)
def test_a_long_table_that_cannot_be_spread(read, last, long, message):
    with pytest.raises(ValueError, match=message):
        read(LONG.to_csv(index=False) + last, long=long)


def test_a_long_table_that_would_spread_too_far(read):
    content = "s,v,x\n" + "".join(f"s{k},v{k},1\n" for k in range(3000))
    with pytest.raises(MemoryError):
        read(content, long="s,v,x", memory_limit="50MB")


def ragged(frame, **options):
    return "\n".join(" ".join(line.split()) for line in frame.to_csv(sep=" ", **options).splitlines())


def saved(save, *arguments):
    save(buffer := io.BytesIO(), *arguments)
    return buffer.getvalue()


NAMED = {
    "whole": R.to_csv(),
    "lower": R.where(LOWER).to_csv(),
    "upper": R.where(LOWER.T).to_csv(na_rep="NA"),
    "lower without a diagonal": R.mask(LOWER.T).to_csv(),
    "upper without a diagonal": R.mask(LOWER).to_csv(),
    "zeros above": R.where(LOWER, 0).to_csv(),
    "dashes on the diagonal": R.where(LOWER).astype(object).mask(np.eye(4, dtype=bool), "—").to_csv(),
    "short rows": ragged(R.where(LOWER)),
    "short rows above": ragged(R.where(LOWER.T)),
    "no labels": R.where(LOWER).to_csv(index=False),
    "no header": R.where(LOWER).to_csv(header=False),
    "numbered columns": R.where(LOWER).set_axis(range(1, 5), axis=1).to_csv(index_label="Variable"),
    "title and note": "Table 1, correlations\n\n" + R.where(LOWER).to_csv() + "Note: n = 12\n",
    "units": R.to_csv().replace("\n", "\n,-,-,-,-\n", 1),
    "German": R.where(LOWER).to_csv(sep=";", decimal=",", index_label="Name"),
    "rows in another order": R[::-1].to_csv(),
    "workbook": saved(R.where(LOWER).to_excel),
    "Parquet": R.where(LOWER).to_parquet(),
}
UNNAMED = {
    "text": R.to_csv(index=False, header=False),
    "short rows": ragged(R.where(LOWER), index=False, header=False),
    "pandas' numbers": pd.DataFrame(R.to_numpy()).to_csv(),
    "pandas' numbers above": pd.DataFrame(R.to_numpy()).to_csv(index=False),
    "npy": saved(np.save, np.triu(R)),
    "Matrix Market": saved(scipy.io.mmwrite, sp.coo_array(np.tril(R))),
}


@pytest.mark.parametrize("kind", NAMED)
def test_a_correlation_matrix(read, kind):
    frame = read(NAMED[kind], covariance=True)
    assert list(frame) == list(frame.index) == list("abcd")
    np.testing.assert_array_equal(frame, R)


@pytest.mark.parametrize("kind", UNNAMED)
def test_a_correlation_matrix_without_names(read, kind):
    np.testing.assert_array_equal(read(UNNAMED[kind], covariance=True), R)


def test_a_variable_is_left_out_on_both_sides(read):
    for kind in ("lower", "Parquet"):
        np.testing.assert_array_equal(
            read(NAMED[kind], covariance=True, exclude="b"), R.drop("b").drop(columns="b")
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIDE.to_csv(), "needs a square matrix"),
        (R[:3].to_csv(), "needs a square matrix"),
        (WIDE.to_parquet(), "needs a square matrix"),
        (R.where(LOWER, R / 2).to_csv(), r"not symmetric: line 2 \('a'\), column 'b'"),
        (
            R.where(LOWER & (R.to_numpy() != R.iloc[2, 0])).to_csv(),
            r"line 2 \('a'\), column 'c' has no value",
        ),
        ((R * 100).mask(LOWER.T).to_csv(), "column 'a' has no value"),
        (",a,b\na,1,.45**\nb,.45,1\n", r"line 2, column 3 holds '\.45\*\*'"),
    ],
    ids=range(7),
)
def test_what_is_no_covariance_matrix(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, covariance=True)


@pytest.mark.parametrize("kind", ["lower", "upper", "short rows", "workbook"])
def test_a_triangle_is_not_read_as_data(read, kind):
    with pytest.raises(ValueError, match=r"a triangle.*covariance=True"):
        read(NAMED[kind], missing="mean")
