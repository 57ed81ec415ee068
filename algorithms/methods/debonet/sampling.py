"""The sampling procedure (section 4.3), depth first.

Four siblings share a parent structure, so the search is for their parent's *matches*: the analysis positions on the
parent's level that, with all their ancestors, are within the thresholds of the sources chosen for the parent and its
ancestors. A sibling's candidates are the matches' children in its own corner. A sample's matches are all children of
its parent's matches, and nothing else is ever compared: that is the paper's pruning.

A position is packed as y << 16 | x.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.method import Analysis
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.debonet.analysis import FEATURE_RANGE, UNIT, bands_of
from texloom.algorithms.methods.debonet.layout import Samples

MOST_MATCHES = 1024  # from level 3 up, longer lists are thinned at random; a 256x256 exemplar has none
_FEW_MATCHES = 8
_EACH_LANE = np.uint64(0x0001_0001_0001_0001)
_LANE_SIGNS = np.uint64(0x8000_8000_8000_8000)
START, WIDTH, USABLE_HEIGHT, USABLE_WIDTH, TOLERANCE = range(5)


class Search(NamedTuple):
    features: np.ndarray  # uint64 (n, 2): eight features of 16 bits
    levels: np.ndarray  # int64 (level, START...TOLERANCE); a negative tolerance matches the source alone


def prepare(analysis: Analysis, thresholds: list[float]) -> Search:
    """The search for the thresholds of levels 1 and up."""
    levels, start = [[0] * 5], 0
    for level, (band, threshold) in enumerate(zip(bands_of(analysis)[1:], thresholds, strict=True), 1):
        usable = (analysis["size"] + (1 << level >> 1)) >> level  # at least half inside the exemplar
        tolerance = min(int(threshold**0.5 * UNIT), FEATURE_RANGE) if threshold else -1
        levels.append([start, band.shape[1], *usable, tolerance])
        start += band.shape[0] * band.shape[1]
    return Search(analysis["features"].view(np.uint64), np.array(levels, np.int64))


def sample(search: Search, rows: list[Samples], columns: list[Samples], seed: int) -> list[np.ndarray]:
    """For each level, the int32 packed source of every (row, column) needed."""
    shapes = [(len(down.keys), len(across.keys)) for down, across in zip(rows, columns, strict=True)]
    starts = np.cumsum([0, *(height * width for height, width in shapes)])
    flat = np.empty(starts[-1], np.int32)
    sources = [part.reshape(shape) for part, shape in zip(np.split(flat, starts[1:-1]), shapes, strict=True)]
    top_width = search.levels[-1, WIDTH]
    top_height = (len(search.features) - search.levels[-1, START]) // top_width
    sources[-1][:] = (rows[-1].keys[:, None] % top_height) << 16 | columns[-1].keys % top_width
    # The top level's positions, as children of a level that constrains nothing.
    roots = np.add.outer(np.arange((top_height + 1) // 2) << 16, np.arange((top_width + 1) // 2)).astype(np.int32)
    widths = np.array(shapes)[:, 1].copy()
    _descend(*search, roots.ravel(), _table(rows), _table(columns), starts, widths, seed, flat)
    return sources


def _table(axis: list[Samples]) -> np.ndarray:
    """(level, sample, 2): its key, and its first child's index; the next sample's first child ends its children."""
    table = np.zeros((len(axis), max(len(samples.keys) for samples in axis) + 1, 2), np.int64)
    for level, samples in enumerate(axis):
        table[level, : len(samples.keys), 0] = samples.keys
        if level:
            table[level, : len(samples.keys) + 1, 1] = axis[level - 1].parent.searchsorted(range(len(samples.keys) + 1))
    return table


@inlined
def _within(first: np.uint64, second: np.uint64, tolerance: np.uint64) -> np.uint64:
    """Four comparisons at once: a 16-bit lane keeps its sign bit where |first - second| <= tolerance."""
    return (((first + tolerance) | _LANE_SIGNS) - second) & (((second + tolerance) | _LANE_SIGNS) - first)


@inlined
def _is_match(features: np.ndarray, levels: np.ndarray, level: int, position: int, source: int) -> bool:
    start, width = levels[level, START], levels[level, WIDTH]
    y, x = position >> 16, position & 0xFFFF
    usable = (y < levels[level, USABLE_HEIGHT]) & (x < levels[level, USABLE_WIDTH])
    ours = np.uint64(start + (y * width + x) * usable)
    theirs = np.uint64(start + (source >> 16) * width + (source & 0xFFFF))
    tolerance = np.uint64(levels[level, TOLERANCE]) * _EACH_LANE
    signs = _within(features[ours, 0], features[theirs, 0], tolerance)
    signs &= _within(features[ours, 1], features[theirs, 1], tolerance)
    return (usable & (signs & _LANE_SIGNS == _LANE_SIGNS)) | (position == source)


@inlined
def _child(position: int, corner: int) -> int:
    return 2 * position + (corner >> 1 << 16) + (corner & 1)


@kernel
def find_matches(
    features: np.ndarray, levels: np.ndarray, level: int, source: int, lists: np.ndarray, count_above: int
) -> int:
    """Fill lists[level] with the children of lists[level + 1] that match `source`, and count them."""
    if levels[level, TOLERANCE] < 0:
        lists[level, 0] = source
        return 1
    count = 0
    for i in range(count_above):
        above = lists[level + 1, i]
        for corner in range(4):
            position = _child(above, corner)
            lists[level, np.uint64(count)] = position
            count += _is_match(features, levels, level, position, source)
    return count


@inlined
def _thin(lists: np.ndarray, level: int, count: int, source: int, key: np.uint64) -> None:
    """Move the source and a random choice of the others into the first MOST_MATCHES places."""
    for i in range(MOST_MATCHES, count):
        place = below(mix(key, i), i + 1)
        if place < MOST_MATCHES and lists[level, place] != source:
            lists[level, place] = lists[level, i]
        elif lists[level, i] == source:
            lists[level, 0] = source


@inlined
def _draw_by_rejection(
    features: np.ndarray, levels: np.ndarray, source: int, lists: np.ndarray, count_above: int, key: np.uint64
) -> bool:
    """Try for four uniform draws from a level-1 sample's matches without listing them, as no finer level needs it."""
    drawn = 0
    for attempt in range(count_above):
        pick = int(below(mix(key, 4 + attempt), 4 * count_above))
        position = _child(lists[2, pick >> 2], pick & 3)
        lists[1, drawn] = position
        drawn += _is_match(features, levels, 1, position, source)
        if drawn == 4:
            break
    return drawn == 4


@kernel
def _descend(
    features: np.ndarray,
    levels: np.ndarray,
    roots: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    widths: np.ndarray,
    seed: int,
    sources: np.ndarray,
) -> None:
    top = len(levels) - 1
    lists = np.empty((top + 2, 16 * max(MOST_MATCHES, len(roots)) + 1), np.int32)
    counts = np.empty(top + 2, np.int64)
    counts[top + 1] = len(roots)
    for i in range(len(roots)):
        lists[top + 1, i] = roots[i]
    stack = np.empty((4 * top, 3), np.int64)
    for root in range(starts[top + 1] - starts[top]):
        stack[0, 0], stack[0, 1], stack[0, 2] = top, root // widths[top], root % widths[top]
        depth = 1
        while depth:
            depth -= 1
            level, row, column = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            source = int(np.int64(sources[starts[level] + row * widths[level] + column]))
            key = mix(mix(mix(seed, level), rows[level, row, 0]), columns[level, column, 0])
            drawn = False
            if level == 1 and counts[2] > _FEW_MATCHES and levels[1, TOLERANCE] >= 0:
                drawn = _draw_by_rejection(features, levels, source, lists, counts[2], key)
            if not drawn:
                counts[level] = find_matches(features, levels, level, source, lists, counts[level + 1])
                if level > 2 and counts[level] > MOST_MATCHES:
                    _thin(lists, level, counts[level], source, key)
                    counts[level] = MOST_MATCHES
            for y in range(rows[level, row, 1], rows[level, row + 1, 1]):
                for x in range(columns[level, column, 1], columns[level, column + 1, 1]):
                    corner = 2 * (rows[level - 1, y, 0] & 1) + (columns[level - 1, x, 0] & 1)
                    match = lists[level, corner if drawn else below(mix(key, corner), counts[level])]
                    sources[starts[level - 1] + y * widths[level - 1] + x] = _child(match, corner)
                    if level > 1:
                        stack[depth, 0], stack[depth, 1], stack[depth, 2] = level - 1, y, x
                        depth += 1
