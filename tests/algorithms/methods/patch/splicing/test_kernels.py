import numpy as np
import pytest
from scipy import ndimage

from support.textures import blobs, discs, planks, unit
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.arrays import from_arrays
from texloom.algorithms.methods.patch.levels import frozen
from texloom.algorithms.methods.patch.splicing.features import UNUSABLE
from texloom.algorithms.methods.patch.splicing.lanes import BLOCK, add_differences, compare, store
from texloom.algorithms.methods.patch.splicing.objects import OBJECT
from texloom.algorithms.methods.patch.splicing.rarity import RAREST, _nearest
from texloom.algorithms.methods.patch.splicing.rounds import plain_terms
from texloom.algorithms.methods.patch.splicing.window import WORST, Window, assess, both_costs


def features_of(image, mask=None):
    return from_arrays(METHOD.analyse(Exemplar(unit(image), mask), METHOD.params())).features


def bytes_at(features, y, x):
    corner = features.addresses.shape[2] // 3
    words = features.values[features.addresses[0, 0, corner + y] + features.addresses[0, 1, corner + x]]
    return np.ascontiguousarray(words[..., None]).view(np.uint8).astype(int)


def plain_cost(first, second, way):
    squares, common = np.square(first - second), np.minimum(first, second)
    along = way * (common[3] - common[4]) / 3
    x = (squares[:2].sum() + squares[2:].sum() / max(along, 1)) * max(-along / 4, 1) / 256
    return min(0.08 + x**2 + 0.01 * x**8, WORST) + 0.08 * (first[7] + second[7])


@kernel
def run_lanes(values, rows, columns, shown, costs, sums, planes, steps, wanted):
    level, upright = both_costs(compare(values, rows, 0, columns, 0, shown), shown, 0.25)
    store(costs, 0, level)
    store(costs, 1, upright)
    add_differences((sums, 0, planes, 3, steps, wanted, len(steps)))


def test_vector_code_equals_plain_arithmetic():
    rng = np.random.default_rng(0)
    table = np.column_stack([rng.integers(120, 150, (20, 7)), rng.integers(0, 4, 20)])
    values, (rows, columns) = table.astype(np.uint8).view(np.uint64)[:, 0], rng.integers(0, 9, (2, 1, 8))
    planes, wanted = rng.integers(0, 256, 200, np.uint8), rng.integers(0, 256, 40, np.uint8)
    costs, sums, steps = np.empty((2, 8), np.float32), np.ones(BLOCK, np.uint16), rng.integers(0, 150, 40)
    run_lanes(np.ascontiguousarray(values), rows, columns, values[19], costs, sums, planes, steps, wanted)
    expected = [[plain_cost(table[at], table[19], way) for at in (rows + columns)[0]] for way in (1, -1)]
    np.testing.assert_allclose(costs, expected, rtol=1e-4)
    np.testing.assert_array_equal(
        sums, 1 + np.abs(planes[3 + steps + np.arange(BLOCK)[:, None]] - wanted.astype(int)).sum(1)
    )


def test_a_window_costs_only_where_its_nodes_disagree():
    features, at = features_of(planks()), 4 * np.arange(13)
    sources = (at[:, None] + 20 << 32) + at + 240  # which runs on across the exemplar's wrap
    sources[6:] += 9 << 32
    window = Window(
        sources,
        np.ones((13, 13), np.float32),
        at << 32,
        at,
        np.empty((12, 12), np.uint64),
        np.zeros((12, 12), np.float32),
        frozen(np.zeros((0, 0), np.float32)),
        frozen(np.zeros((0, 0), np.uint64)),
        WORST,
        plain_terms(features),
    )
    total = assess(window, features, 0, 0, 12, 12)
    upper, lower = (bytes_at(features, np.array(y), at[:-1] + 242) for y in (42, 51))
    expected = np.zeros((12, 12))
    expected[5] = [plain_cost(*pair, 1) for pair in zip(upper, lower, strict=True)]
    np.testing.assert_allclose(window.joins, expected, rtol=1e-4)
    assert total == pytest.approx(expected.sum(), rel=1e-4)


def test_the_nearest_patch_elsewhere_equals_a_plain_search():
    coarse = np.random.default_rng(0).integers(0, 256, (8, 14, BLOCK + 4), np.uint8)
    coarse[7] = 0
    coarse[7, 2, 2] = UNUSABLE
    patches = np.lib.stride_tricks.sliding_window_view(coarse[:7, 1:13, 1:14].astype(int), (3, 3), (1, 2))
    patches, places = patches.transpose(1, 2, 0, 3, 4).reshape(110, -1), np.array(list(np.ndindex(10, 11)))
    distances = np.abs(patches[:, None] - patches).sum(2)
    distances[np.abs(places[:, None] - places).max(2) <= 4] = 1 << 20
    expected = distances.min(1).reshape(10, 11)
    expected[:2, :2] = -1
    np.testing.assert_array_equal(_nearest(coarse, 2, 10, 11, (False, False)), expected)


def test_discs_are_objects_and_neither_lines_nor_blobs_are():
    y, x = np.indices((256, 256))
    is_object, is_disc = bytes_at(features_of(discs()), y, x)[..., 7] >= OBJECT, discs()[..., 0] > 140
    assert is_object[is_disc].mean() > 0.9
    assert not is_object[ndimage.maximum_filter(is_disc, 15, mode="wrap") == 0].any()
    assert features_of(planks()).objects == features_of(blobs(256, 256)).objects == 0


def test_a_lone_mark_is_rare():
    image = planks()
    image[110:122, 100:130] //= 3
    rarity = bytes_at(features_of(image), *np.indices((256, 256)))[..., 7] & RAREST
    assert rarity[110:122, 100:130].mean() > 8 > 8 * rarity[150:].mean()


def test_what_is_masked_or_beyond_a_photograph_is_unusable():
    mask = np.ones((64, 64), bool)
    mask[30:34, 20:40] = False
    unusable = bytes_at(features_of(blobs(64, 64), mask), *(np.indices((70, 70)) - 3))[..., 7] == UNUSABLE
    np.testing.assert_array_equal(unusable, ndimage.maximum_filter(~np.pad(mask, 3), 6, mode="nearest"))
