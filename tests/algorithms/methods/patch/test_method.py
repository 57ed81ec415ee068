import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.parameters import PatchParams


def sources(analysis, canvas, region=None, seed=0, **params):
    return METHOD.synthesize(analysis, PatchParams(**params), canvas, region or canvas.region, seed).sources


def analyse(image, mask=None, parts=(), **params):
    return METHOD.analyse(Exemplar(unit(image), mask, parts), PatchParams(**params))


def main_sources(found):
    index, weight = found.taps()
    return np.take_along_axis(index, weight.argmax(2)[..., None], 2)[..., 0]


@pytest.fixture(scope="module")
def analyses():
    slanted = ndimage.rotate(bricks(160, 160, 9), 10, reshape=False, order=1)[16:-16, 16:-16]
    return [analyse(blobs(128, 140)), analyse(slanted), analyse(blobs(16, 24))]


@st.composite
def spans(draw, length, longest):
    start = draw(st.one_of(st.integers(0, length - 1), st.sampled_from([0, max(length - longest // 2, 0)])))
    return start, draw(st.integers(start + 1, min(length, start + longest)))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(data=st.data(), which=st.integers(0, 2), quality=st.sampled_from(["draft", "normal", "best"]))
def test_a_window_equals_that_part_of_the_whole(analyses, data, which, quality):
    long, short = data.draw(st.integers(1, 1500)), data.draw(st.integers(1, 70))
    height, width = (long, short) if data.draw(st.booleans()) else (short, long)
    canvas, seed = (
        Canvas(height, width, data.draw(st.booleans()), data.draw(st.booleans())),
        data.draw(st.integers(0, 9)),
    )
    (top, bottom), (left, right) = data.draw(spans(height, 90)), data.draw(spans(width, 90))
    window = Region(top, left, bottom, right)
    whole, part = (sources(analyses[which], canvas, region, seed, quality=quality).taps() for region in (None, window))
    for expected, found in zip(whole, part, strict=True):
        np.testing.assert_array_equal(found, expected[window.slices])


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("corner", [0, 777_777, 2**20 - 403])
def test_windows_of_a_huge_canvas_agree_and_stay_small(analyses, wrap, corner):
    canvas, outer = Canvas(2**20 - 3, 2**20, wrap, wrap), Region(0, 0, 400, 400).moved(corner, corner)
    whole = sources(analyses[1], canvas, outer, 2**63 - 1)
    assert whole.solution.field.size <= (4 * 96) ** 2  # the windows of two rounds of splices
    for tile in outer.split(190):
        found = sources(analyses[1], canvas, tile, 2**63 - 1).taps()[0]
        np.testing.assert_array_equal(found, whole.taps()[0][tile.within(outer)])


def test_the_wrap_is_no_more_a_join_than_any_other_line():
    def step_over_the_edge(wrap):
        out = picture(synthesizer(METHOD, unit(blobs(64, 64)), 211, 203, wrap=wrap))
        steps = [np.abs(out - np.roll(out, 1, axis)).mean((1 - axis, 2)) for axis in (0, 1)]
        return max(step[0] / step.mean() for step in steps)

    assert step_over_the_edge(wrap=True) < 1.3
    assert step_over_the_edge(wrap=False) > 2


def test_seeds_differ_everywhere_and_pieces_are_neither_crumbs_nor_the_whole(analyses):
    first, second = (main_sources(sources(analyses[0], Canvas(512, 512), seed=seed)) for seed in (0, 1))
    assert (first == second).mean() < 0.02
    y, x = np.indices(first.shape)
    _, sizes = np.unique(first - 140 * y - x, return_counts=True)
    assert sizes.max() < 0.5 * 128 * 140
    assert sizes[sizes > 24**2].sum() > 0.6 * first.size


def test_colours_keep_their_shares_and_contrast():
    noise = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(128, 128)), 3, mode="wrap")
    spots = noise > np.quantile(noise, 0.8)
    out = picture(synthesizer(METHOD, unit(np.where(spots[..., None], blobs(128, 128) // 2 + 128, 40)), 768, 768))
    assert (out.mean(2) > 0.45).mean() == pytest.approx(0.2, abs=0.03)


def test_more_effort_hides_joins_better(analyses):
    def disagreement(quality):
        index, weight = sources(analyses[0], Canvas(512, 512), quality=quality).taps()
        values, weight = blobs(128, 140).reshape(-1, 3)[index], weight[..., None] / 64
        return (weight * (values - (weight * values).sum(2, keepdims=True)) ** 2).mean()

    assert disagreement("best") < 0.95 * disagreement("normal") < 0.95**2 * disagreement("draft")


def test_feature_size_sets_the_size_of_pieces():
    def joins(size):
        found = sources(analyse(blobs(128, 128), feature_size=size), Canvas(256, 256))
        return (found.taps()[1].max(2) < 64).mean()

    assert joins(8) > 1.3 * joins(24) > 1.3**2 * joins(4096)


def test_a_lone_blemish_does_not_recur():
    image = blobs(128, 128) // 4 + 128
    image[60:65, 70:75] = 0
    copies_if_even = 768**2 / 128**2
    out = sources(analyse(image), Canvas(768, 768)).gather(image)
    assert ndimage.label(out.max(2) < 60)[1] < copies_if_even / 3


@pytest.mark.parametrize("shape", [(16, 16, 1), (16, 4096, 2), (700, 17, 4), (37, 41, 12)])
@pytest.mark.parametrize("size", [(1, 1), (3, 101), (67, 2)])
def test_any_shape_gives_the_exemplars_values(shape, size):
    pixels = np.random.default_rng(0).uniform(0.25, 0.5, shape).astype(np.float32)
    out = picture(synthesizer(METHOD, pixels, *size))
    assert out.shape == (*size, shape[2])
    assert 0.25 <= out.min() <= out.max() <= 0.5


@pytest.mark.filterwarnings("error")
def test_flat_and_two_colour_exemplars():
    assert (picture(synthesizer(METHOD, np.full((32, 32, 3), 0.5, np.float32), 50, 70)) == 0.5).all()
    y, x = np.indices((128, 128))
    out = picture(synthesizer(METHOD, unit((y // 8 + x // 8) % 2 * 255), 256, 320))
    assert set(np.unique(out)) == {0, 1}
    np.testing.assert_array_equal(np.roll(out, 8, 0), 1 - out)
    np.testing.assert_array_equal(np.roll(out, 8, 1), 1 - out)


def test_a_tiny_exemplar_is_refused():
    with pytest.raises(RequestError, match="at least 8x8, not 40x7"):
        analyse(blobs(7, 40))


@pytest.mark.parametrize(
    "pictures",
    [
        (bricks(64, 96, 8), np.rot90(bricks(64, 96, 8)), bricks(64, 64, 8, seed=1)[::-1]),
        (blobs(64, 96) // 2, blobs(96, 64, seed=1), blobs(64, 64, seed=2) // 3 + 160),
    ],
)
def test_every_part_is_used_and_nothing_between_them(pictures):
    parts = Region(0, 0, 64, 96), Region(0, 101, 96, 165), Region(70, 3, 134, 67)
    atlas, owner = np.zeros((140, 170, 3), np.uint8), np.full((140, 170), -1)
    for number, (part, image) in enumerate(zip(parts, pictures, strict=True)):
        atlas[part.slices], owner[part.slices] = image, number
    used = owner.ravel()[sources(analyse(atlas, parts=parts), Canvas(1400, 1400)).taps()[0]]
    assert used.min() == 0
    assert min((used == number).mean() for number in range(3)) > 0.2
    assert np.bincount(used.ravel()) / used.size == pytest.approx([3 / 8, 3 / 8, 1 / 4], abs=0.1)
