"""Training and the scan against plain NumPy."""

import numpy as np
import pytest

from support.textures import blobs
from texloom.algorithms.methods.wei.model import FIRST_NUDGE, OFFSET, fit
from texloom.algorithms.methods.wei.neighborhoods import BRIGHTEST, neighborhood
from texloom.algorithms.methods.wei.scan import Sweep, scan
from texloom.algorithms.methods.wei.tsvq import train

PLANES = np.stack([blobs(40, 40, seed) for seed in (0, 1)]).astype(np.float32) * 16


def vector_at(planes, around, y, x):
    plane, down, across = around.taps.T
    return planes[plane, (y + down) % planes.shape[1], (x + across) % planes.shape[2]].ravel()


def examples(around):
    return np.array([vector_at(PLANES, around, y, x) for y, x in np.ndindex(40, 40)]), PLANES[0].reshape(-1, 3)


def descend(function, vector):
    """The leaf reached, and the number of nodes on the way."""
    node = depth = 0
    while node >= 0:
        side = int(function.normals[node, : len(vector)].astype(np.int64) @ vector > function.nodes[node, OFFSET])
        function.nodes[node, OFFSET] += function.nodes[node, FIRST_NUDGE + side]
        node, depth = function.nodes[node, side], depth + 1
    return ~node, depth


def test_the_default_neighbourhood_is_the_papers():
    taps = neighborhood(7, 0, 1, causal=True).taps
    own = taps[taps[:, 0] == 0]
    assert (len(own), len(taps) - len(own)) == (24, 9)
    assert all((dy, dx) < (0, 0) for _, dy, dx in own)
    assert len(neighborhood(7, 1, 1, causal=False).taps) == 49


def test_separate_clusters_become_the_leaves():
    random = np.random.default_rng(0)
    cluster = random.integers(6, size=600)
    tree = train((random.normal(size=(6, 10))[cluster] * 50 + random.normal(size=(600, 10))).astype(np.float32), 6)
    assert len(set(zip(cluster, tree.leaf_of, strict=True))) == len(set(tree.leaf_of)) == 6


@pytest.mark.parametrize("distinct", [1, 3])
def test_there_are_no_more_leaves_than_distinct_vectors(distinct):
    vectors = (np.arange(90)[:, None] % distinct * np.ones(4) / 7).astype(np.float32)
    assert len(set(train(vectors, 50).leaf_of)) == distinct


def test_a_basis_function_holds_the_mean_variance_and_value_of_the_vectors_that_reach_it():
    around = neighborhood(5, 0, 1, causal=True)
    vectors, values = examples(around)
    function = fit(vectors, values, around, 32, balance=False)
    leaves = np.array([descend(function, vector)[0] for vector in vectors])
    assert len(function.weights) == 32
    for leaf in range(32):
        np.testing.assert_allclose(function.means[leaf], vectors[leaves == leaf].mean(axis=0), rtol=2e-3)
        np.testing.assert_allclose(function.deviations[leaf], vectors[leaves == leaf].std(axis=0), rtol=2e-3)
        np.testing.assert_allclose(function.weights[leaf], values[leaves == leaf].mean(axis=0), rtol=1e-5)


@pytest.mark.parametrize("codewords", [16, 128, 1024])
def test_the_search_visits_about_log_k_nodes(codewords):
    around = neighborhood(5, 0, 1, causal=True)
    vectors, values = examples(around)
    function = fit(vectors, values, around, codewords, balance=False)
    assert np.mean([descend(function, vector)[1] for vector in vectors[::5]]) < 1.25 * np.log2(codewords)


def test_no_sum_can_overflow_in_the_largest_neighbourhood():
    around = neighborhood(15, 0, 1, causal=False)
    function = fit(*examples(around), around, 8, balance=True)
    assert np.abs(function.normals.astype(np.int64)).sum(axis=1).max() * BRIGHTEST < 2**31


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize("shape", [(9, 14), (1, 2)])
def test_the_scan_gives_each_pixel_its_leafs_weight(causal, shape):
    around, random = neighborhood(5, 0, 1, causal=causal), np.random.default_rng(0)
    function = fit(*examples(around), around, 64, balance=True)
    reference = function._replace(nodes=function.nodes.copy())
    image, parent = (plane[: shape[0], : shape[1]].copy() for plane in PLANES)
    planes, rows = np.stack([image, parent]), np.arange(-2, shape[0]) % shape[0]
    sweep = Sweep(rows, random.integers(shape[1], size=len(rows)), random.random((len(rows), shape[1])) < 0.8)
    scan(image, parent, sweep, function, around)
    for y, start, free in zip(*sweep, strict=True):
        for x in np.roll(np.arange(shape[1]), -start):
            if free[x]:
                planes[0, y, x] = reference.weights[
                    descend(reference, np.floor(vector_at(planes, around, y, x) + 0.5))[0]
                ]
    np.testing.assert_array_equal(image, planes[0])
    np.testing.assert_array_equal(function.nodes, reference.nodes)
