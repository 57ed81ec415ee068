from itertools import product

import numpy as np
import pytest

from texloom.algorithms.methods.patch.splicing.cut import Tables, best_region
from texloom.algorithms.methods.patch.vectors import LANES


def cut(along, outwards, areas, spine):
    """From (length, depth, LANES) tables."""
    length, depth, _ = along.shape
    flat = (table.reshape(-1, LANES).astype(np.float32) for table in (along, outwards, areas, along))
    spans = np.zeros((length + 1, 2), np.int64)
    lane, first, last, gain = best_region(Tables(*flat), length, depth, spine, spans)
    return lane, first, last, spans[first : last + 1], gain


def half_cost(along, outwards, areas, first, depths):
    """Of one half path that ends on the spine, walked back as the last pass does. Tables are (length, depth)."""
    line, k = first + len(depths) - 1, 0
    total = outwards[line, 0]
    for wanted in [*depths[::-1], 0]:
        while k != wanted:
            k += 1 if wanted > k else -1
            total += outwards[line, k]
        if line >= first:
            total += areas[line, k] + along[line - 1, k]
            line -= 1
    return total


@pytest.mark.parametrize("seed", range(8))
def test_no_region_with_the_same_end_gains_more(seed):
    rng, spine = np.random.default_rng(seed), 3
    along, outwards = rng.uniform(0, 3, (2, 6, 5, LANES))
    areas = rng.uniform(-6, 0, (6, 5, LANES))
    lane, first, last, spans, gain = cut(along, outwards, areas, spine)
    halves = [
        [table[:, part, lane] for table in (along, outwards, areas)]
        for part in (slice(spine - 1, None, -1), slice(spine, None))
    ]
    own = sum(half_cost(*half, first, np.abs(spans[:, k] - spine)) for k, half in enumerate(halves))
    assert gain == pytest.approx(-own, abs=1e-3)
    for start in range(1, last + 1):
        paths = (product(range(half[0].shape[1]), repeat=last + 1 - start) for half in halves)
        best = sum(
            min(half_cost(*half, start, path) for path in every) for half, every in zip(halves, paths, strict=True)
        )
        assert own <= best + 1e-3


def test_the_border_follows_a_cheap_staircase_in_the_lane_that_has_one():
    costs = np.full((20, 16, LANES), 50.0)
    costs[3, 4:12, 5] = costs[3:10, 4, 5] = costs[9, 1:5, 5] = costs[9:17, 1, 5] = 0
    costs[16, 1:12, 5] = costs[3:17, 11, 5] = 0
    lane, first, last, spans, gain = cut(costs, costs, np.full(costs.shape, -1.0), 8)
    assert (lane, first, last, gain) == (5, 4, 16, 26)
    assert spans.tolist() == [[5, 11]] * 6 + [[2, 11]] * 7
