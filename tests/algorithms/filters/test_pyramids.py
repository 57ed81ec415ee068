import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.filters.pyramids import expand, gaussian_pyramid, laplacian_pyramid, reduce


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


@pytest.mark.parametrize("shape", [(32, 32, 3), (17, 45, 1), (1, 9, 4)])
def test_the_laplacian_pyramid_reconstructs_the_image(shape):
    image = noise(*shape)
    *bands, rebuilt = laplacian_pyramid(gaussian_pyramid(image, 4))
    for band in reversed(bands):
        rebuilt = band + expand(rebuilt, band.shape)
    np.testing.assert_allclose(rebuilt, image, atol=1e-6)


@pytest.mark.parametrize("shape", [(12, 16, 2), (11, 7, 1)])
def test_reduce_is_a_binomial_blur_at_every_other_pixel(shape):
    image = blurred = noise(*shape)
    for axis in (0, 1):
        blurred = ndimage.correlate1d(blurred, np.array([1, 5, 10, 10, 5, 1]) / 32, axis, origin=-1)
    np.testing.assert_allclose(reduce(image), blurred[::2, ::2], atol=1e-6)


def test_expand_is_linear_interpolation_between_pixel_centres():
    image = noise(5, 6, 2)
    zoomed = ndimage.zoom(image, (2, 2, 1), order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(expand(image, (9, 12)), zoomed[:9], atol=1e-6)
