from decimal import Decimal

import anndata
import dask
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import xarray as xr
from distributed import Client

import squic
from squic._data.table import as_table

Y = squic.datasets.tridiagonal(8, 60)[0]
NAMES = list("abcdefgh")
FILLED = Y.copy()
FILLED[[5, 6], [41, 3]] = -999
CALLS = {
    "fit": lambda data: squic.fit(data, 0.3),
    "path": lambda data: list(squic.path(data, [0.3])),
    "select": lambda data: squic.select(data, "cv"),
    "sparse_covariance": lambda data: squic.sparse_covariance(data, 0.3),
    "normal_scores": lambda data: np.asarray(squic.normal_scores(data)),
    "SQUIC": lambda data: squic.SQUIC(0.3).fit(data),
    "score": lambda data: squic.SQUIC(0.3).fit(Y).score(data),
    "authors": lambda data: squic.run(data, 0.3, verbose=0),
}


@pytest.fixture(scope="module", params=["no client", "client"])
def scheduler(request):
    if request.param == "no client":
        yield
    else:
        local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
        with Client(processes=False, n_workers=1, threads_per_worker=1, **local):
            yield


def assert_fits_as(data, plain, **options):
    fit = squic.fit(data, 0.1, **options)
    assert abs(fit.precision - squic.fit(plain, 0.1).precision).max() < 1e-9
    return fit


@pytest.mark.parametrize("call", CALLS)
def test_masked_values_are_refused(scheduler, call):
    masked = np.ma.masked_equal(FILLED, -999)
    lazy = da.ma.masked_equal(da.from_array(FILLED, (4, 30)), -999)
    undeclared = da.from_delayed(dask.delayed(masked), Y.shape, float)
    for data in (masked, list(masked), lazy, undeclared):
        with pytest.raises(ValueError, match=r"masked values, the first at \(5, 41\)"):
            CALLS[call](data)


def test_an_empty_mask_changes_nothing(scheduler):
    assert_fits_as(da.ma.masked_equal(da.from_array(Y, (4, 30)), -999), Y)


@pytest.mark.parametrize("kind", [sp.csr_matrix, sp.coo_array])
def test_sparse_chunks(scheduler, kind):
    thin = np.where(abs(Y) > 0.7, Y, 0)
    assert_fits_as(da.from_array(thin, (3, 25)).map_blocks(kind), thin)
    assert_fits_as(da.from_array(thin.T, (25, 3)).map_blocks(kind), thin, rowvar=False)
    assert_fits_as(da.from_delayed(dask.delayed(kind(thin)), Y.shape, float), thin)


def test_a_data_array_keeps_its_names(scheduler):
    labelled = xr.DataArray(Y, {"gene": NAMES}, ["gene", "cell"])
    assert assert_fits_as(labelled, Y).names == NAMES
    assert assert_fits_as(labelled.chunk(gene=3).T, Y, rowvar=False).names == NAMES
    assert assert_fits_as(xr.DataArray(Y), Y).names is None


def test_the_dates_of_a_data_array_are_its_samples():
    dated = xr.DataArray(Y.T, {"day": pd.date_range("2020", periods=60), "stock": NAMES}, ["day", "stock"])
    assert assert_fits_as(dated, Y).names == NAMES
    xr.testing.assert_identical(squic.normal_scores(dated), dated.copy(data=squic.normal_scores(Y).T))
    with pytest.raises(ValueError, match="to_dataarray"):
        squic.fit(dated.to_dataset("stock"), 0.1)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        *((Y[0] > 0, dtype) for dtype in (bool, "boolean", "bool[pyarrow]", object, "category")),
        (10 * Y[0].round().astype(int), "category"),
        (Y[0].round().astype(int), pd.CategoricalDtype(range(9, -9, -1), ordered=True)),
        (pa.array(Y[0].round().astype(int)).dictionary_encode(), "arrow"),
        ([Decimal(f"{value:.2f}") for value in Y[0]], object),
    ],
)
def test_columns_that_stand_for_numbers(values, dtype):
    column = pd.Series(values, dtype=pd.ArrowDtype(values.type) if dtype == "arrow" else dtype)
    frame = pd.DataFrame(Y.T, columns=NAMES).assign(a=column)
    assert_fits_as(frame, np.vstack([[float(value) for value in column], Y[1:]]))
    with pytest.raises(ValueError, match="NaN in variable 'a', sample 2"):
        squic.fit(frame.assign(a=column.drop(2)), 0.1)


def test_sparse_columns_stay_sparse():
    plain = pd.DataFrame(np.where(abs(Y) > 0.7, Y, 0).T, columns=NAMES)
    thin = plain.astype(pd.SparseDtype(float, 0))
    assert sp.issparse(as_table(thin, None).data)
    assert assert_fits_as(thin, plain).names == NAMES
    pd.testing.assert_frame_equal(squic.normal_scores(thin), squic.normal_scores(plain))


def test_categories_of_text_are_refused():
    with pytest.raises(ValueError, match=r"column 'site' is not numeric.*'1'"):
        squic.fit(pd.DataFrame(Y.T).assign(site=pd.Categorical(["1", "2"] * 30)), 0.1)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pa.RecordBatch.from_pandas])
def test_polars_and_arrow_tables(convert):
    frame = pd.DataFrame(Y.T, columns=NAMES)
    assert assert_fits_as(convert(frame), Y).names == NAMES
    assert squic.normal_scores(convert(frame)).equals(convert(squic.normal_scores(frame)))
    with pytest.raises(ValueError, match="column 'site' is not numeric"):
        squic.fit(convert(frame.assign(site="Bern")), 0.1)
    assert (
        squic.prepare(convert(frame.assign(site=["u", "v"] * 30)), covariates="site").degrees_of_freedom == 58
    )


@pytest.mark.parametrize("kind", [np.array, sp.csr_matrix])
def test_anndata(kind):
    cells = anndata.AnnData(kind(Y.T), obs={"batch": list("uvw") * 20}, var=pd.DataFrame(index=NAMES))
    assert assert_fits_as(cells, Y).names == NAMES
    assert_fits_as(squic.normal_scores(cells), squic.normal_scores(Y))
    assert_fits_as(squic.prepare(cells, covariates="batch"), squic.prepare(Y, covariates=list("uvw") * 20))
