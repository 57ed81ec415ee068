import numpy as np
import pytest

from support.textures import blobs, bricks, unit
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.efros_leung import METHOD
from texloom.algorithms.methods.efros_leung.backtracking import ALLOWANCE, MOST_ERASURES
from texloom.algorithms.methods.efros_leung.method import grown_sheet
from texloom.algorithms.methods.efros_leung.sample import Sample


def grown(pixels, side, *, wrap=True, seed=0, usual=None, **settings):
    params = METHOD.params(**settings)
    analysis = METHOD.analyse(Exemplar(pixels), params)
    usual = int(analysis["usual_error"][0]) if usual is None else usual
    return grown_sheet(Sample.of(analysis), usual, params, Canvas(side, side, wrap, wrap), seed)


def test_growth_is_in_layers_around_a_3x3_block_of_the_exemplar():
    sheet = grown(unit(blobs()), 21, wrap=False)
    y, x = np.indices((21, 21)) - 10
    assert np.array_equal(sheet.layers.reshape(21, 21), np.maximum(np.maximum(abs(y), abs(x)) - 1, 0))
    seed = sheet.sources.reshape(21, 21)[9:12, 9:12]
    assert np.array_equal(seed - seed[0, 0], np.add.outer(np.arange(3) * (48 + 10), np.arange(3)))


def test_backtracking_is_bounded_when_everything_is_a_misfit():
    erasures = grown(unit(blobs(24, 24)), 64, usual=0).erasures
    assert 0 < erasures.max() <= MOST_ERASURES
    assert ALLOWANCE / 2 < erasures.mean() < 2 * ALLOWANCE + 0.1


def test_nothing_is_erased_when_backtracking_is_off():
    assert not grown(unit(blobs(24, 24)), 48, usual=0, backtrack=False).erasures.any()


def test_backtracking_curbs_stutter_on_a_smooth_spot():
    image = blobs()[..., :1].astype(int)
    image[14:34, 14:34] = 128 + (image[14:34, 14:34] - 128) // 10

    def stutter(backtrack):
        """The share of pixels whose source is copied again within four pixels."""
        sheets = [grown(unit(image), 96, seed=seed, window=7, backtrack=backtrack) for seed in range(3)]
        sources = np.array([sheet.sources.reshape(96, 96) for sheet in sheets])
        shifts = [(down, across) for down in range(5) for across in range(-4, 5) if (down, across) > (0, 0)]
        return np.any([sources == np.roll(sources, shift, (1, 2)) for shift in shifts], axis=0).mean()

    assert stutter(True) < 2 / 3 * stutter(False)


@pytest.mark.parametrize("seed", [0, 1])
def test_misfits_are_erased_where_courses_meet_out_of_step(seed):
    pixels = unit(bricks(48, 48, course=6))
    assert grown(pixels, 63, seed=seed).erasures.sum() > 2 * grown(pixels, 63, seed=seed, usual=2**40).erasures.sum()


@pytest.mark.parametrize("backtrack", [False, True])
def test_backtracking_bends_the_line_where_growth_meets_across_the_wrap(backtrack):
    layers = grown(unit(blobs(24, 24)), 128, window=3, backtrack=backtrack).layers.reshape(128, 128)
    [rows, columns] = np.nonzero(layers == 0)
    around_the_seed = np.roll(layers, (32 - rows[4], -columns[4]), (0, 1))[:64]
    assert (np.ptp(around_the_seed.argmax(axis=1)) > 4) == backtrack
