"""The search against the paper's pseudo-code."""

import numpy as np
import pytest
from scipy import stats

from support.textures import blobs, unit
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.methods.debonet import DeBonetParams, source_positions
from texloom.algorithms.methods.debonet.analysis import UNIT, analyse, bands_of
from texloom.algorithms.methods.debonet.sampling import MOST_MATCHES, find_matches, prepare


def sampled(analysis, params, height, width, seed=0):
    canvas = Canvas(height, width)
    return source_positions(analysis, params, canvas, canvas.region, seed)


def ancestry(levels, level, y, x):
    """The sources of the ancestors of a sample, by level."""
    return {
        above: (
            int(levels[above].y[y >> (above - level), x >> (above - level)]),
            int(levels[above].x[y >> (above - level), x >> (above - level)]),
        )
        for above in range(level + 1, len(levels))
    }


def brute_force(analysis, params, level, corner, ancestors):
    """Equation 9, by comparing the whole parent structure of every position of the level."""
    shapes = [band.shape[:2] for band in bands_of(analysis)]
    features = np.split(analysis["features"] / UNIT, np.cumsum([h * w for h, w in shapes[1:-1]]))
    y, x = np.indices(shapes[level])
    keep = (y % 2 == corner[0]) & (x % 2 == corner[1])
    for above, threshold in enumerate(params.thresholds(len(shapes) - 1), 1):
        if above > level:
            layer, shift = features[above - 1].reshape(*shapes[above], -1), above - level
            keep &= ((layer[y >> shift, x >> shift] - layer[ancestors[above]]) ** 2 <= threshold).all(axis=2)
    return set(zip(y[keep].tolist(), x[keep].tolist(), strict=True))


def pruned(analysis, params, level, corner, ancestors):
    top = len(bands_of(analysis)) - 1
    search = prepare(analysis, params.thresholds(top))
    lists, count = np.zeros((top + 2, 4 * MOST_MATCHES + 1), np.int32), 1
    for above in range(top, level, -1):
        count = find_matches(*search, above, ancestors[above][0] << 16 | ancestors[above][1], lists, count)
    return {(2 * (at >> 16) + corner[0], 2 * (at & 0xFFFF) + corner[1]) for at in lists[level + 1, :count].tolist()}


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 0), (1.5, 0), (3, 1)])
@pytest.mark.parametrize("width", [32, 64])
def test_pruned_candidates_equal_those_of_brute_force(alpha, beta, width):
    analysis, params = analyse(unit(blobs(32, width))), DeBonetParams(alpha, beta)
    levels, random, most = sampled(analysis, params, 64, 64), np.random.default_rng(0), 0
    for level in list(range(len(levels) - 1)) * 20:
        y, x = random.integers(64 >> level, size=2).tolist()
        question = analysis, params, level, (y % 2, x % 2), ancestry(levels, level, y, x)
        candidates = brute_force(*question)
        assert pruned(*question) == candidates
        assert (levels[level].y[y, x], levels[level].x[y, x]) in candidates
        most = max(most, len(candidates))
    assert most > 2


@pytest.mark.parametrize("level", [0, 1, 2])
def test_every_candidate_is_equally_likely(level):
    analysis, params = analyse(unit(blobs(32, 32))), DeBonetParams(2.0, 0)
    levels, random, ranks = sampled(analysis, params, 256, 256), np.random.default_rng(1), []
    for y, x in random.integers(256 >> level, size=(500, 2)).tolist():
        candidates = sorted(brute_force(analysis, params, level, (y % 2, x % 2), ancestry(levels, level, y, x)))
        rank = candidates.index((levels[level].y[y, x], levels[level].x[y, x]))
        ranks.append((rank + random.random()) / len(candidates))
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


def test_at_threshold_zero_ties_go_to_the_parents_own_source():
    flat = analyse(np.full((16, 16, 1), 0.5, np.float32))
    for level, chosen in enumerate(sampled(flat, DeBonetParams(alpha=0), 32, 48)):
        np.testing.assert_array_equal([chosen.y, chosen.x], np.indices(chosen.y.shape) % (16 >> level))


def test_thinned_lists_still_reach_the_whole_of_a_large_exemplar():
    finest = sampled(analyse(np.zeros((512, 512, 1), np.float32)), DeBonetParams(), 64, 64)[0]
    counts = np.bincount((finest.y // 128 * 4 + finest.x // 128).ravel(), minlength=16)
    assert counts.min() > 0.7 * counts.mean()


def test_the_mirrored_margin_is_hardly_sampled():
    finest = sampled(analyse(unit(blobs(40, 40))), DeBonetParams(10, 0), 120, 120)[0]
    assert np.mean((finest.y >= 40) | (finest.x >= 40)) < 0.05  # of a margin that is 61% of the pyramid
