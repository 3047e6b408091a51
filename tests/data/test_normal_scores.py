from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic

COUNTS = np.random.default_rng(0).poisson(0.7, (6, 40)) - np.eye(6, 40, dtype=int)


def test_ties_share_their_mean_rank():
    expected = [NormalDist().inv_cdf(rank / 6) for rank in (5, 2.5, 1, 2.5, 4)]
    assert np.allclose(squic.normal_scores([[90, 2, -1, 2, 3], [7] * 5]), [expected, [0] * 5], atol=1e-14)


def test_the_graph_survives_an_increasing_function():
    Y, truth = squic.datasets.tridiagonal(60)
    skewed = np.exp(3 * Y)
    assert np.array_equal(squic.normal_scores(skewed), squic.normal_scores(Y))
    assert squic.metrics.f1(squic.fit(squic.normal_scores(skewed), 0.33), truth) > 0.95
    assert squic.metrics.f1(squic.fit(skewed, 0.33, standardize=True), truth) < 0.6


def test_orientation_and_labels_are_kept():
    Y = COUNTS.astype(np.float32)
    expected = squic.normal_scores(Y)
    assert expected.dtype == np.float64
    assert np.array_equal(Y, COUNTS)
    assert np.array_equal(squic.normal_scores(Y.T, rowvar=False), expected.T)
    labels = {"index": range(100, 140), "columns": list("abcdef")}
    table, scores = pd.DataFrame(Y.T, **labels), pd.DataFrame(expected.T, **labels)
    pd.testing.assert_frame_equal(squic.normal_scores(table), scores)
    pd.testing.assert_frame_equal(squic.normal_scores(table.T, rowvar=True), scores.T)


def test_sparse_data_stays_sparse_with_the_same_covariance():
    Y = np.vstack([COUNTS, np.arange(1, 41)])
    scores = squic.normal_scores(sp.coo_array(Y))
    assert scores.nnz == np.count_nonzero(Y)
    assert np.allclose(np.cov(scores.toarray()), np.cov(squic.normal_scores(Y)))


def test_a_dask_array_is_ranked_across_its_chunks():
    dask_array = pytest.importorskip("dask.array")
    scores = squic.normal_scores(dask_array.from_array(COUNTS, chunks=(2, 7)))
    assert np.array_equal(np.asarray(scores), squic.normal_scores(COUNTS))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="NaN in variable 'b', sample 1"):
        squic.normal_scores(pd.DataFrame({"a": [1, 2, 3], "b": [1, np.nan, 3]}))
    with pytest.raises(ValueError, match="infinity in variable 0"):
        squic.normal_scores(sp.csr_array([[0, np.inf]]))
    with pytest.raises(ValueError, match="need the samples"):
        squic.normal_scores(squic.Covariance(np.eye(3)))
