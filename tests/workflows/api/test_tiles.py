"""`tileable`, `fill` and trims, as a user calls them."""

import numpy as np
import pytest
from scipy import ndimage

import texloom
from support.commands import load, save
from support.commands import texloom as command
from support.materials import write_files
from support.textures import blobs, bricks, hills, planks
from texloom import RequestError

Y, X = np.indices((256, 256))
PHOTOGRAPH = blobs(300, 300)[20:277, 11:290]


def step(image, axis):
    """Across the wrap, against that between other lines."""
    lines = np.moveaxis(image.astype(float), axis, 0)
    return np.abs(lines[0] - lines[-1]).mean() / np.abs(np.diff(lines, axis=0)).mean()


def test_a_photograph_tiles_with_most_of_it_in_place():
    tile = texloom.tileable(PHOTOGRAPH)
    assert tile.shape == PHOTOGRAPH.shape
    assert min(step(PHOTOGRAPH, 0), step(PHOTOGRAPH, 1)) > 2.5
    assert max(step(tile, 0), step(tile, 1)) < 1.25
    assert (np.abs(tile - PHOTOGRAPH.astype(int)).max(2) <= 2).mean() >= 0.7


def test_one_axis_leaves_the_others_ends_alone():
    tile = texloom.tileable(PHOTOGRAPH, wrap="x")
    assert step(tile, 1) < 1.25
    np.testing.assert_array_equal(tile[:, 70:-70], PHOTOGRAPH[:, 70:-70])


@pytest.mark.parametrize("tile", [hills(), planks()], ids=["material", "planks"])
def test_what_tiles_comes_back_unchanged(tile, caplog):
    np.testing.assert_equal(texloom.tileable(tile), tile)
    assert "tiles already" in caplog.text


def test_a_cropped_tile_is_scored_against_the_picture_at_its_own_scale(tmp_path, client):
    wall = bricks(300, 300, 36)[5:261, 7:263]
    job = {"store": tmp_path / "tiles.zarr", "textures": [wall], "operation": "tileable"}
    texloom.run(job, client)
    scores = texloom.open_store(job["store"])[0].scores
    assert scores["similarity"] > 0.75 > texloom.score(wall, texloom.tileable(wall))["similarity"]
    assert scores["fault"] < 0.4


def test_a_mask_without_a_hole_is_announced(caplog):
    np.testing.assert_array_equal(texloom.fill(PHOTOGRAPH, np.zeros(PHOTOGRAPH.shape[:2], bool)), PHOTOGRAPH)
    assert "marks no hole" in caplog.text


def test_courses_that_do_not_divide_the_size_are_cropped_to_whole_repeats(caplog):
    tile = texloom.tileable(bricks(300, 300, 24)[5:262, 7:284])
    assert "rescaled" in caplog.text
    share = (tile[..., 1] > 140).mean(1)
    assert ((share > 0.8) | (share < 0.25)).mean() > 0.97
    starts = np.flatnonzero((share > 0.5) & (np.roll(share, 1) <= 0.5))
    assert np.ptp(np.diff(starts, append=starts[0] + len(tile))) <= 2


def test_a_slope_of_light_leaves_no_band_and_is_not_taken_for_courses(caplog):
    lit = (PHOTOGRAPH * np.linspace(0.55, 1.1, PHOTOGRAPH.shape[1])[:, None]).clip(0, 255).astype(np.uint8)
    columns = ndimage.uniform_filter1d(texloom.tileable(lit).mean((0, 2)), 32, mode="wrap")
    assert np.ptp(columns) < 0.1 * columns.mean()
    assert "rescaled" not in caplog.text


def test_a_materials_height_has_no_cliff_at_the_wrap():
    tile = texloom.tileable({name: pixels[30:230, 9:220] for name, pixels in hills().items()}, lattice=False)
    height, own = tile["height"].astype(float), hills()["height"].astype(float)
    for axis in range(2):
        assert np.abs(np.roll(height, 1, axis) - height).max() < 1.5 * np.abs(np.diff(own, axis=axis)).max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wei"}, "wei cannot make a picture tileable"),
        ({"wrap": False}, "needs an axis"),
        ({"flips": True}, "flips"),
        ({"edges": "shared"}, "cannot make a set"),
    ],
)
def test_conflicts_are_named(options, message):
    with pytest.raises(RequestError, match=message):
        texloom.tileable(PHOTOGRAPH, **options)


def test_extend_warns_where_known_pixels_forbid_a_wrap(caplog):
    np.testing.assert_array_equal(texloom.extend(PHOTOGRAPH, "same"), PHOTOGRAPH)
    assert "Use tileable" in caplog.text


@pytest.mark.parametrize("wrap", "xy")
def test_no_row_of_a_trim_moves(wrap):
    image = blobs(128, 128) // 4 + np.linspace(20, 170, 128).astype(np.uint8)[:, None, None]
    image[3:9] = 250
    turned = (lambda each: each) if wrap == "x" else (lambda each: each.swapaxes(0, 1))
    trim = turned(texloom.synthesize(turned(image), (500, 128) if wrap == "x" else (128, 500), wrap=wrap))
    assert trim[3:9].min() > 240 > trim[10:].max()
    assert np.abs(trim.mean((1, 2)) - image.mean((1, 2))).max() < 5
    assert step(trim, 1) < 1.4


def test_a_hole_across_the_border_leaves_a_material_tiling_and_no_outline():
    material, hole = hills(), np.roll(np.hypot(Y - 128, X - 128) < 50, 128, 1)
    filled = texloom.fill(material, hole, wrap=True)
    for name, pixels in material.items():
        np.testing.assert_array_equal(filled[name][~hole], pixels[~hole])
    assert step(filled["color"][90:166], 1) < 1.3
    bends, own = (
        np.abs(ndimage.gaussian_laplace(m["height"].astype(float), 2, mode="wrap")) for m in (filled, material)
    )
    outline = ndimage.binary_dilation(hole) & ~hole
    assert bends[outline].mean() < 2.5 * own.mean()


def test_lines_stay_straight_through_a_hole_of_most_of_the_picture():
    hole = (np.abs(Y - 128) < 100) & (np.abs(X - 128) < 100)
    gaps, own = texloom.fill(planks(), hole)[..., 0] < 100, planks()[..., 0] < 100
    assert gaps[own & hole].mean() > 0.9
    assert not (gaps & ~ndimage.binary_dilation(own, iterations=2)).any()


def test_only_the_source_mask_is_copied_into_a_hole():
    image, hole = blobs(256, 256), np.hypot(Y - 128, X - 128) < 40
    image[(Y % 32 < 6) & (X % 32 < 6) & (Y < 80)] = 255, 0, 255
    filled = texloom.fill(image, hole, source_mask=Y > 80)
    assert not (filled[hole] == (255, 0, 255)).all(1).any()
    assert (filled != image)[hole].mean() > 0.9


def test_a_softly_erased_hole_is_healed_to_full_opacity():
    alpha = 255 * np.clip((np.hypot(Y - 120, X - 100) - 20) / 25, 0, 1)
    erased = np.dstack([blobs(256, 256), alpha.astype(np.uint8)])
    assert texloom.fill(erased, erased)[..., 3].min() == 255


def test_jpeg_maps_lose_nothing_on_request_and_otherwise_say_so(tmp_path):
    wall = write_files(tmp_path / "Wall", {"Wall_Color.jpg": blobs(96, 96), "Wall_Height.jpg": blobs(96, 96)[..., 0]})
    hole = np.hypot(Y - 40, X - 50)[:96, :96] < 15
    words = "fill", wall, "--mask", save(tmp_path / "hole.png", hole)
    assert "--format png" in command(*words, "-o", tmp_path / "lossy").err
    assert "JPEG" not in command(*words, "-o", tmp_path / "exact", "--format", "png").err
    np.testing.assert_array_equal(load(tmp_path / "exact/Wall_Color.png")[~hole], load(wall / "Wall_Color.jpg")[~hole])
