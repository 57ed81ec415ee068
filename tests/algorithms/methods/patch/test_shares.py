import numpy as np
import pytest
from scipy import ndimage

from support.synthesis import picture, synthesizer
from support.textures import blobs, unit
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.lattice import NO_LATTICE
from texloom.algorithms.methods.patch.shares import fair_shares, slow_change


def test_a_quadric_is_found_under_noise_and_beside_a_hole():
    y, x = np.indices((30, 44))
    light, weights = 20 * x - (y - 10) ** 2 + 0.3 * x * y, np.hypot(y - 8, x - 9) > 6
    tones = np.where(weights, light + np.random.default_rng(0).normal(0, 60, y.shape), 1e6)
    found = slow_change(tones, weights * 1.0)
    assert np.abs(found - light + light[weights].mean())[weights].max() < 20


def test_a_dark_part_beside_a_pale_one_is_not_uneven_light():
    tones = np.repeat([[-900.0, 900.0]], 20, 1).repeat(20, 0)
    parts = Region(0, 0, 80, 80), Region(0, 80, 80, 160)
    shares = fair_shares(np.ones(tones.shape), tones, parts, NO_LATTICE, 2)
    assert shares[4:-4, 4:-4] == pytest.approx(shares[10, 10])


def test_uneven_light_is_toned_down_and_the_mean_is_kept():
    image = unit(blobs(128, 128) // 2 + np.linspace(0, 110, 128)[:, None, None])

    def blotches(pixels):
        return ndimage.uniform_filter(pixels.mean(2), 16).std()

    output = picture(synthesizer(METHOD, image, 768, 768))
    assert blotches(output) < 0.7 * blotches(image)
    assert output.mean() == pytest.approx(image.mean(), abs=0.02)
