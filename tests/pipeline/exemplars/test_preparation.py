from dataclasses import replace

import numpy as np
import pytest

from support.materials import material, normals_of
from support.textures import blobs, bricks
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import specs
from texloom.pipeline.exemplars.atlas import combine
from texloom.pipeline.exemplars.preparation import Preparation, check_preparation, prepare, prepared_shape
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map

EVERYTHING = Preparation(flips=True, turns=True, even_light=1, rescale=0.7)


def picture(pixels, mask=None, **details):
    return Texture({"color": Map(np.atleast_3d(pixels), **details)}, mask)


def color_of(texture):
    return texture.maps["color"].pixels


def test_the_defaults_change_nothing():
    texture = material()
    assert prepare(texture, Preparation(weights="height=2")) is texture


@pytest.mark.parametrize(("flips", "turns", "count"), [(True, False, 4), (False, True, 4), (True, True, 8)])
def test_turned_normals_are_the_normals_of_the_turned_surface(flips, turns, count):
    atlas = prepare(material(), Preparation(flips, turns))
    parts = {color_of(atlas)[part.slices].tobytes() for part in atlas.parts}
    assert len(parts) == len(atlas.parts) == count
    assert (np.rot90(blobs(32, 48)).tobytes() in parts) == turns
    assert (blobs(32, 48)[::-1].tobytes() in parts) == flips
    assert color_of(atlas)[..., 0].size <= 1.25 * count * 32 * 48
    for part in atlas.parts:
        for role in ("normal_gl", "normal_dx"):
            expected = normals_of(atlas.maps["height"].pixels[part.slices][..., 0] / 65535, role)
            assert np.abs(atlas.maps[role].pixels[part.slices] - expected.astype(int)).max() <= 1


@pytest.mark.parametrize(("scale", "shift"), [(1 / 255, 0), (2 / 255, -1)])
def test_float_normals_turn_in_either_encoding(scale, shift):
    def turned(pixels):
        return prepare(Texture({"n": Map(pixels, "normal_gl", "data")}), Preparation(True, True)).maps["n"].pixels

    stored = material().maps["normal_gl"].pixels
    np.testing.assert_allclose(turned(stored * scale + shift), turned(stored) * scale + shift, atol=1e-9)


def test_a_map_prepared_alone_lines_up():
    texture = material()
    atlas = prepare(texture, EVERYTHING)
    for name, map_ in texture.maps.items():
        alone = prepare(Texture({name: map_}), replace(EVERYTHING, alpha_mask=True))
        np.testing.assert_array_equal(alone.maps[name].pixels, atlas.maps[name].pixels, strict=True)
        assert atlas.maps[name].pixels.dtype == map_.pixels.dtype
    assert prepared_shape(texture, EVERYTHING) == atlas.parts[0].shape == (22, 34)


def test_parts_and_masks_turn_too():
    first = blobs(20, 30) | 1
    first[3:9, 4:7] = 0
    both = combine([picture(first, first[..., 0] > 0), picture(blobs(40, 24) | 1)])
    atlas = prepare(both, Preparation(turns=True))
    assert len(atlas.parts) == 8 and atlas.mask.sum() == 4 * both.mask.sum() == 4 * (600 - 18 + 960)
    assert color_of(atlas)[atlas.mask].all()


def test_what_alpha_hides_has_no_influence():
    def prepared(hidden):
        pixels = np.dstack([blobs(), np.full((48, 48), 255, np.uint8)])
        pixels[10:30, 5:20] = (hidden, hidden, hidden, 0)
        return prepare(picture(pixels), replace(EVERYTHING, alpha_mask=True))

    dark, light = prepared(0), prepared(255)
    assert 0.8 < dark.mask.mean() < 1 - 300 / 48**2 + 0.01
    np.testing.assert_array_equal(color_of(dark)[dark.mask], color_of(light)[light.mask])


@pytest.mark.parametrize(("shade", "haze"), [(0.4, 0), (0, 30)])
def test_even_light_removes_a_ramp_and_keeps_the_texture(shade, haze):
    even, ramp = bricks(128, 128) * 0.6 + 30, np.linspace(-1, 1, 128)[:, None]
    lit = np.rint(even * (1 + shade * ramp) + haze * ramp).astype(np.uint8)
    errors = [np.abs(color_of(prepare(picture(lit), Preparation(even_light=s))) - even).mean() for s in (0, 0.5, 1)]
    assert errors[1] == pytest.approx(errors[0] / 2, rel=0.2) and errors[2] < errors[0] / 8


def test_rescale_averages_colour_as_light_and_data_as_numbers():
    checks = (np.indices((64, 64)).sum(0) % 2 * 255).astype(np.uint8)
    for space, middle in (("srgb", 188), ("data", 127.5)):
        small = color_of(prepare(picture(checks, space=space), Preparation(rescale=0.25)))
        assert small.shape == (16, 16, 1) and small.mean() == pytest.approx(middle, abs=1)


def test_rescale_keeps_normals_long():
    small = prepare(material(64, 64), Preparation(rescale=0.25)).maps["normal_gl"].pixels
    np.testing.assert_allclose(np.linalg.norm(small / 127.5 - 1, axis=2), 1, atol=0.01)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((32, 32, 3), {"alpha_mask": True}, "needs an alpha channel"),
        ((32, 32, 4), {"alpha_mask": True}, "no pixel is opaque"),
        ((32, 32, 3), {"weights": "heigth=2"}, "Did you mean 'height'"),
        ((15, 32, 3), {}, "32x15.*rescale"),
        ((32, 32, 3), {"rescale": 0.25}, "8x8 after rescale"),
        ((32, 8192, 3), {}, r"rescale=0\.5 or less"),
        ((4096, 4096, 3), {"flips": True}, "Lower rescale"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(RequestError, match=message):
        check_preparation(picture(np.broadcast_to(np.uint8(0), shape)), Preparation(**options))


def test_one_job_may_weigh_maps_that_only_some_textures_have():
    options = Preparation(weights="height=2")
    check_preparation(picture(blobs()), options)
    assert prepared_shape(picture(blobs()), options) == (48, 48)


def test_typed_values():
    weights, even_light = (specs(Preparation)[name].convert for name in ("weights", "even_light"))
    assert weights("Displacement = 2.0 + albedo=1") == weights({"color": 1, "height": 2}) == "color=1+height=2"
    assert [even_light(value) for value in (True, "no", "0.5", 1)] == [1.0, 0.0, 0.5, 1.0]
    for wrong in ("height", "height=-1", "height=1+disp=2", 3):
        with pytest.raises(RequestError):
            weights(wrong)


def test_combine_widens_without_loss():
    grey, deep = blobs()[..., 0], blobs(20, 30).astype(np.uint16) * 200
    both = combine([picture(grey), picture(deep)])
    np.testing.assert_array_equal(color_of(both)[both.parts[0].slices], np.dstack([grey * np.uint16(257)] * 3))
    np.testing.assert_array_equal(color_of(both)[both.parts[1].slices], deep, strict=True)


def test_combine_brings_normals_to_one_convention():
    both = combine([Texture({"normal": material().maps[role]}) for role in ("normal_gl", "normal_dx")])
    first, second = (both.maps["normal"].pixels[part.slices].astype(int) for part in both.parts)
    assert np.abs(first - second).max() <= 1


@pytest.mark.parametrize(
    ("other", "message"),
    [(picture(blobs() / 255), "floats"), (picture(blobs(), icc=b"wide gamut"), "ICC")],
)
def test_what_cannot_be_combined(other, message):
    with pytest.raises(RequestError, match=message):
        combine([picture(blobs()), other])
