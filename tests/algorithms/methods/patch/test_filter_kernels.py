"""The analysis's filters against plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.methods.patch import features, lattice
from texloom.algorithms.methods.patch.periods import box_mean
from texloom.algorithms.methods.patch.splicing.features import _slopes

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("reach", [1, 4, 20])
def test_box_means(reach):
    planes = RNG.random((2, 9, 13))
    expected = ndimage.uniform_filter(planes, 2 * reach + 1, mode="constant", axes=(1, 2))
    np.testing.assert_allclose(box_mean(planes, reach), expected, atol=1e-12)


def test_colours_and_their_bytes():
    pixels, transform = RNG.random((5, 37, 4), np.float32), RNG.normal(0, 6000, (5, 3))
    colours = features.colours(pixels, transform)
    expected = np.clip(pixels @ transform[:4] - transform[4], -8000, 8000).astype(np.int16)
    np.testing.assert_array_equal(colours, np.pad(expected, [(0, 0), (0, 0), (0, 1)]))
    mean, factor = RNG.normal(0, 100, 4), RNG.random(4) / 20
    expected = np.clip((colours - mean) * factor + 128.5, 1, 255).astype(np.uint8)
    np.testing.assert_array_equal(features.quantise(colours, np.array([mean, factor])), expected)


@pytest.mark.parametrize("wraps", [(False, True), (True, False)])
@pytest.mark.parametrize(("width", "step"), [(41, 1), (41, 4), (7, 4), (3, 4)])
def test_edges_and_slopes(width, step, wraps):
    image = RNG.integers(-8000, 8001, (6, width, 4), np.int16)
    down, across = (
        np.subtract(*(image.take(features.folded(at + way, len(at), wraps[k]), k) for way in (step, -step)), dtype=int)
        for k, at in enumerate(map(np.arange, image.shape[:2]))
    )
    squares = np.stack([np.square(each[..., :3]).sum(2) for each in (down, across)], 2)
    expected = np.minimum(np.sqrt(squares.sum(2).astype(np.float32)) / 4, 2500).astype(np.int16)
    np.testing.assert_array_equal(features._edges(image.reshape(6, -1), step, wraps), expected)
    colours, edges = (rows.reshape(6, width, -1) for rows in _slopes(image.reshape(6, -1), step, wraps))
    np.testing.assert_array_equal(edges, np.sqrt(squares.astype(np.float32)).astype(np.int16))
    np.testing.assert_array_equal(colours, np.dstack([image[..., 0], (down + across)[..., 0], image[..., 1]]))


@pytest.mark.parametrize("waves", [1, 2])
def test_a_lattices_phases_and_small_systems(waves):
    orders, bend = RNG.integers(-8, 9, (6, waves)), RNG.random((waves, 3, 4))
    np.testing.assert_allclose(lattice._undo(orders, bend), np.exp(-2j * np.pi * np.tensordot(orders, bend, 1)))
    matrices = RNG.random((waves, waves, 3, 4)) + 2 * np.eye(waves)[..., None, None]
    np.testing.assert_allclose((matrices * lattice._solved(matrices, bend)).sum(1), bend)
