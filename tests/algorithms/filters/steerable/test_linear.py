import numpy as np
import pytest

from texloom.algorithms.filters.steerable.linear import combine, eigen, moments, power, solve


def planes(count):
    return np.random.default_rng(count).normal(1, 2, (count, 23, 29)).astype(np.float32)


@pytest.mark.parametrize("count", [2, 4, 11])
@pytest.mark.parametrize("weighted", [False, True])
def test_moments_match_numpy(count, weighted):
    weights = planes(1)[0] ** 2 / np.mean(planes(1) ** 2) if weighted else None
    means, covariance = moments(planes(count), weights)
    rows, shares = planes(count).reshape(count, -1), weights.ravel() if weighted else None
    np.testing.assert_allclose(means, np.average(rows, axis=1, weights=shares), atol=1e-5)
    np.testing.assert_allclose(covariance, np.cov(rows, aweights=shares, bias=True), atol=1e-5)


def test_combine_replaces_only_the_first_planes():
    stack, matrix, offsets = planes(7), np.random.default_rng(0).normal(size=(3, 7)), np.arange(3.0)
    expected = np.concatenate([np.tensordot(matrix, stack, 1) + offsets[:, None, None], stack[3:]])
    combine(stack, matrix, offsets)
    np.testing.assert_allclose(stack, expected, atol=1e-5)


def test_eigen_power_and_solve_match_lapack():
    covariance, sides = moments(planes(9))[1], np.random.default_rng(0).normal(size=(2, 9))
    np.testing.assert_allclose(eigen(covariance)[0], np.linalg.eigvalsh(covariance)[::-1])
    root, inverse = power(covariance, 0.5, -1)
    np.testing.assert_allclose(root @ root, covariance, atol=1e-10)
    np.testing.assert_allclose(inverse, np.linalg.inv(covariance), atol=1e-10)
    np.testing.assert_allclose(solve(covariance, sides, 0.0), sides @ inverse, atol=1e-10)


def test_a_singular_system_gets_a_finite_solution():
    covariance = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 0]])
    np.testing.assert_allclose(solve(covariance, np.array([[2.0, 2, 0]]), 0.0) @ covariance, [[2, 2, 0]])
