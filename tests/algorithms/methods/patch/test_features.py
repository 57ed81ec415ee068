import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.methods.patch import features
from texloom.algorithms.methods.patch.axes import covariance, principal_axes
from texloom.algorithms.methods.patch.levels import nearest_address, pack


@pytest.mark.parametrize(("step", "keep"), [(1, 1), (2, 1), (4, 2)])
@pytest.mark.parametrize("wraps", [(False, True), (True, False)])
def test_blur_is_a_binomial_filter(step, keep, wraps):
    image = np.random.default_rng(0).integers(-8000, 8000, (13, 22, 4), np.int16)
    taps = np.zeros(4 * step + 1)
    taps[::step] = np.array([1, 4, 6, 4, 1]) / 16
    expected = image.astype(float)
    for axis in (0, 1):
        expected = ndimage.correlate1d(expected, taps, axis, mode="wrap" if wraps[axis] else "nearest")
    np.testing.assert_array_equal(features.blur(image, step, keep, wraps), np.floor(expected[::keep, ::keep] + 0.5))


@pytest.mark.parametrize(("scale", "grain"), [(0, 0), (2, 0), (3, 1), (2, 2)])
def test_an_address_leads_to_the_samples_around_its_position(scale, grain):
    shape = 150, 131
    level = np.zeros((*(-(-side >> grain) for side in shape), 4), np.uint8)
    level[..., :2] = np.indices(level.shape[:2]).transpose(1, 2, 0) << grain
    planes, geometry = features.to_planes(level, scale, grain, shape)
    for y, x in ((40, 37), (67, 90), (0, 0), (149, 130)):
        top, left = divmod(nearest_address(geometry, pack(y, x)), planes.shape[1])
        samples = planes[top : top + 8, left : left + 32].reshape(8, 8, 4).astype(int)
        offsets = (np.arange(8) - 4 << scale) + (1 << scale) // 2
        assert np.abs(samples[:, 0, 0] - np.clip(y + offsets, 0, 149)).max() < 1 << grain
        assert np.abs(samples[0, :, 1] - np.clip(x + offsets, 0, 130)).max() < 1 << grain


def test_principal_axes_are_the_strongest_eigenvectors():
    random = np.random.default_rng(0)
    spread = covariance(np.rint(random.normal(size=(500, 6)) * (900, 400, 150, 9, 5, 1) @ random.normal(size=(6, 6))))
    expected = np.linalg.eigh(spread)[1].T[::-1][:3]
    np.testing.assert_allclose(np.abs(principal_axes(spread, 3) @ expected.T), np.eye(3), atol=0.01)
    assert not principal_axes(np.ones((3, 3)), 3)[1:].any()


def test_sampling_a_large_mask_finds_only_its_pixels_all_over_it():
    flags = np.ones((1500, 1000), bool)
    flags[200:500, 100:] = False
    chosen = features.scatter_over(flags, 1000)
    assert len(np.unique(chosen)) == 1000
    assert flags.ravel()[chosen].all()
    assert (chosen // 1000 >= 1000).mean() == pytest.approx(flags[1000:].sum() / flags.sum(), abs=0.01)
