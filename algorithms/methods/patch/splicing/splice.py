"""One splice: offsets are found for a box, the best region of the best one is cut, and it is kept if it gains."""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import allocating, helper
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.patch.parts import START, inside
from texloom.algorithms.methods.patch.splicing.cut import Tables, best_region
from texloom.algorithms.methods.patch.splicing.features import UNUSABLE, Features
from texloom.algorithms.methods.patch.splicing.lanes import (
    compare,
    least,
    load,
    most,
    set_aside,
    spread,
    store,
    taken_up,
)
from texloom.algorithms.methods.patch.splicing.rarity import RAREST
from texloom.algorithms.methods.patch.splicing.search import address_table, find_anchors, fit_border
from texloom.algorithms.methods.patch.splicing.window import WORST, Box, Window, assess, both_costs
from texloom.algorithms.methods.patch.vectors import LANES, prefetch

_RENEWED = 0.1  # the worth of a node that a splice has changed
_LEAST_GAIN = 2.0
_VISIBLE = 20.0  # the cost of a square that no novelty is worth


class Offer(NamedTuple):
    """What a splice earns, beside the cost of the joins that it covers."""

    reward: float  # for each node, times its worth
    rarity: float  # what each step of rarity in the new piece takes from that worth
    must_be_new: bool  # whether offsets that already show nearby are passed over


@allocating
def splice(
    window: Window, features: Features, box: Box, offer: Offer, samples: int, key: np.uint64, tables: Tables
) -> bool:
    """Returns whether the window has changed."""
    part = _draw_part(window.terms.chances, mix(key, 0))
    anchors, rewards = find_anchors(window, features, box, part, key, samples, offer.must_be_new)
    for lane in range(LANES):
        rewards[lane] *= offer.reward
    upright = below(mix(key, 1), 2) == 1  # the spine
    length, depth = (box.height, box.width) if upright else (box.width, box.height)
    spine = box.column - box.left if upright else box.row - box.top
    _fill(window, features, box, part, anchors, rewards, offer, upright, spine, tables)
    spans = np.empty((length + 1, 2), np.int64)
    lane, first, last, gain = best_region(tables, length, depth, spine, spans)
    if gain <= 0 or last < first:
        return False
    y, x = fit_border(window, features, box, part, _border(spans, first, last, spine, upright), anchors, lane)

    # The tables only estimate what the border costs where it crosses joins, so the change is tried and measured.
    sources, worth, parts, half = window.sources, window.worth, features.parts, features.gap // 2
    offset = (parts[part, START] + y - half << 32) + parts[part, START + 1] + x - half
    offset -= window.rows[box.row] + window.columns[box.column]
    before, earned, low, high = np.empty((length + 1, depth + 1), np.int64), 0.0, spine, spine
    holds, paid = window.holds, 0.0
    for line in range(first, last + 1):
        low, high = min(low, spans[line, 0]), max(high, spans[line, 1])
        for k in range(spans[line, 0], spans[line, 1] + 1):
            i, j = (box.top + line, box.left + k) if upright else (box.top + k, box.left + line)
            y, x = inside(parts, part, offset + window.rows[i] + window.columns[j])
            before[line, k], sources[i, j] = sources[i, j], (y << 32) + x
            earned += worth[i, j]
            paid += holds[i, j] if holds.size else 0.0
    top, left, bottom, right = (first, low, last, high) if upright else (low, first, high, last)
    top, left, bottom, right = box.top + top - 1, box.left + left - 1, box.top + bottom + 1, box.left + right + 1
    kept = earned * rewards[lane] - paid - assess(window, features, top, left, bottom, right) >= _LEAST_GAIN
    left_over = _RENEWED if rewards[lane] > 0 else 1.0
    for line in range(first, last + 1):
        for k in range(spans[line, 0], spans[line, 1] + 1):
            i, j = (box.top + line, box.left + k) if upright else (box.top + k, box.left + line)
            if kept:
                worth[i, j] = min(worth[i, j], left_over)
            else:
                sources[i, j] = before[line, k]
    if not kept:
        assess(window, features, top, left, bottom, right)
    return kept


@allocating
def _border(spans: np.ndarray, first: int, last: int, spine: int, upright: bool) -> np.ndarray:
    """Int64 (n, 3): the row and column of each square around a region, and 1 if the border is upright there."""
    for half in range(2):
        spans[first - 1, half] = spans[last + 1, half] = spine
    count = 0
    for line in range(first - 1, last + 1):
        count += 2 + abs(spans[line + 1, 0] - spans[line, 0]) + abs(spans[line + 1, 1] - spans[line, 1])
    squares = np.empty((count, 3), np.int64)
    for line in range(first - 1, last + 1):
        for half in range(2):
            here, there = spans[line, half] - 1 + half, spans[line + 1, half] - 1 + half
            for k in range(min(here, there), max(here, there) + 1):
                count -= 1
                squares[count, 0], squares[count, 1] = (line, k) if upright else (k, line)
                squares[count, 2] = upright == (k == there)
    return squares


@helper
def _draw_part(chances: np.ndarray, key: np.uint64) -> int:
    total = chosen = 0
    for part in range(len(chances)):
        total += chances[part]
        if total and below(mix(key, part), total) < chances[part]:
            chosen = part
    return chosen


@allocating
def _fill(
    window: Window,
    features: Features,
    box: Box,
    part: int,
    anchors: np.ndarray,
    rewards: np.ndarray,
    offer: Offer,
    upright: bool,
    spine: int,
    tables: Tables,
) -> None:
    """Write what each square would cost on a border, and what enclosing all from the spine out to it would."""
    values, shown, joins, worth = features.values, window.shown, window.joins, window.worth
    holds, wanted, marks, weight = window.holds, window.wanted, window.terms.marks, window.terms.weight
    areas, reward, steep = tables.areas, load(rewards, 0), 30.0 * offer.must_be_new
    crossing = features.crossing / 16
    levels, uprights = (tables.outwards, tables.along) if upright else (tables.along, tables.outwards)
    length, depth = (box.height, box.width) if upright else (box.width, box.height)
    rows, columns = np.empty((box.height, LANES), np.int64), np.empty((box.width, LANES), np.int64)
    for axis in range(2):
        address_table(window, features, box, part, axis, anchors, columns if axis else rows)
    (lines, squares), compared = (
        (rows, columns) if upright else (columns, rows),
        np.empty((4 * depth, LANES), np.float32),
    )
    down, across = (0, 1) if upright else (1, 0)
    for line in range(length):
        top, left, start = box.top + line * across, box.left + line * down, line * depth
        for k in range(depth):
            set_aside(compared, k, compare(values, lines, line, squares, k, shown[top + k * down, left + k * across]))
        for k in range(depth):
            i, j, at = top + k * down, left + k * across, start + k
            found, lane = taken_up(compared, k), line + k & LANES - 1
            prefetch((values, lines[min(line + LANES, length - 1), lane] + squares[k, lane]))  # a cache line has eight
            costs, join = both_costs(found, shown[i, j], crossing), joins[i, j]
            barred = most(found[2] - (UNUSABLE - 1.0), 0.0) * WORST**2
            if shown[i, j] >> np.uint64(63):  # there is nothing to match
                costs = spread(window.unusable), spread(window.unusable)
            store(
                areas, at, barred + reward * (least(found[2], np.float32(RAREST)) * offer.rarity - worth[i, j]) - join
            )
            store(levels, at, most(most(costs[0], (costs[0] - _VISIBLE) * steep), join) + barred)
            store(uprights, at, most(most(costs[1], (costs[1] - _VISIBLE) * steep), join) + barred)
        for k in range(depth if holds.size or wanted.size else 0):
            i, j, extra = top + k * down, left + k * across, load(areas, start + k)
            if wanted.size:
                extra = extra + compare(marks, lines, line, squares, k, wanted[i, j])[0] * weight
            if holds.size:  # a path before the spine encloses a square's later node
                extra = extra + holds[i + (k < spine) * down, j + (k < spine) * across]
            store(areas, start + k, extra)
        for half in range(2):
            outwards, count = (1, depth - spine) if half else (-1, spine)
            at, area = start + spine - 1 + half, spread(0.0)
            for _ in range(count):
                area = store(areas, at, area + load(areas, at))
                at += outwards
