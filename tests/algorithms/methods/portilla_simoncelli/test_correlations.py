import numpy as np

from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes, to_spectrum
from texloom.algorithms.methods.portilla_simoncelli.correlations import (
    impose_covariance,
    impose_covariance_on_spectra,
    impose_parents,
    transport,
)


def correlated(seed):
    random = np.random.default_rng(seed)
    return np.tensordot(np.eye(7) + 0.15 * random.normal(size=(7, 7)), random.normal(1, 1, (7, 40, 50)), 1).astype("f")


def covariance(planes):
    return np.cov(planes.reshape(len(planes), -1), bias=True)


TARGET = covariance(correlated(1))


def test_cousins_are_reached():
    planes = correlated(0)
    _, found = impose_covariance(planes, TARGET)
    np.testing.assert_allclose(found, covariance(correlated(0)), atol=1e-5)
    np.testing.assert_allclose(covariance(planes), TARGET, atol=1e-4)


def test_cousins_and_parents_are_reached_together_and_the_parents_stay():
    planes = correlated(0)
    impose_covariance(planes, TARGET[:3, :3], TARGET[:3, 3:])
    np.testing.assert_allclose(covariance(planes)[:3], TARGET[:3], atol=1e-4)
    assert (planes[3:] == correlated(0)[3:]).all()


def test_parents_alone_are_reached_at_the_same_variance():
    planes = correlated(0)
    impose_parents(planes, TARGET[:3, 3:])
    np.testing.assert_allclose(covariance(planes)[:3, 3:], TARGET[:3, 3:], atol=1e-4)
    np.testing.assert_allclose(planes.var(axis=(1, 2)), correlated(0).var(axis=(1, 2)), rtol=1e-4)


def test_a_covariance_is_reached_on_spectra():
    spectra = to_spectrum(correlated(0))
    spectra[:, 0, 0] = 0
    impose_covariance_on_spectra(spectra, Pyramid((40, 50), 1, 4).image, TARGET)
    np.testing.assert_allclose(covariance(to_planes(spectra, (40, 50))), TARGET, atol=1e-4)


def test_planes_that_meet_the_target_do_not_move():
    planes = correlated(1)
    impose_covariance(planes, TARGET[:3, :3], TARGET[:3, 3:])
    np.testing.assert_allclose(
        planes[:3], (correlated(1) - correlated(1).mean(axis=(1, 2), keepdims=True))[:3], atol=1e-4
    )


def test_an_impossible_target_leaves_finite_planes():
    planes = correlated(0)
    planes[1] = planes[5] = 0
    impose_parents(planes, 100 * TARGET[:3, 3:])
    impose_covariance(planes, TARGET[:3, :3], 100 * TARGET[:3, 3:])
    assert np.isfinite(planes).all()


def test_variances_that_rounding_made_negative_are_none():
    assert np.isfinite(transport(-1e-9 * np.eye(3), -1e-9 * np.eye(3))).all()
