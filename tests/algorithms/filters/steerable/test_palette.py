import numpy as np
import pytest

from support.textures import blobs, unit
from texloom.algorithms.filters.steerable.linear import moments
from texloom.algorithms.filters.steerable.palette import Palette, colour_moments
from texloom.algorithms.filters.steerable.survey import blocks_of

RED, GREEN, BLUE = unit(blobs()).transpose(2, 0, 1)


@pytest.mark.parametrize(
    ("planes", "channels", "components"),
    [([RED, GREEN, BLUE], 3, 3), ([RED] * 3, 1, 1), ([RED, GREEN, RED, RED * 0 + 1], 2, 2), ([RED, 1 - RED / 2], 2, 1)],
)
def test_components_are_white_and_as_few_as_the_pixels_need(planes, channels, components):
    pixels = np.dstack(planes)
    palette = Palette.of(*colour_moments(blocks_of(pixels)))
    assert palette.whiten.shape == (components, channels)
    rotated = palette.to_components(palette.channels(pixels))
    np.testing.assert_allclose(moments(rotated)[1], np.eye(components), atol=1e-4)
    np.testing.assert_allclose(palette.pixels(palette.to_channels(rotated)), pixels, atol=1e-5)
