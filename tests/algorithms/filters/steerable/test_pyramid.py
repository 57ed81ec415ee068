import numpy as np
import pytest

from texloom.algorithms.filters.steerable.pyramid import Pyramid, scales_that_fit, to_planes, to_spectrum


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize(
    ("shape", "scales", "orientations"), [((64, 64), 3, 4), ((67, 41), 2, 3), ((16, 131), 1, 2), ((70, 98), 3, 8)]
)
def test_reconstruction_is_exact(shape, scales, orientations, quick):
    image = np.random.default_rng(0).normal(5, 1, shape)
    pyramid = Pyramid(shape, scales, orientations, quick=quick, dtype=np.float64)
    np.testing.assert_allclose(pyramid.reconstruct(pyramid.decompose(image)), image, atol=1e-12)


@pytest.mark.parametrize("shape", [(64, 64), (67, 93)])
def test_a_grating_has_a_constant_magnitude_in_the_band_of_its_scale_and_orientation(shape):
    grating = np.cos(2 * np.pi * 8 * np.indices(shape)[0] / shape[0])
    pyramid = Pyramid(shape, 3, 4, dtype=np.float64)
    level, body = pyramid.levels[1], pyramid.split(grating[None])[1][1][0]
    magnitudes = np.hypot(*level.quadrature(body * level.filters))
    np.testing.assert_allclose(
        magnitudes.mean(axis=(1, 2)), np.sqrt(0.8) * np.array([0, 8**-0.5, 1, 8**-0.5]), atol=0.01
    )
    assert magnitudes.std(axis=(1, 2)).max() < 1e-9


def test_replacing_a_lowpass_image_gives_the_bodies_of_the_changed_image():
    image, other = np.random.default_rng(0).normal(size=(2, 1, 67, 80))
    pyramid = Pyramid((67, 80), 3, 4, dtype=np.float64)
    bodies, level = pyramid.split(image)[1], pyramid.levels[2]
    change = pyramid.split(other)[1][2]
    pyramid.replace_lowpass(bodies, 2, bodies[2] * level.low + change)
    for body, expected in zip(bodies, pyramid.split(image + to_planes(change, (67, 80)))[1], strict=True):
        np.testing.assert_allclose(body, expected, atol=1e-12)


def test_upsampling_keeps_amplitudes():
    def wave(side):
        return np.sin(2 * np.pi * (np.indices((side, side)) / side * [[[2]], [[-3]]]).sum(axis=0))

    np.testing.assert_allclose(to_planes(to_spectrum(wave(9)), (20, 20)), wave(20), atol=1e-12)


def test_the_shorter_side_limits_the_scales():
    assert [scales_that_fit((side, 999)) for side in (1, 15, 16, 63, 64, 128, 256)] == [0, 0, 1, 2, 3, 4, 5]
