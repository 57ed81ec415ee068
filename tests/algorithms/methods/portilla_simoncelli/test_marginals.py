import numpy as np
import pytest
from scipy import stats

from texloom.algorithms.methods.portilla_simoncelli.marginals import central_moments, impose_moment


def noise():
    return np.random.default_rng(0).normal(2, 3, 5001).astype(np.float32)


def test_moments_match_numpy_with_and_without_weights():
    values = noise() - noise().mean()
    expected = [[np.mean(values.astype(float) ** order) for order in (2, 3, 4)]]
    for weights in None, np.ones_like(values):
        np.testing.assert_allclose(central_moments(values[None], weights), expected)


@pytest.mark.parametrize(("order", "target"), [(2, 1), (3, -1.5), (3, 0.01), (3, 2), (4, 2), (4, 3.5), (4, 20)])
def test_each_projection_reaches_its_moment(order, target):
    values = noise()
    impose_moment(values, 4.0, order, target)
    assert values.mean() == pytest.approx(0, abs=1e-5) and values.var() == pytest.approx(4, rel=1e-5)
    assert stats.moment(values.astype(float), order) / 2**order == pytest.approx(target, abs=1e-3)
    assert np.corrcoef(values, noise())[0, 1] > 0.8


def test_a_kurtosis_out_of_reach_is_approached():
    values = noise()
    impose_moment(values, 1.0, 4, 1.0)
    assert 1 < np.mean(values**4) < 2.2


def test_a_constant_plane_stays_flat():
    values = np.full(100, 3, np.float32)
    impose_moment(values, 1.0, 4, 5.0)
    assert not values.any()
