"""Drawn patterns, and lines that lie on the border, raise no false alarm."""

import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.scores import describe, score

PATTERNS = {
    "checkerboard": lambda y, x, cell: (y // cell + x // cell) % 2,
    "stripes": lambda y, x, cell: x // cell % 2,
    "grid": lambda y, x, cell: (y % (2 * cell) < 2) | (x % (2 * cell) < 2),
    "dots": lambda y, x, cell: np.hypot(y % (2 * cell) - cell, x % (2 * cell) - cell) < 0.6 * cell,
}


def drawn(pattern, cell, side=256):
    is_light = PATTERNS[pattern](*np.indices((side, side)), cell)
    return np.where(is_light[..., None], (230, 220, 200), (30, 40, 60)).astype(np.uint8)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("cell", [1, 4, 16, 32])
def test_a_pattern_is_like_itself_however_it_is_shifted(pattern, cell):
    exemplar = drawn(pattern, cell)
    reference, tiled = describe(exemplar), np.tile(exemplar, (2, 2, 1))
    for output in (exemplar, np.roll(tiled, (5, 11), (0, 1)), np.roll(tiled, (4, 4), (0, 1))):
        scores = score(reference, output)
        assert scores["similarity"] > 0.9 and scores["seam"] == 0 and scores["fault"] < 0.3


def test_but_not_like_another():
    reference = describe(drawn("checkerboard", 16))
    blurred = ndimage.gaussian_filter(drawn("checkerboard", 16), (1.5, 1.5, 0))
    for other in (drawn("checkerboard", 4), drawn("stripes", 16), drawn("dots", 16), blurred):
        assert score(reference, other)["similarity"] < 0.6


def tiles(seed):
    """Grout runs along the border, and next again further off than the seam looks."""
    grain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(512, 512)), 1.5, mode="wrap")
    y, x = np.indices(grain.shape)
    return (np.where((y % 256 < 5) | (x % 256 < 5), 60, 180) + 40 * grain).astype(np.uint8)


@pytest.mark.parametrize("shift", [0, -5, -256])
def test_grout_on_the_border_is_no_seam_but_a_cut_is(shift):
    reference, output = describe(tiles(0)), np.roll(tiles(1), shift, 0)
    assert score(reference, output)["seam"] < 0.05
    assert score(reference, tiles(1)[40:440])["seam"] > 0.2
