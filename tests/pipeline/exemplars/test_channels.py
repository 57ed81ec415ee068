from dataclasses import replace

import numpy as np
import pytest

from support.materials import material, relief
from support.textures import blobs, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.sources import PixelSources
from texloom.pipeline.exemplars.channels import from_unit, gather_map, to_unit
from texloom.pipeline.exemplars.matching import matching_channels
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images import map_from_array
from texloom.pipeline.images.maps import Map

HILLS = relief()
GRAIN = np.random.default_rng(1).integers(-2, 3, (32, 48, 3))


def picture(pixels):
    return Texture({"color": map_from_array(pixels, "test")})


def data(role, pixels):
    return Map(np.atleast_3d(pixels), role, "data")


def share_of(signal, values):
    """How much of the matching channels' variance a signal explains."""
    signal, values = (signal - signal.mean()).ravel(), (values - values.mean((0, 1))).reshape(signal.size, -1)
    return ((signal @ values) ** 2).sum() / (signal @ signal) / (values**2).sum()


def test_an_8_bit_picture_is_its_own_guide():
    np.testing.assert_array_equal(matching_channels(picture(blobs())), unit(blobs()), strict=True)


@pytest.mark.parametrize(
    "pixels",
    [
        (30000 + 200 * HILLS).astype(np.uint16),
        np.where(GRAIN.sum(2) > 4, 6e4, HILLS).astype(np.float16),
        np.where(GRAIN.sum(2) > 4, 1e30, HILLS - 0.5).astype(np.float32),
        1e6 + HILLS / 100,
        HILLS * 1e-6,
    ],
    ids=["faint", "highlights", "signed with outliers", "offset", "dim"],
)
def test_deep_pictures_use_the_range(pixels):
    values, ordinary = matching_channels(picture(pixels)), GRAIN.sum(2) <= 4
    assert values.dtype == np.float32 and values.min() >= 0 and values.max() <= 1
    assert values[ordinary].std() > 0.08 and np.corrcoef(values[ordinary, 0], HILLS[ordinary])[0, 1] > 0.9


def test_flat_sand_is_matched_on_its_ripples_and_a_flat_map_on_nothing():
    sand, height = Map((180 + GRAIN).astype(np.uint8)), data("height", (30000 + 2000 * HILLS).astype(np.uint16))
    assert share_of(HILLS, matching_channels(Texture({"color": sand, "height": height}))) > 0.9
    flat = data("height", (128 + GRAIN[..., 0] // 2).astype(np.uint8))
    assert share_of(flat.pixels, matching_channels(Texture({"color": Map(blobs(32, 48)), "height": flat}))) < 0.03


def test_other_maps_lead_when_the_usual_ones_are_flat():
    paint = Map(np.full((32, 48, 3), 90, np.uint8))
    assert share_of(HILLS, matching_channels(Texture({"color": paint, "roughness": data("roughness", HILLS)}))) > 0.99


def test_weights_shift_the_balance():
    shares = [share_of(HILLS, matching_channels(material(), f"height={weight}")) for weight in (0, 1, 3)]
    assert shares[0] < 0.1 < shares[1] < 0.5 < shares[2]
    assert matching_channels(material(), "normal=0+height=0").shape[2] == 3
    with pytest.raises(RequestError, match="nothing to match on"):
        matching_channels(material(), "color=0+height=0+normal=0")


def test_masked_pixels_have_no_influence_on_six_channels():
    mask = HILLS > 0.3
    texture = Texture({**material().maps, "opacity": data("opacity", relief(seed=3))}, mask)
    spoilt = {name: replace(map_, pixels=map_.pixels * mask[..., None]) for name, map_ in texture.maps.items()}
    values = matching_channels(texture)
    assert values.shape == (32, 48, 6) and values.flags.c_contiguous and values.min() >= 0 and values.max() <= 1
    np.testing.assert_array_equal(values[mask], matching_channels(Texture(spoilt, mask))[mask])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_unit_values_round_trip(dtype, channels):
    like = map_from_array((np.dstack([blobs(), blobs()])[..., :channels] * 0.9 + 3).astype(dtype), "test")
    values = to_unit(like.pixels, like)
    assert values.dtype == np.float32 and values.min() >= 0 and values.max() <= 1
    assert from_unit(values, like).dtype == dtype
    np.testing.assert_allclose(from_unit(values, like), like.pixels, rtol=1e-6)
    assert from_unit(values + 5, like).max() == (like.pixels.max() if like.space == "linear" else np.iinfo(dtype).max)


def test_another_picture_takes_the_channels_and_scale():
    grey = np.full((2, 2, 1), 128 * 257, np.uint16)
    np.testing.assert_allclose(to_unit(grey, Map(np.zeros((1, 1, 4), np.uint8)))[0, 0], [128 / 255] * 3 + [1])
    assert to_unit(grey, map_from_array([[0.0, 2.0]], "test"))[0, 0, 0] == pytest.approx(0.2159 / 2, abs=1e-4)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32])
def test_blended_normals_keep_their_length_and_copies_stay_exact(dtype):
    top = 1 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max
    shortened = (material().maps["normal_gl"].pixels / 255 - 0.5) * (0.7 + 0.3 * HILLS[..., None]) + 0.5
    map_ = data("normal_gl", (shortened * top).astype(dtype))
    index = np.random.default_rng(0).integers(0, HILLS.size, (20, 30, 2), dtype=np.int32)
    weight = np.full(index.shape, 32, np.uint8)
    weight[:10] = (64, 0)
    result, taps = gather_map(PixelSources(index, weight), map_), map_.pixels.reshape(-1, 3)[index]
    np.testing.assert_array_equal(result[:10], taps[:10, :, 0], strict=True)
    vectors = taps[10:].astype(float) * 2 / top - 1
    blend, length = vectors.mean(2), np.linalg.norm(vectors, axis=3).mean(2)
    expected = blend * (length / np.linalg.norm(blend, axis=2))[..., None]
    np.testing.assert_allclose(result[10:].astype(float) * 2 / top - 1, expected, atol=0.012)
    assert np.abs(blend - expected).max() > 0.05
