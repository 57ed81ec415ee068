"""What whole materials need: lines and objects stay whole, and relief has no cliffs."""

import numpy as np
import pytest
from scipy import ndimage

import texloom
from support.synthesis import synthesizer
from support.textures import blobs, bricks, discs, grain, hills, planks, unit
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.splicing.features import _has_thin_lines

Y, X = np.indices((256, 256))


def made(image, height, width, **options):
    each = synthesizer(METHOD, unit(image), height, width, **options)
    return each.region(each.canvas.region)


def unmoved(sources, side):
    """The largest share of an output that shows the repeated exemplar at one offset."""
    rows, columns = np.divmod(sources.taps()[0][..., 0], side)
    y, x = np.indices(rows.shape)
    return np.bincount(((rows - y) % side * side + (columns - x) % side).ravel()).max() / rows.size


def gaps_run_right_across(out):
    share = ndimage.maximum_filter(out[..., 0] < 100, (3, 1), mode="wrap").mean(1)
    crossing = ndimage.maximum_filter(share, 5, mode="wrap")
    return (share > 0.98).any() and (crossing[share > 0.02] > 0.98).all()


@pytest.mark.parametrize(
    ("image", "layout"),
    [
        (planks(), "keep"),
        (planks()[20:, 9:200], "keep"),
        (discs(), "keep"),
        (bricks(192, 192, 24), "keep"),
        (blobs(256, 256), "free"),
        (hills()["color"], "free"),
    ],
)
def test_the_analysis_sees_what_must_stay_whole(image, layout):
    assert made(image, 32, 32).notes["layout"] == layout


def test_thin_lines_that_run_right_across_are_seen_among_shorter_ones():
    image, random = 150 + 6 * grain(256, 256), np.random.default_rng(0)
    for top, left in random.integers(0, 256, (120, 2)):
        image[top, left : left + 30] = image[top : top + 30, left] = 70
    assert not _has_thin_lines(image.astype(int))
    image[[10, 70, 105, 190]] = 70
    assert _has_thin_lines(image.astype(int))
    assert made(image.astype(np.uint8), 32, 32).notes["layout"] == "keep"


def test_the_user_can_overrule_it():
    assert made(planks(), 32, 32, layout="free").notes["layout"] == "free"
    assert made(blobs(64, 64), 32, 32, layout="keep").notes["layout"] == "keep"


@pytest.mark.parametrize("size", [(512, 512), (256, 256), (384, 384), (333, 701)])
@pytest.mark.parametrize("exemplar", [planks(), planks(300)[11:250, 30:270]], ids=["tile", "photograph"])
@pytest.mark.parametrize("wrap", [True, False])
def test_no_gap_between_uneven_boards_ends_in_mid_board(exemplar, size, wrap):
    assert gaps_run_right_across(texloom.synthesize(exemplar, size, wrap=wrap))


@pytest.mark.parametrize(
    "options",
    [{"flips": True}, {"turns": True}, {"quality": "draft"}, {"quality": "best"}, {"variation": 1}, {"rescale": 1.3}],
)
def test_boards_stay_whole_with_other_options(options):
    assert gaps_run_right_across(texloom.synthesize(planks(), 600, **options))


def test_boards_stay_whole_around_a_mask_and_from_two_exemplars():
    usable, stained = np.hypot(Y - 110, X - 120) > 25, planks()
    stained[~usable] = 0, 255, 255
    out = texloom.synthesize(stained, 512, mask=usable)
    assert gaps_run_right_across(out)
    assert out[..., 2].max() < 160
    out = texloom.synthesize([planks(), planks(200, (45, 80, 75), seed=1)[..., ::-1]], 900)
    assert gaps_run_right_across(out.max(2, keepdims=True))
    assert 0.3 < (out[..., 0] > out[..., 2]).mean() < 0.75


def test_a_tile_at_twice_its_size_keeps_its_rows_and_renews_between_them():
    sources = made(planks(), 512, 512).sources
    gaps = (sources.gather(planks())[..., 0] < 100).mean(1) > 0.5
    np.testing.assert_array_equal(gaps, np.tile(planks()[:, 0, 0] < 100, 2))
    assert unmoved(sources, 256) < 0.4


@pytest.mark.parametrize("image", [planks(), hills()["color"]])
def test_variation_runs_from_plain_tiling_to_little_copying(image):
    np.testing.assert_array_equal(texloom.synthesize(image, 512, variation=0), np.tile(image, (2, 2, 1)))
    little, much = (unmoved(made(image, 768, 768, variation=share).sources, 256) for share in (0.1, 1))
    assert 1 > little > 0.4 > 0.2 > much


@pytest.mark.parametrize(("image", "size"), [(discs(), 512), (discs(), 384), (discs(300, count=62)[:256, :256], 512)])
def test_discs_are_neither_sliced_nor_fused(image, size):
    labels, _ = ndimage.label(texloom.synthesize(image, size)[..., 0] > 140)
    rim = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    areas = np.delete(np.bincount(labels.ravel()), [0, *rim]) / (np.pi * 7.5**2)
    assert len(areas) > 30 * (size / 256) ** 2
    assert (np.abs(areas - 1) > 0.12).mean() < 0.03


def test_the_rim_of_an_organic_tile_is_used_like_the_rest():
    rows, columns = np.divmod(made(hills()["color"], 1536, 1536).sources.taps()[0][..., 0], 256)
    on_rim = (np.minimum(rows, 255 - rows) < 8) | (np.minimum(columns, 255 - columns) < 8)
    assert on_rim.mean() == pytest.approx(1 - (240 / 256) ** 2, rel=0.25)


def test_relief_has_no_cliffs_and_normals_agree_with_it():
    material = hills()
    out = texloom.synthesize(material, 512, weights="color=1+height=0.3+normal=0.3")
    (ours, theirs), normals = (
        (np.squeeze(maps["height"]).astype(float) for maps in (out, material)),
        out["normal_gl"] / 32767.5 - 1,
    )
    steepest = [np.abs(np.roll(height, 1, 1) - height).max() for height in (ours, theirs)]
    assert steepest[0] < 1.3 * steepest[1]
    slopes = np.roll(ours, -1, 1) - np.roll(ours, 1, 1)
    assert np.corrcoef(slopes.ravel(), (-normals[..., 0] / normals[..., 2]).ravel())[0, 1] > 0.93
    np.testing.assert_allclose(np.linalg.norm(normals, axis=2), 1, atol=1e-3)


def test_uneven_light_leaves_no_hard_edge():
    image = (60 + X / 2 + 3 * grain(256, 256)).astype(np.uint8)
    out = ndimage.gaussian_filter(texloom.synthesize(image, 512).squeeze().astype(float), 2, mode="wrap")
    assert np.hypot(*np.gradient(out)).max() < 3


@pytest.mark.parametrize("options", [{}, {"quality": "draft"}, {"rescale": 0.7}, {"layout": "keep", "flips": True}])
def test_no_new_value_appears_in_a_map_of_classes(options):
    zones = np.digitize(grain(128, 128, 5), (-0.5, 0.6)).astype(np.uint8)
    many = (grain(128, 128, 3) * 30 + 128).astype(np.uint8) // 2 * 2
    palette = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)[many]
    for image in (100 * zones, zones / np.float32(3), palette):
        out = texloom.synthesize(image, (250, 200), **options).reshape(250 * 200, -1)
        assert set(map(bytes, out)) <= set(map(bytes, image.reshape(128 * 128, -1)))
    out = texloom.synthesize({"color": blobs(128, 128), "id": many, "mask": many}, 200, **options)
    assert not (out["id"] % 2).any()
    assert not (out["mask"] % 2).any()


def test_opacity_gets_no_haze():
    cut_out = np.clip(grain(128, 128, 6) * 900 + 128, 0, 255).astype(np.uint8)
    out = texloom.synthesize({"color": np.dstack([blobs(128, 128), cut_out]), "opacity": cut_out}, 300)
    for opacity in (out["color"][..., 3], out["opacity"]):
        assert np.isin(opacity, (0, 255)).mean() > 0.9 * np.isin(cut_out, (0, 255)).mean()


@pytest.mark.parametrize("layout", ["keep", "free"])
def test_a_large_exemplar_is_planned_on_larger_squares_and_still_tiled_exactly(layout):
    image = planks(1400, (211, 330, 157, 402, 300))
    each = synthesizer(METHOD, unit(image), 5000, 9001, layout=layout)
    outer = Region(4300, 0, 5000, 700)
    whole = each.region(outer).sources
    assert each.analysis["splicing"][0] == 8
    assert layout == "free" or gaps_run_right_across(np.pad(whole.gather(image), ((3, 3), (0, 0), (0, 0)), "mean"))
    for tile in outer.split(512):
        np.testing.assert_array_equal(each.region(tile).sources.taps()[0], whole.taps()[0][tile.within(outer)])


@pytest.mark.parametrize("exemplar", [planks(), hills()], ids=["kept", "free"])
@pytest.mark.parametrize("wrap", [True, False])
def test_mended_maps_are_the_same_for_any_tiling(exemplar, wrap):
    whole, tiled = (texloom.synthesize(exemplar, (3301, 210), wrap=wrap, tile=tile) for tile in (4096, 190))
    np.testing.assert_equal(tiled, whole)
