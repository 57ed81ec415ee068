"""Each kernel against plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.scores import novelty, palette, responses, seam
from texloom.algorithms.scores.responses import GRADES

LEVEL = np.random.default_rng(0).normal(size=(3, 29, 38)).astype(np.float32)
PLANE = LEVEL[0]


def plain_responses():
    def at(y, x, plane=0):
        return LEVEL[plane, 2 + y : 27 + y, 2 + x : 36 + x]

    def around(plane):
        return (at(-1, 0, plane) + at(1, 0, plane) + at(0, -1, plane) + at(0, 1, plane)) / 4

    centre, corners = at(0, 0), (at(-2, -2) + at(-2, 2) + at(2, -2) + at(2, 2)) / 4
    main = centre, at(0, 1) - centre, at(1, 0) - centre, centre - around(0), around(0) - corners
    return np.array([*main, at(0, 0, 1), at(0, 0, 2), at(0, 0, 1) - around(1)])


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("planar", [False, True])
def test_projection(channels, planar):
    random = np.random.default_rng(1)
    pixels = random.integers(256, size=(channels, 9, 41), dtype=np.uint8).transpose(1, 2, 0)
    weights, start = random.random((3, channels), np.float32), random.random(3, np.float32)
    planes = palette.Projection(weights, start, None, None).planes(pixels if planar else pixels.copy())
    expected = (pixels @ weights.T + start).transpose(2, 0, 1)
    np.testing.assert_allclose(planes.main, expected[0], rtol=1e-5)
    np.testing.assert_allclose(planes.tints, expected[1:, ::2, ::2], rtol=1e-5)


def test_halving():
    taps = np.array([1, 4, 6, 4, 1]) / 16
    expected = ndimage.correlate(LEVEL, np.outer(taps, taps)[None])[:, 2:-2:2, 2:-2:2]
    np.testing.assert_allclose(responses.halved(LEVEL), expected, atol=1e-6)


def test_sizes_and_grades_of_responses():
    values, scales = plain_responses(), np.linspace(0.5, 2, 8, dtype=np.float32)
    sums, counts = responses.mean_sizes(LEVEL)
    np.testing.assert_allclose(sums / counts, np.abs(values).mean((1, 2)), rtol=1e-5)
    expected = np.floor(GRADES / 2 * (1 + values / (np.abs(values) + scales[:, None, None])))
    assert (responses.grade(LEVEL, scales) == expected).mean() > 0.998


def test_pairs_are_counted_without_the_masked_ones():
    level = LEVEL.copy()
    level[:, 10:14, 10:14] = np.nan
    grades = responses.grade(level, np.ones(8, np.float32))
    ones, others = grades[1, :-3, 5:].astype(int), grades[4, 3:, :-5]
    known = (ones < GRADES) & (others < GRADES)
    counts = responses.count_pairs(grades, np.array([(1, 4, 3, -5)]), 1)[0]
    assert not known.all()
    np.testing.assert_array_equal(counts, np.bincount((ones * GRADES + others)[known], minlength=GRADES**2))


def test_bands():
    expected = PLANE[:28, 3:35].reshape(7, 4, 8, 4).mean((1, 3))
    np.testing.assert_allclose(seam._bands(PLANE, 3), expected, atol=1e-6)


@pytest.mark.parametrize(("across", "along"), [(1, 0), (9, 4), (9, -4)])
def test_mismatches(across, along):
    length = len(PLANE) - abs(along)
    ones, others = PLANE[max(0, -along) :][:length, :-across], PLANE[max(0, along) :][:length, across:]
    ahead = np.minimum(np.arange(length) + 4, length - 1)
    one, other = ones[ahead] - ones, others[ahead] - others
    expected = np.abs([ones - others, one - other, np.abs(one) + np.abs(other)]).mean(1)
    np.testing.assert_allclose(seam._mismatches(PLANE, across, along), expected, rtol=1e-5)


def test_landmarks_are_the_peaks_and_move_with_the_picture():
    diamond = ndimage.iterate_structure(ndimage.generate_binary_structure(2, 1), 2)
    y, x = np.nonzero((ndimage.maximum_filter(PLANE, footprint=diamond) == PLANE)[4:-4, 4:-4])
    found = novelty._landmarks(PLANE, 0, False)
    np.testing.assert_array_equal(found[:, 1], (y + 4) * novelty._ROW + x + 4)
    moved = novelty._landmarks(PLANE[3:, 2:].copy(), 3 * novelty._ROW + 2, True)
    assert set() < set(map(tuple, moved)) < set(map(tuple, found))


def test_matching_share():
    plane = np.roll(PLANE, (-3, -5), (0, 1)) + np.float32(7)
    assert novelty._matching_share(plane, PLANE, 0, 0, 29, 38, 3, 5) == 1
    assert novelty._matching_share(plane, PLANE, 0, 0, 29, 38, 3, 6) < 0.05
