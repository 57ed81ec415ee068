"""Each kernel of the fault and of stutter against plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.scores import creases, nearest, places, stutter
from texloom.algorithms.scores.overview import Overview
from texloom.algorithms.scores.palette import Palette
from texloom.algorithms.scores.places import MARGIN, TRAITS


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def random_bytes(count, seed):
    return np.random.default_rng(seed).integers(-127, 128, (count, 4 * TRAITS)).astype(np.int8)


def distances(ones, others):
    return np.square(ones[:, None].astype(int) - others).sum(2)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("shrink", [1, 2])
def test_an_overview_is_the_planes_shrunk_and_surrounded(channels, planar, shrink):
    pixels = np.random.default_rng(1).integers(256, size=(channels, 21, 91), dtype=np.uint8).transpose(1, 2, 0)
    palette = Palette.of(pixels, np.ones((21, 91), bool))
    found = Overview.of(pixels if planar else pixels.copy(), Region(0, 0, 21, 91), palette, shrink, (True, False))
    weights, start, *_ = palette.projection(pixels)
    height, width = 21 // shrink, 91 // shrink
    planes = (pixels @ weights.T + start)[: height * shrink, : width * shrink, : 1 + (channels > 1)]
    expected = planes.reshape(height, shrink, width, shrink, -1).mean((1, 3)).transpose(2, 0, 1)
    expected = np.pad(expected, ((0, 0), (MARGIN, MARGIN), (0, 0)), "wrap")
    expected = np.pad(expected, ((0, 0), (0, 0), (MARGIN, MARGIN)), constant_values=np.nan)
    np.testing.assert_allclose(found.planes, expected, atol=1e-5)


def test_edges():
    plane = normal(24, 31)
    for found, (down, across) in zip(places._edges(plane), places._ALONG, strict=True):
        slope = np.roll(plane, (across, -down), (0, 1)) - np.roll(plane, (-across, down), (0, 1))
        smooth = 2 * slope + np.roll(slope, (down, across), (0, 1)) + np.roll(slope, (-down, -across), (0, 1))
        np.testing.assert_allclose(found, np.abs(smooth / 4)[2:22, 2:28].reshape(10, 2, 13, 2).mean((1, 3)), rtol=1e-5)


@pytest.mark.parametrize("has_tint", [False, True])
def test_cells(has_tint):
    edges, tones, sharp = np.abs(normal(8, 9, 14)), normal(1 + has_tint, 9, 14, seed=1), np.abs(normal(7, 12, seed=2))
    edges[5, 4, 4] = np.nan
    roots = np.sqrt(edges + 0.1)
    ends = [
        np.abs(np.roll(root, along, (0, 1)) - np.roll(root, -along, (0, 1)))
        for root, along in zip(roots[:6], np.tile(places._ALONG, (2, 1)), strict=False)
    ]
    slopes = np.sqrt(sum(np.abs(np.roll(tones, 1, axis) - np.roll(tones, -1, axis)) for axis in (1, 2)) + 0.1)
    expected = np.array([*roots, *ends, *slopes])[:, 1:-1, 1:-1]
    expected = np.array([*expected, *([] if has_tint else [np.sqrt(sharp + 0.1)]), np.ones((7, 12))])
    found = places._cells(edges[4:], edges[:4], tones, sharp[:0] if has_tint else sharp, np.float32(0.1))
    np.testing.assert_allclose(found, np.where(np.isnan(expected).any(0), 0, expected), atol=1e-5)


@pytest.mark.parametrize("step", [1, 2])
def test_pooling(step):
    cells = normal(3, 20, 25)
    expected = ndimage.correlate(cells, np.outer(places._TAPS, places._TAPS)[None])[:, 4:-4:step, 4:-4:step]
    np.testing.assert_allclose(places._pooled(cells, step), expected, atol=1e-6)


def test_whitening():
    values, mean, matrix = normal(TRAITS, 5, 19), normal(TRAITS, seed=1), 15 * normal(TRAITS, TRAITS, seed=2)
    expected = ((values.transpose(1, 2, 0) - mean) @ matrix.T).clip(-127, 127)
    np.testing.assert_allclose(places._whitened(values, mean, matrix), expected, atol=0.501)


def test_creases():
    plane = normal(19, 27)
    expected = np.abs(ndimage.laplace(plane))[1:17, 1:25].reshape(4, 4, 6, 4).max((1, 3))
    np.testing.assert_allclose(creases.sharpest(plane), expected, rtol=1e-5)
    assert (creases.sharpest(plane * np.nan) == -1).all()


def test_the_farthest_places_are_exact():
    random, bank, rows = np.random.default_rng(2), random_bytes(300, 0), random_bytes(12 * 17, 1)
    scales, weights = random.choice(np.float32([0, 0.95, 1]), (12, 17)), random.uniform(0.9, 1, 300).astype(np.float32)
    worst, links = np.zeros(6, np.float32), random.integers(300, size=(300, 6), dtype=np.int32)
    expected = (distances(rows, bank) * weights).min(1) * scales.ravel()
    assert nearest.farthest(rows, scales, bank, weights, links, worst) == expected.argmax()
    np.testing.assert_allclose(worst, np.sort(expected)[-6:], rtol=1e-6)
    assert nearest.farthest(rows, scales, bank, weights, links, np.full(6, np.inf, np.float32)) == -1


def test_distances_within_a_bank():
    bank, links = random_bytes(200, 0), np.random.default_rng(1).integers(200, size=(200, 6), dtype=np.int32)
    between, (part, y, x) = distances(bank, bank), np.indices((2, 10, 10)).reshape(3, -1)
    linked = np.take_along_axis(between, links[:, :4], 1)
    np.testing.assert_array_equal(nearest.farthest_neighbour(bank, links), linked.max(1))
    np.testing.assert_array_equal(nearest.squared_lengths(bank), np.square(bank, dtype=int).sum(1))
    gaps = np.abs([y[:, None] - y, x[:, None] - x])
    is_elsewhere = (np.minimum(gaps, 10 - gaps).max(0) > 3) | (part[:, None] != part)
    found = nearest.nearest_elsewhere(bank, np.stack(np.broadcast_arrays(y, x, 10, 10, part), 1), 50, 3)
    np.testing.assert_array_equal(found, np.where(is_elsewhere, between, np.inf).min(1)[:50])


def test_conspicuity():
    descriptors = random_bytes(6 * 9, 0).reshape(6, 9, -1)
    left = descriptors.reshape(6, 9, 2, 2, TRAITS)[:, :, :, 0].sum(2, dtype=int)
    expected = np.square(sum((left[:-2] + left[2:])[:, k : k + 6] for k in range(4))).sum(2)
    np.testing.assert_array_equal(stutter._conspicuity(descriptors, np.ones((6, 9), bool))[1:-1, 1:-2], expected)


def test_likeness():
    plane = normal(160, 160)
    plane[70:120, 80:130] += 2 * plane[20:70, 20:70]
    detail = plane[:-2, :-2] + plane[2:, 2:] - plane[:-2, 2:] - plane[2:, :-2]

    def patch(y, x):
        whole = detail[MARGIN + y - 13 :, MARGIN + x - 13 :][:24, :24]
        return np.concatenate([whole[::4, ::2], whole[2::4, 1::2]])

    ours, theirs = patch(8, 8), [patch(56 + y - 6, 72 + x - 6) for y, x in np.ndindex(13, 13)]
    expected = max(2 * (ours * other).sum() / (ours**2 + other**2).sum() for other in theirs)
    assert expected > 0.6 and stutter._likeness(plane, 8, 8, 56, 72) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("wraps", "expected"), [(False, 1 - 25 / 64), (True, 2 - 25 / 64 - 16 / 64)])
def test_copies_count_by_their_distance_and_lookalikes_do_not(wraps, expected):
    rows, plane = random_bytes(20 * 20, 0), normal(160 + 2 * MARGIN, 160 + 2 * MARGIN)

    def around(y, x):
        return np.s_[MARGIN + 8 * y - 14 : MARGIN + 8 * y + 14, MARGIN + 8 * x - 14 : MARGIN + 8 * x + 14]

    for y, x in ((6, 5), (2, 18), (15, 10)):
        rows[20 * y + x], plane[around(y, x)] = rows[42], plane[around(2, 2)]
    rows[20 * 2 + 7] = rows[42]
    assert stutter._copies(rows, np.ones((20, 20), bool), plane, 42, 8.0, wraps, wraps) == pytest.approx(expected)
