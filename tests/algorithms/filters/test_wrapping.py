import imagecodecs
import numpy as np
import pytest
from scipy import ndimage

from support.textures import SHARED, blobs, bricks, needs_shared
from texloom.algorithms.filters.wrapping import wraps


def clouds(side=128, blur=2.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side, 3)), (blur, blur, 1), mode="wrap")
    return np.clip(128 + 40 * noise / noise.std(), 0, 255).astype(np.uint8)


def checkerboard(height, width, cell):
    y, x = np.indices((height, width))
    return ((y // cell + x // cell) % 2 * 255).astype(np.uint8)[..., None]


@pytest.mark.parametrize("blur", [1.0, 2.0, 6.0])
def test_each_axis_is_judged_alone(blur):
    image = clouds(blur=blur)
    assert wraps(image) == (True, True)
    assert wraps(image[:90]) == (False, True)
    assert wraps(image[:, :90]) == (True, False)
    assert wraps(blobs(96, 96)) == (False, False)


@pytest.mark.parametrize("cell", [1, 4, 16, 32])
def test_a_whole_checkerboard_tiles(cell):
    assert wraps(checkerboard(128, 128, cell)) == (True, True)
    assert wraps(np.roll(checkerboard(128, 128, cell), (3, 5), (0, 1))) == (True, True)


@pytest.mark.parametrize("height", [112, 120, 136])
def test_a_checkerboard_that_loses_its_period_does_not(height):
    assert wraps(checkerboard(height, 128, 16)) == (False, True)


def test_mortar_on_the_border_is_no_cut():
    wall = bricks(96, 96).astype(int) - (blobs(96, 96) - 128.0) / 5 + (clouds(96) - 128.0) / 5
    assert wraps(wall) == (True, True)
    assert wraps(wall[:90, :85]) == (False, False)


def test_compression_is_no_cut():
    assert wraps(imagecodecs.jpeg_decode(imagecodecs.jpeg_encode(clouds(), level=80))) == (True, True)


@pytest.mark.parametrize(("dtype", "scale"), [("u2", 257), ("i4", -1e6), ("f2", 1 / 255), ("f4", 1e30), ("f8", 1e-9)])
def test_any_type_and_range(dtype, scale):
    assert wraps((clouds()[:90] * float(scale)).astype(dtype)) == (False, True)


def test_flat_tiny_and_unknown_pixels():
    assert wraps(np.zeros((32, 32, 1), bool)) == (True, True)
    assert wraps(np.zeros((1, 1, 3), np.uint8)) == (True, True)
    assert wraps(np.full((8, 8, 1), np.nan)) == (True, True)
    image = clouds() / 255
    image[40:50, 40:50] = np.nan
    assert wraps(image) == (True, True)


@needs_shared
def test_vendors_materials_tile_and_crops_do_not():
    for path in (SHARED / "corpus/whole").glob("*/*"):
        assert wraps(imagecodecs.imread(path)) == (True, True), path.name
    for path in (SHARED / "corpus/textures").iterdir():
        assert not all(wraps(imagecodecs.imread(path))), path.name
