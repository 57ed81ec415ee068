import numpy as np
import pytest

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.exemplars import channels
from texloom.pipeline.images.maps import Map
from texloom.pipeline.store.mips import halve, to_planes


def plain_halve(pixels, is_srgb):
    top = np.iinfo(pixels.dtype).max
    values = np.pad(pixels / top, [(0, len(pixels) % 2), (0, pixels.shape[1] % 2)], mode="edge")
    if is_srgb:
        values = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    mean = values.reshape(len(values) // 2, 2, -1, 2).mean((1, 3))
    return top * (np.where(mean <= 0.0031308, mean * 12.92, 1.055 * mean ** (1 / 2.4) - 0.055) if is_srgb else mean)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("space", ["srgb", "data"])
@pytest.mark.parametrize("shape", [(31, 45, 4), (8, 20, 3), (1, 9, 2), (6, 1, 1)])
def test_colour_is_averaged_in_linear_light_and_alpha_and_data_as_they_are(dtype, space, shape):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, shape, dtype)
    planes = pixels.transpose(2, 0, 1)
    assert np.array_equal(to_planes(pixels, Region(1, 1, *shape[:2])), planes[:, 1:, 1:])
    for channel, plane in enumerate(halve(planes, Map(pixels, space=space))):
        is_alpha = shape[2] in (2, 4) and channel == shape[2] - 1
        assert np.abs(plane - plain_halve(pixels[..., channel], space == "srgb" and not is_alpha)).max() < 0.9


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_every_flat_value_returns_to_itself(dtype):
    values = np.arange(np.iinfo(dtype).max + 1, dtype=dtype)
    planes = np.tile(values.repeat(2), (1, 2, 1))
    assert np.array_equal(halve(planes, Map(planes))[0, 0], values)


def test_floats_keep_values_above_one():
    pixels = np.array([[[60000], [60000]], [[30000], [10000]]], np.float16)
    assert halve(pixels.transpose(2, 0, 1), Map(pixels, space="linear")).tolist() == [[[40000]]]


def test_normals_keep_their_length():
    vectors = np.tile([[0.54, 0, 0.72], [-0.54, 0, 0.72]], (2, 1, 1))  # 0.9 long
    pixels = np.rint((vectors + 1) * 127.5).astype(np.uint8)
    mean = halve(pixels.transpose(2, 0, 1), Map(pixels, "normal_gl", "data")).ravel() / 127.5 - 1
    assert mean == pytest.approx([0, 0, 0.9], abs=0.01)


@pytest.mark.parametrize(("zero", "unit"), [(0, 1), (0.5, 0.5)])
def test_the_encoding_of_float_normals_is_found_once_for_all_chunks(zero, unit, monkeypatch):
    calls, find = [], channels.encoding_of
    monkeypatch.setattr(channels, "encoding_of", lambda pixels: calls.append(1) or find(pixels))
    pixels = (zero + unit * np.tile([[0.6, 0, 0.8], [-0.6, 0, 0.8]], (4, 1, 1))).astype(np.float32)
    for chunk in (pixels[:2], pixels[2:]):
        mean = halve(chunk.transpose(2, 0, 1), Map(pixels, "normal_gl", "data")).ravel()
        assert mean == pytest.approx([zero, zero, 1])
    assert len(calls) == 1
