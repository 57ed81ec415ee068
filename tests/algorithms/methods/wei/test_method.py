from functools import cache

import numpy as np
import pytest

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Constraints, Exemplar
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.wei import METHOD, WeiParams
from texloom.algorithms.methods.wei.model import function_of, top_level

PIXELS = unit(blobs(64, 64))
PARAMS = WeiParams(codewords=1024, cell=64)


@cache
def model():
    arrays = METHOD.analyse(Exemplar(PIXELS), PARAMS)
    for array in arrays.values():
        array.setflags(write=False)
    return arrays


def made(height, width, wrap_y=True, wrap_x=True, seed=0):
    """With a blank guide: the model alone must do."""
    return Synthesizer(METHOD, PARAMS, model(), np.zeros((1, 1, 3)), Canvas(height, width, wrap_y, wrap_x), seed)


def steps(image, axis):
    """How much each line differs from the one before, as a multiple of the mean."""
    differences = np.abs(image - np.roll(image, 1, axis)).mean(axis=(1 - axis, 2))
    return differences / differences.mean()


def test_the_output_has_the_exemplars_colour_contrast_and_grain():
    output = picture(made(128, 128))
    np.testing.assert_allclose(output.mean(axis=(0, 1)), PIXELS.mean(axis=(0, 1)), atol=0.03)
    assert output.std() == pytest.approx(PIXELS.std(), rel=0.1)
    assert np.diff(output, axis=1).std() == pytest.approx(np.diff(PIXELS, axis=1).std(), rel=0.2)


def test_balance_stops_a_few_codewords_from_taking_over():
    fixed, balanced = (
        np.sort(np.unique(picture(output)[..., 0], return_counts=True)[1])[-10:].sum() / 64**2
        for output in (synthesizer(METHOD, PIXELS, 64, 64, codewords=1024, balance=False), made(64, 64))
    )
    assert 1.5 * balanced < fixed


def test_courses_of_bricks_stay_level():
    pale = picture(synthesizer(METHOD, unit(bricks()), 48, 48, codewords=1024))[..., 2] > 0.5
    assert pale.mean() == pytest.approx((bricks()[..., 2] > 127).mean(), abs=0.05)
    assert (pale & np.roll(pale, 6, axis=1)).sum() > 0.5 * pale.sum()


def test_every_pixel_is_the_weight_of_a_leaf():
    origin, step = model()["scale"]
    weights = {tuple(weight) for weight in function_of(model(), 0, causal=False).weights * step + origin}
    assert {tuple(pixel) for pixel in picture(made(30, 30)).reshape(-1, 3)} <= weights


def test_training_and_synthesis_repeat_and_seeds_differ():
    again = METHOD.analyse(Exemplar(PIXELS), PARAMS)
    assert all(again[name].tobytes() == array.tobytes() for name, array in model().items())
    first, same, other = (picture(made(40, 40, seed=seed)) for seed in (2**63 - 1, 2**63 - 1, 1))
    assert first.tobytes() == same.tobytes()
    assert np.abs(first - other).mean() > 0.1


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("side", "joins"), [(49, [0]), (64, [0]), (127, [0, 63])])
def test_neither_the_wrap_nor_a_cell_border_shows(axis, side, joins):
    shape = (side, 500) if axis == 0 else (500, side)
    assert steps(picture(made(*shape)), axis)[joins].max() < 1.25


def test_an_axis_without_wrap_does_not_close():
    output = picture(made(60, 60, wrap_y=False))
    assert steps(output, 0)[0] > 1.8 > steps(output, 1)[0]


@pytest.mark.parametrize("shape", [(1, 1), (1, 67), (2, 3), (71, 5)])
@pytest.mark.parametrize("wrap", [True, False])
def test_any_size(shape, wrap):
    output = picture(made(*shape, wrap, wrap))
    assert (output.shape, output.dtype) == ((*shape, 3), np.float32)
    assert PIXELS.min() - 1e-3 <= output.min() <= output.max() <= PIXELS.max() + 1e-3


def test_a_window_equals_that_part_of_the_whole():
    window = Region(50, 100, 90, 140)
    assert picture(made(150, 200), window).tobytes() == picture(made(150, 200))[window.slices].tobytes()


def test_known_pixels_come_back_and_the_rest_have_no_influence():
    canvas, known = Canvas(64, 64, False, False), np.indices((64, 64))[1] > 40
    first, second = (
        METHOD.synthesize(model(), PARAMS, canvas, canvas.region, 0, Constraints(pixels, known)).pixels
        for pixels in (PIXELS, np.where(known[..., None], PIXELS, np.float32("nan")))
    )
    np.testing.assert_array_equal(first[known], PIXELS[known])
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_flat_and_two_colour_exemplars(channels):
    flat = np.full((16, 19, channels), 0.25, np.float32)
    np.testing.assert_allclose(picture(synthesizer(METHOD, flat, 70, 9, cell=32)), 0.25, atol=1e-6)
    two = np.repeat(unit(blobs(32, 32))[..., :1] > 0.5, channels, axis=2).astype(np.float32)
    assert picture(synthesizer(METHOD, two, 64, 64)).std() == pytest.approx(two.std(), rel=0.1)


@pytest.mark.parametrize(("shape", "top"), [((16, 16), 0), ((51, 64), 2), ((16, 4096), 0)])
def test_the_exemplar_limits_the_levels(shape, top):
    assert top_level(METHOD.analyse(Exemplar(unit(blobs(*shape))), WeiParams(codewords=8, balance=False))) == top


def test_a_neighbourhood_must_be_odd_and_fit():
    with pytest.raises(RequestError, match="odd side, such as 7"):
        WeiParams(neighborhood=6)
    with pytest.raises(RequestError, match=r"at least 15x15.*40x12"):
        METHOD.check((12, 40, 3), WeiParams(neighborhood=15))
