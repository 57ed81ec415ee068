import numpy as np
import pytest

from texloom.algorithms.core.sources import FULL_WEIGHT, PixelSources

DTYPES = pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.float64])


def image_of(dtype):
    values = np.random.default_rng(0).random((5, 7, 3))
    return (values * (np.iinfo(dtype).max if np.issubdtype(dtype, np.integer) else 1)).astype(dtype)


@DTYPES
def test_plain_copies_keep_their_bits_also_from_a_strided_image(dtype):
    image, index = image_of(dtype)[:, ::-1], np.array([[0, 34], [8, 8]])
    out = PixelSources.exact(index).gather(image)
    assert out.dtype == dtype
    assert np.array_equal(out, image[index // 7, index % 7])


@DTYPES
def test_blends_are_weighted_means(dtype):
    rng, image = np.random.default_rng(1), image_of(dtype)
    index = rng.integers(35, size=(9, 8, 3), dtype=np.int32)
    weight = rng.multinomial(FULL_WEIGHT, [0.6, 0.38, 0.02], size=(9, 8)).astype(np.uint8)
    mean = (image.reshape(35, 3)[index].astype(np.float64) * weight[..., None]).sum(axis=2) / FULL_WEIGHT
    expected = np.floor(mean + 0.5) if np.issubdtype(dtype, np.integer) else mean
    assert np.array_equal(PixelSources(index, weight).gather(image), expected.astype(dtype))


def test_a_tap_without_weight_is_not_read():
    sources = PixelSources(np.array([[[0, 1]]], np.int32), np.array([[[FULL_WEIGHT, 0]]], np.uint8))
    assert sources.gather(np.array([[[0.25], [np.nan]]], np.float32)).item() == 0.25
