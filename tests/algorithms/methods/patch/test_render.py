import numpy as np
import pytest

from support.synthesis import synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.sources import FULL_WEIGHT, PixelSources
from texloom.algorithms.methods.patch import METHOD


@pytest.fixture(scope="module")
def regions():
    """Plain cells, cells of a canvas that drifts to fit a lattice, narrow cells, and a window that cuts cells."""
    plain, drifting = synthesizer(METHOD, unit(blobs(64, 64)), 96, 128), synthesizer(METHOD, unit(bricks()), 131, 157)
    narrow = synthesizer(METHOD, plain.exemplar, 5, 11, analysis=plain.analysis)
    whole = [made.region(made.canvas.region).sources for made in (plain, drifting, narrow)]
    return [*whole, plain.region(Region(5, 7, 50, 61)).sources]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 5])
def test_gather_equals_the_taps_byte_for_byte(regions, dtype, channels):
    noise = np.random.default_rng(0).random((64, 64, channels))
    if np.issubdtype(dtype, np.integer):
        image = (noise * (np.iinfo(dtype).max + 1)).astype(dtype)
    else:
        image = np.where(noise < 0.1, -0.0, 1e4 * noise**9 - 1).astype(dtype)
    for sources in regions:
        found, expected = sources.gather(image), PixelSources(*sources.taps()).gather(image)
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert found.tobytes() == expected.tobytes()


def test_taps_lie_in_the_exemplar_and_sum_to_one(regions):
    for sources in regions:
        index, weight = sources.taps()
        assert index.shape[2] == METHOD.taps
        assert 0 <= index.min() <= index.max() < 64 * 64
        assert (weight.sum(2) == FULL_WEIGHT).all()


def test_an_image_of_another_size_is_refused(regions):
    with pytest.raises(ValueError, match="not aligned"):
        regions[0].gather(blobs(32, 64))
