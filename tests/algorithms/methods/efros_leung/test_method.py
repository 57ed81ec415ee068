from dataclasses import replace

import numpy as np
import pytest

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Constraints, Exemplar
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.efros_leung import METHOD

SEARCHES = pytest.mark.parametrize("search", ["exact", "approximate"])


def sources(made):
    return made.region(made.canvas.region).sources.taps()[0][..., 0]


def steps(image, axis):
    """The mean change from each row or column to the next, the last being across the wrap."""
    return np.abs(np.roll(image, -1, axis) - image).mean(axis=(1 - axis, 2))


def filling(pixels, hole, **params):
    given = Constraints(pixels, ~hole, exemplar_at=(0, 0))
    return synthesizer(METHOD, pixels, *hole.shape, wrap=False, mask=~hole, given=given, **params)


def hole_at(*regions, side=64):
    hole = np.zeros((side, side), bool)
    for region in regions:
        hole[region.slices] = True
    return hole


@pytest.mark.parametrize(("given", "canonical"), [(11, 11), ("11", 11), (11.0, 11), ("7x7", 7), (" 5 X 11", "5x11")])
def test_a_window_has_one_form(given, canonical):
    assert specs(METHOD.params)["window"].convert(given) == canonical


@pytest.mark.parametrize("given", [10, 1, 65, -5, 5.5, True, None, "", "5x", "5x4", "5x5x5", "wide", [5, 11]])
def test_a_bad_window_is_refused(given):
    with pytest.raises(RequestError, match="odd side"):
        specs(METHOD.params)["window"].convert(given)


def test_a_window_is_width_by_height_and_must_fit_the_exemplar():
    METHOD.check((20, 16, 3), METHOD.params(window="5x19"))
    with pytest.raises(RequestError, match="19x5 is larger than the 16x20 exemplar"):
        METHOD.check((20, 16, 3), METHOD.params(window="19x5"))


@SEARCHES
@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (2, 2), (7, 3), (50, 20)])
def test_any_size_grows_from_the_smallest_exemplar(size, wrap, search):
    index = sources(synthesizer(METHOD, unit(blobs(16, 16)), *size, wrap=wrap, search=search, cell=16))
    assert index.shape == size
    assert 0 <= index.min() <= index.max() < 256


@SEARCHES
@pytest.mark.parametrize("side", [16, 40])
def test_a_lattice_is_continued_without_a_fault(side, search):
    pixels = np.tile(unit(blobs()[:8, :8]), (side // 8, side // 8, 1))
    out = picture(synthesizer(METHOD, pixels, 48, 48, search=search))
    assert np.array_equal(out, np.tile(out[:8, :8], (6, 6, 1)))
    assert len(np.unique(out[:8, :8].reshape(64, 3), axis=0)) == len(np.unique(pixels.reshape(-1, 3), axis=0))


def test_a_flat_exemplar_is_sampled_all_over():
    assert len(np.unique(sources(synthesizer(METHOD, unit(np.full((100, 100), 9)), 32, 32)))) > 900


@SEARCHES
def test_pixels_depend_on_the_seed_and_not_on_the_region(search):
    made = synthesizer(METHOD, unit(blobs()), 70, 90, window=5, cell=24, search=search)
    whole, part = picture(made), Region(13, 40, 58, 77)
    assert np.array_equal(picture(made, part), whole[part.slices])
    assert not np.array_equal(picture(replace(made, seed=2**63 - 1)), whole)


def test_the_float_planes_never_change_a_pixel():
    made = synthesizer(METHOD, unit(bricks()), 40, 40)
    unpruned = {name: np.zeros_like(made.analysis[name]) for name in ("axes", "planes")}
    assert np.array_equal(sources(replace(made, analysis={**made.analysis, **unpruned})), sources(made))


@SEARCHES
def test_no_line_shows_at_cell_borders_or_the_wrap(search):
    out = picture(synthesizer(METHOD, unit(blobs()), 128, 128, cell=64, search=search))
    for axis in (0, 1):
        assert steps(out, axis).max() < 1.5 * np.median(steps(out, axis))  # unrelated rows differ by 2.7 times


@pytest.mark.parametrize("axis", [0, 1])
def test_each_axis_wraps_on_its_own(axis):
    made = replace(synthesizer(METHOD, unit(blobs()), 72, 72), canvas=Canvas(72, 72, axis == 0, axis == 1))
    out = picture(made)
    assert steps(out, axis)[-1] < steps(out, 1 - axis)[-1] / 2


@SEARCHES
@pytest.mark.parametrize("cell", [44, 512])
@pytest.mark.parametrize(
    "hole",
    [
        hole_at(Region(20, 18, 44, 42)),
        hole_at(Region(0, 0, 10, 64), Region(50, 50, 64, 64)),
        np.random.default_rng(0).random((64, 64)) < 0.3,
    ],
    ids=["middle", "border", "scattered"],
)
def test_what_lies_under_the_mask_is_neither_sampled_nor_seen(hole, cell, search):
    pixels = unit(blobs(64, 64))
    index, other = (
        sources(filling(np.where(hole[..., None], np.float32(under), pixels), hole, cell=cell, search=search))[hole]
        for under in (0.5, np.nan)
    )
    assert not hole.ravel()[index].any()
    assert np.array_equal(index, other)


@SEARCHES
def test_courses_continue_through_a_hole(search):
    pixels, hole = unit(bricks(72, 72)), hole_at(Region(20, 22, 52, 50), side=72)
    out = picture(filling(pixels, hole, search=search, window=15))
    mortar = out[20:52, 22:50, 1] > 0.55
    assert mortar[np.arange(20, 52) % 12 < 2].mean() > 0.95
    assert mortar[np.arange(20, 52) % 12 >= 2].mean() < 0.2


@pytest.mark.parametrize("kept", [Region(0, 0, 0, 0), Region(0, 0, 2, 64)])
def test_a_mask_that_leaves_nothing_to_sample_is_refused(kept):
    with pytest.raises(RequestError, match="nothing to sample"):
        METHOD.analyse(Exemplar(unit(blobs(64, 64)), hole_at(kept)), METHOD.params())


def test_no_window_spans_two_pictures():
    pixels, parts = unit(blobs(30, 60)), (Region(0, 0, 30, 30), Region(0, 30, 30, 60))
    analysis = METHOD.analyse(Exemplar(pixels, parts=parts), METHOD.params())
    columns = set((sources(synthesizer(METHOD, pixels, 64, 64, analysis=analysis)) % 60).ravel().tolist())
    assert min(columns) < 30 < max(columns)
    assert columns.isdisjoint(range(26, 34))
