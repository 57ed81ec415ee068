import numpy as np
import pytest
from scipy import ndimage

import texloom
from support.synthesis import synthesizer
from support.textures import blobs, bricks, grain, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.method import Constraints
from texloom.algorithms.core.sources import FULL_WEIGHT, PixelSources
from texloom.algorithms.methods.patch import METHOD, plan
from texloom.algorithms.methods.patch.splicing.rounds import Splicer
from texloom.pipeline.exemplars.channels import gather_map, meet_known
from texloom.pipeline.images.maps import Map

Y, X = np.indices((128, 128))
HOLES = {
    "disc": np.hypot(Y - 60, X - 70) < 26,
    "corner": (Y < 40) & (X > 80),
    "scratch": np.abs(Y - 0.6 * X - 20) < 1.5,
    "specks": np.random.default_rng(0).random((128, 128)) < 0.15,
}


def around(image, usable, size, corner, wrap):
    """The finished picture, where it was known, and its sources."""
    place = Region(0, 0, *image.shape[:2]).moved(*corner).slices
    known, pixels = np.zeros(size, bool), np.zeros((*size, 3), np.float32)
    known[place], pixels[place] = True if usable is None else usable, image
    made = synthesizer(
        METHOD, image, *size, wrap=wrap, mask=usable, given=Constraints(pixels, known, exemplar_at=corner)
    )
    sources = made.region(made.canvas.region).sources
    map_ = Map(image.copy())
    out = gather_map(sources, map_, usable)
    meet_known(out, pixels, known, map_, usable, (wrap, wrap))
    return np.where(known[..., None], pixels, out), known, sources


def fill(image, hole):
    return around(image, ~hole, hole.shape, (0, 0), wrap=False)


def step_at_the_border(image, known):
    """The mean step between a known pixel and a new one, against that between two known ones."""
    across, within = [], []
    for pixels, flags in ((image, known), (image.swapaxes(0, 1), known.T)):
        steps = np.abs(np.diff(pixels, axis=0)).mean(2)
        across.append(steps[flags[1:] != flags[:-1]])
        within.append(steps[flags[1:] & flags[:-1]])
    return np.concatenate(across).mean() / np.concatenate(within).mean()


@pytest.mark.parametrize("name", HOLES)
def test_the_hole_is_neither_sampled_nor_of_influence(name):
    hole, image = HOLES[name], unit(bricks(128, 128))
    first, second = (fill(np.where(hole[..., None], np.float32(under), image), hole)[2].taps() for under in (0, 1))
    assert not hole.ravel()[first[0]].any()
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("name", HOLES)
def test_courses_continue_through_the_hole(name):
    hole, image = HOLES[name], unit(bricks(128, 128))
    filled, _, _ = fill(image, hole)
    assert ((filled[..., 1] > 0.55) == (image[..., 1] > 0.55))[hole].mean() > 0.95


def test_courses_that_bend_continue_through_large_holes():
    y, x = np.indices((256, 256))
    down, across = np.rint([4 + np.sin(x / 60 + y / 90), 4 + np.sin(y / 50)]).astype(int)
    image = unit(bricks(270, 270, 28)[y + down, x + across])
    holes = (np.abs(y - 150) < 45) & (x < 110), (y < 70) & (x > 150), np.hypot(y - 120, x - 130) < 62
    mortar_found = [(fill(image, hole)[0][..., 1] > 0.55)[hole & (image[..., 1] > 0.55)].mean() for hole in holes]
    assert np.mean(mortar_found) > 0.75


@pytest.mark.parametrize("name", HOLES)
@pytest.mark.parametrize("grain", [0, 0.3])
def test_the_border_of_the_hole_is_neither_an_edge_nor_a_blur(name, grain):
    noise = np.random.default_rng(0).random((128, 128, 3), np.float32)
    filled, known, _ = fill((1 - grain) * unit(blobs(128, 128)) + grain * noise, HOLES[name])
    assert 0.75 < step_at_the_border(filled, known) < 1.3


def test_a_filled_canvas_gathers_as_its_taps_say():
    image = blobs(128, 128)
    sources = fill(unit(image), HOLES["disc"] | HOLES["scratch"])[2]
    assert (sources.taps()[1].sum(2) == FULL_WEIGHT).all()
    np.testing.assert_array_equal(sources.gather(image), PixelSources(*sources.taps()).gather(image))


def test_extend_makes_a_wall_tileable():
    out, _, _ = around(unit(bricks(100, 100)), None, (190, 205), (45, 52), wrap=True)
    share = (out[..., 1] > 0.55).mean(1)
    assert ((share > 0.85) | (share < 0.2)).all()
    starts = np.flatnonzero((share > 0.85) & (np.roll(share, 1) < 0.85))
    assert np.abs(np.diff(starts, append=starts[0] + 190) - 12).max() <= 1


def test_extend_joins_the_image_and_the_wrap():
    out, known, _ = around(unit(blobs(96, 96)), None, (120, 200), (12, 52), wrap=True)
    assert step_at_the_border(out, known) < 1.4
    assert np.abs(out[0] - out[-1]).mean() < 1.4 * np.abs(np.diff(out, axis=0)).mean()


def share_of_plain_tiling(image, tolerance=0, **params):
    """Among the new pixels, at twice the side."""
    side = len(image)
    tiling = np.roll(np.tile(image, (2, 2, 1)), side // 2, (0, 1))
    is_same = np.abs(texloom.extend(image, 2 * side, **params).astype(int) - tiling).max(2) <= tolerance
    assert is_same[side // 2 : -side // 2, side // 2 : -side // 2].all()
    return (4 * is_same.mean() - 1) / 3


def test_a_picture_that_tiles_is_not_merely_repeated_around_itself():
    noise = np.dstack([grain(256, 256, 2, seed) for seed in range(3)])
    image = np.clip(128 + 40 * noise, 0, 255).astype(np.uint8)
    assert share_of_plain_tiling(image, tolerance=2) < 0.5
    assert share_of_plain_tiling(image, variation=0) == 1


def test_uneven_courses_that_tile_are_not_stretched_at_twice_their_size():
    y, x = np.indices((288, 288))
    down, across = (np.rint(at + 6 * np.sin(at * 2 * np.pi / 288 + 1)).astype(int) % 288 for at in (y, x))
    assert share_of_plain_tiling(bricks(288, 288, 24)[down, across], variation=0) == 1


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("image", [blobs(128, 128)[:90, :70], bricks(96, 96)], ids=["crop", "tile"])
def test_the_tiles_of_an_extension_share_one_plan_and_are_the_same_without_it(image, wrap, monkeypatch):
    def tiles(regions):
        corner, known = (700, 90), np.ones(image.shape[:2], bool)
        given = Constraints(unit(image), known, exemplar_at=corner, corner=corner)
        made = synthesizer(METHOD, unit(image), 5000, 260, wrap=wrap, given=given)
        return [made.region(region).sources.gather(image) for region in regions]

    runs, run, regions = [], Splicer.run, [Region(top, 30, top + 200, 230) for top in (0, 600, 2500, 4800)]
    monkeypatch.setattr(Splicer, "run", lambda self, stages, *rest: runs.append(stages) or run(self, stages, *rest))
    monkeypatch.setattr(plan, "_SHARED_FROM", 0)
    shared = tiles(regions)
    assert sum(any(stage.first for stage in stages) for stages in runs) == 1
    monkeypatch.setattr(plan, "_SHARED_FROM", 2)
    np.testing.assert_array_equal(tiles(regions), shared)
    assert sum(any(stage.first for stage in stages) for stages in runs) == 1 + len(regions)


def test_a_mask_alone_keeps_synthesis_off_its_pixels():
    usable = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(128, 128)), 8) > 0
    for quality in ("draft", "normal"):
        made = synthesizer(METHOD, unit(bricks(128, 128)), 250, 301, mask=usable, quality=quality)
        assert usable.ravel()[made.region(made.canvas.region).sources.taps()[0]].all()


@pytest.mark.parametrize("usable", [Y < 0, (Y < 5) & (X < 5), Y % 16 == 0])
def test_a_mask_that_leaves_nothing_is_refused(usable):
    with pytest.raises(RequestError, match="nothing to sample"):
        synthesizer(METHOD, unit(blobs(128, 128)), 64, 64, mask=usable)
