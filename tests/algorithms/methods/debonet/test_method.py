from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom import score
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.methods.debonet import METHOD, DeBonetParams
from texloom.algorithms.methods.debonet.analysis import analyse

ODD = analyse(unit(blobs(37, 50)))


def tiled(pixels, height, width):
    return pixels[np.ix_(np.arange(height) % pixels.shape[0], np.arange(width) % pixels.shape[1])]


@pytest.mark.parametrize("shape", [(32, 32), (17, 45), (70, 16)])
@pytest.mark.parametrize("wrap", [True, False])
def test_threshold_zero_gives_the_exemplar_tiled(shape, wrap):
    pixels = unit(bricks(*shape))
    output = picture(synthesizer(METHOD, pixels, 101, 96, alpha=0, wrap=wrap))
    np.testing.assert_allclose(output, tiled(pixels, 101, 96), atol=1e-6)


@pytest.mark.parametrize("beta", [0, 1])
def test_visual_difference_rises_with_the_threshold(beta):
    pixels = unit(blobs(64, 64))
    outputs = [
        picture(synthesizer(METHOD, pixels, 256, 256, alpha=alpha, beta=beta)) for alpha in (0, 0.05, 0.15, 0.3, 2)
    ]
    likeness = [np.corrcoef(output.ravel(), tiled(pixels, 256, 256).ravel())[0, 1] for output in outputs]
    assert all(before > after for before, after in pairwise(likeness))
    assert likeness[-1] < 0.3


def test_the_default_keeps_colour_contrast_and_grain():
    pixels = unit(bricks())
    output = picture(synthesizer(METHOD, pixels, 192, 192))
    np.testing.assert_allclose(output.mean(axis=(0, 1)), pixels.mean(axis=(0, 1)), atol=0.02)
    np.testing.assert_allclose(output.std(axis=(0, 1)), pixels.std(axis=(0, 1)), rtol=0.15)
    assert np.diff(output, axis=0).std() == pytest.approx(np.diff(pixels, axis=0).std(), rel=0.15)


def test_contrast_does_not_change_the_choices():
    pixels = unit(blobs(32, 32))
    faint, strong = (picture(synthesizer(METHOD, pixels * gain, 64, 64)) for gain in (1 / 16, 1))
    np.testing.assert_allclose(faint * 16, strong, atol=1e-5)


@st.composite
def spans(draw):
    length = draw(st.integers(1, 160))
    start = draw(st.integers(0, length - 1))
    return length, start, draw(st.integers(start + 1, length)), draw(st.booleans())


@settings(derandomize=True, deadline=None, max_examples=80)
@given(spans(), spans(), st.sampled_from([0, 0.25, 4]), st.integers(0, 2**63 - 1))
def test_any_window_equals_that_part_of_the_whole(down, across, alpha, seed):
    (height, top, bottom, wrap_y), (width, left, right, wrap_x) = down, across
    canvas, window = Canvas(height, width, wrap_y, wrap_x), Region(top, left, bottom, right)
    whole, part = (
        METHOD.synthesize(ODD, DeBonetParams(alpha), canvas, region, seed).pixels for region in (canvas.region, window)
    )
    assert whole.shape == (height, width, 3)
    assert part.tobytes() == whole[window.slices].tobytes()


def test_a_window_needs_no_work_in_proportion_to_the_canvas():
    side = 10**12 + 39
    corner = Region(side - 20, side - 20, side, side)
    assert METHOD.synthesize(ODD, DeBonetParams(), Canvas(side, side), corner, 0).pixels.std() > 0.05


@pytest.mark.parametrize("side", [23, 48, 49, 97, 131])
@pytest.mark.parametrize("turned", [False, True])
def test_the_wrap_is_no_seam_at_any_size(side, turned):
    pixels, shape = unit(blobs()), (400, side) if turned else (side, 400)
    assert score(pixels, picture(synthesizer(METHOD, pixels, *shape)))["seam"] < 0.1


@pytest.mark.parametrize("side", [48, 49, 97, 131])
def test_edges_of_the_exemplar_that_clash_are_blended(side):
    ramp = unit(blobs()) / 4 + np.linspace(0, 0.7, 48, dtype=np.float32)[:, None, None]
    output = picture(synthesizer(METHOD, ramp, side, 400))
    assert np.abs(output - np.roll(output, 1, axis=0)).mean(axis=(1, 2)).max() < 0.7 / 5


def test_the_edges_of_blocks_are_no_rougher_than_their_insides():
    grain = np.random.default_rng(0).random((130, 130, 1), np.float32)
    pixels = sum(grain[y : y + 128, x : x + 128] for y in range(3) for x in range(3)) / 9
    steps = np.abs(np.diff(picture(synthesizer(METHOD, pixels, 256, 256)), axis=1)).mean(axis=(0, 2))
    assert steps[15::16].mean() == pytest.approx(steps.mean(), rel=0.2)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_flat_and_two_colour_exemplars(channels):
    flat = np.full((16, 19, channels), 0.25, np.float32)
    np.testing.assert_allclose(picture(synthesizer(METHOD, flat, 31, 1)), 0.25, atol=1e-6)
    two = np.repeat(unit(blobs())[..., :1] > 0.5, channels, axis=2).astype(np.float32)
    assert picture(synthesizer(METHOD, two, 96, 96)).std() == pytest.approx(two.std(), rel=0.2)


def test_seeds_differ():
    first, second = (picture(synthesizer(METHOD, unit(blobs()), 64, 64, seed=seed)) for seed in (0, 1))
    assert np.abs(first - second).mean() > 0.02
