from dataclasses import replace

import numpy as np
import pytest

from support.textures import blobs, hills
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.atlas import combine
from texloom.pipeline.exemplars.corners import canonical_corners
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.exemplars.preparation import Preparation, check_preparation, prepare, prepared_shape

SLANTED = Preparation(corners="40,5 120,40 90,125 4,80")


@pytest.mark.parametrize(
    "typed",
    [
        "9,4 90,6.5 98,70 1,68",
        " (9, 4), (90, 6.50), (98, 70), (1, 68) ",
        "[[9,4],[90,6.5],[98,70],[1,68]]",
        "9 4; 90 6.5; 98 70; 1 68",
        [(9, 4), (90, 6.5), (98, 70), (1, 68)],
        ["9,4", "90,6.5", "98,70", "1,68"],
        np.array([(9, 4), (90, 6.5), (98, 70), (1, 68)], np.float32),
    ],
)
def test_points_are_read_as_people_type_them(typed):
    assert canonical_corners(typed) == "9,4 90,6.5 98,70 1,68"


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("0,0 9,0 9,9", "not four points"),
        ("0,0 9,0 9,9 0,nan", "not four points"),
        (True, "not four points"),
        ("0,0 0,9 9,9 9,0", "clockwise"),
        ("0,0 9,0 0,9 9,9", "clockwise"),
        ("0,0 5,0 9,0 0,9", "clockwise"),
        ("0,0 70,0 70,40 0,40", "70,0 lies outside the image, which is 48x48"),
        ("0,0 9,0 9,40 0,40", "too small: 9x40 within its corners"),
    ],
)
def test_bad_corners_are_refused(typed, said):
    with pytest.raises(RequestError, match=said):
        check_preparation(load_texture(blobs()).texture, Preparation(corners=canonical_corners(typed)))


def test_corners_fit_one_picture():
    with pytest.raises(RequestError, match="one picture"):
        check_preparation(combine([load_texture(blobs()).texture] * 2), SLANTED)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float64])
def test_an_upright_rectangle_is_an_exact_crop(dtype):
    texture = load_texture(blobs().astype(dtype)).texture
    pixels = prepare(texture, Preparation(corners="3,5 40,5 40,30 3,30")).maps["color"].pixels
    assert pixels.dtype == dtype
    np.testing.assert_allclose(pixels, blobs()[5:30, 3:40], 1e-12)


@pytest.mark.parametrize("role", ["normal_gl", "normal_dx"])
def test_normals_still_agree_with_the_height(role):
    maps = hills(128)
    maps[role] = maps.pop("normal_gl")
    if role == "normal_dx":
        maps[role][..., 1] = 65535 - maps[role][..., 1]
    texture = load_texture(maps).texture
    straight = prepare(texture, SLANTED)
    assert straight.shape == prepared_shape(texture, SLANTED)
    normals = straight.maps[role].pixels / 32767.5 - 1
    down, across = np.gradient(straight.maps["height"].pixels[..., 0].astype(float))
    for channel, slope in enumerate((-across, down if role == "normal_gl" else -down)):
        assert np.corrcoef((normals[..., channel] / normals[..., 2]).ravel(), slope.ravel())[0, 1] > 0.98
    assert np.linalg.norm(normals, axis=2) == pytest.approx(1, abs=1e-3)


def test_classes_stay_classes_and_masked_pixels_have_no_influence():
    kinds = (np.indices((128, 128)).sum(0) // 9 % 3 * 100).astype(np.uint8)
    mask, color = np.ones((128, 128), bool), blobs(128, 128) // 2
    mask[50:70, 50:70] = False
    clean, stained = (
        prepare(replace(load_texture({"color": each, "id": kinds}).texture, mask=mask), SLANTED)
        for each in (color, np.where(mask[..., None], color, 255 - color))
    )
    assert np.unique(clean.maps["id"].pixels).tolist() == [0, 100, 200]
    assert 0.85 < clean.mask.mean() < 0.95
    np.testing.assert_array_equal(*(each.maps["color"].pixels[clean.mask] for each in (clean, stained)))
