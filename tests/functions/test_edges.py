"""Points where a rule needs care: zeros, ties, singular matrices and kinks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import measurand as md

pytestmark = pytest.mark.usefixtures("either_route")

U = md.uncertain


@pytest.mark.parametrize("values", [[2, 0, 3, 5], [0, 2, 0, 3], [2, 3, 5, 0], [-1, 2, -3, 4]])
def test_products_with_zeros(values):
    x = U(values, 0.1)
    expected = np.cumprod(np.asarray(x))
    assert_allclose(md.covariance(np.cumprod(x), x), md.covariance(expected, x), atol=1e-15)
    assert_allclose(np.prod(x).sensitivity(x), expected[-1].sensitivity(x), atol=1e-15)


def test_determinant_of_a_singular_matrix():
    a = U([[[1, 2], [2, 4]], [[1, 0], [0, 2]]], 0.1)
    slopes = np.linalg.det(a)[:, None, None].sensitivity(a)
    assert_allclose(slopes, [[[4, -2], [-2, 1]], [[2, 0], [0, 1]]], atol=1e-14)
    assert_allclose(np.linalg.det(a[0]).u, 0.5)
    assert_allclose(np.linalg.slogdet(a).logabsdet.u, [np.nan, 0.1 * 1.25**0.5])
    with pytest.raises(np.linalg.LinAlgError):
        np.linalg.inv(a)


def test_no_derivative_is_invented_for_repeated_eigenvalues():
    a = U(np.diag([1.0, 1, 2]), 0.1)
    assert_allclose(np.linalg.eigvalsh(a).u, [np.nan, np.nan, 0.1])
    assert_allclose(np.linalg.svdvals(a).u, [0.1, np.nan, np.nan])
    vectors = np.linalg.eigh(a).eigenvectors
    assert np.isnan(vectors.u[:, :2]).any(axis=0).all()
    assert_allclose(vectors.u[:, 2], [0.1, 0.1, 0])
    assert not np.linalg.eigvalsh(md.asarray(np.eye(2))).u.any()


def test_an_uncertain_matrix_of_deficient_rank_is_refused():
    a = U(np.ones((3, 2)), 0.1)
    with pytest.raises(np.linalg.LinAlgError, match="pinv has no derivative"):
        np.linalg.pinv(a)
    with pytest.raises(np.linalg.LinAlgError, match="lstsq has no derivative"):
        np.linalg.lstsq(a, [1, 2, 3])


def test_the_tip_of_a_cone_has_no_slope():
    zeros = U([0, 0], 0.1)
    assert np.isnan([np.linalg.norm(zeros).u, zeros.std().u, np.hypot(*zeros).u]).all()
    assert np.linalg.norm(zeros - zeros) == np.std(U([2, 2])) == np.std(U([2], 0.1)) == 0


@pytest.mark.parametrize("size", [1e-150, 1e150])
def test_norm_at_extreme_scales(size):
    assert np.linalg.norm(U([3 * size, 4 * size], size / 10)).u == pytest.approx(size / 10, abs=0)


def test_ties_choose_the_first():
    x = U([2, 2, 1, 1], [0.1, 0.2, 0.3, 0.4])
    assert (x.max(), x.min(), np.sort(x).u.tolist()) == (x[0], x[2], [0.3, 0.4, 0.1, 0.2])
    assert np.maximum.accumulate(x)[-1] == x[0]


def test_extremes_and_medians_beside_nan_and_inf():
    x = U([[np.nan, -np.inf, -np.inf], [1, 2, 3]], [0.1, 0.2, 0.3])
    assert_allclose(np.nanmax(x, 1).u, [0.2, 0.3])
    assert_allclose(np.max(x, 1).value, [np.nan, 3])
    assert np.median(x, 1)[1] == x[1, 1]
    assert np.isnan(np.median(x, 1).u[0]) and np.isnan(np.median(x).u)


def test_interp_needs_increasing_points():
    with pytest.raises(ValueError, match="increasing"):
        np.interp(U(1, 0.1), [2, 0], [1, 2])


def test_out_receives_the_result():
    x, out = U(np.ones((2, 2)), 0.1), md.asarray([0, 0])
    assert np.sum(x, axis=0, out=out) is out and np.array_equal(out, x[0] + x[1])
    assert np.add.reduce(x, 1, out=out) is out and out[0] == x[0, 0] + x[0, 1]


@pytest.mark.parametrize("function", [np.std, np.var, np.nanstd])
def test_a_common_error_never_reaches_a_spread(function):
    d = np.array([0.125, 0.25, 0.625, 1.5, 0.75, 0, 0.375])
    slope = 2 * d.std() if function is np.var else 1
    assert function(U(4.29e14 + d, 0.1) + U(0, 100)).u == pytest.approx(slope * 0.1 / 7**0.5)
    for n in (3, 4):
        assert function(U(0.1, 0.01) * np.ones(n)).u == 0
        assert_allclose(function(U([0.1] * n, 0.1)).u, 0 if function is np.var else np.nan)


def test_a_product_that_underflows_keeps_its_slopes():
    assert np.prod(U([1e-170, 1e-170, 5], 1)).u == pytest.approx(50**0.5 * 1e-170, abs=0)
    assert np.prod(U([1e-310, 2], 0.1)).u == pytest.approx(0.2)


def test_percentiles_in_a_table_keep_their_own_u():
    v = np.arange(24.0).reshape(2, 3, 4)
    x, q = U(v, v / 100 + 0.01), [[10, 20], [70, 55]]
    assert np.array_equal(np.nanpercentile(x, q, axis=(0, 2)), np.percentile(x, q, axis=(0, 2)))


def test_padding_by_axis():
    x = U(np.arange(6).reshape(2, 3), 0.1)
    assert np.array_equal(np.pad(x, {-1: 1}, "mean"), np.pad(x, [(0, 0), (1, 1)], "mean"))


@pytest.mark.parametrize(
    "product", [np.matmul, np.dot, lambda a, b: np.einsum("ij,jk", a, b), np.tensordot]
)
def test_shapes_that_do_not_fit(product):
    with pytest.raises(ValueError):
        product(U(np.ones((2, 3)), 0.1), np.ones((2, 4)))
