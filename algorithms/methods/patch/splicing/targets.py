"""Where in a window to try the next splice: at a hole, or where little is new, joins are worst or a place stutters."""

import numpy as np

from texloom.algorithms.core.jit import allocating, helper
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.patch.levels import apart
from texloom.algorithms.methods.patch.splicing.objects import OBJECT
from texloom.algorithms.methods.patch.splicing.rarity import RAREST
from texloom.algorithms.methods.patch.splicing.window import Box, Window

SPOT = 8  # squares a side over which the cost of joins is summed
NOWHERE = -1, -1

_STEP = 4  # squares between the nodes that stand for all
_CONSPICUOUS = 4  # the rarity from which a place must not show twice
_COVERING = 4.0  # the worth of covering such a place, for each step of its rarity
_MOST_RARE = 256


@helper
def mean_worth(worth: np.ndarray) -> float:
    total, height, width = 0.0, -(-worth.shape[0] // _STEP), -(-worth.shape[1] // _STEP)
    for i in range(height):
        for j in range(width):
            total += min(worth[_STEP * i, _STEP * j], 1.0)
    return total / (height * width)


@helper
def least_renewed(worth: np.ndarray, key: np.uint64) -> tuple[int, int]:
    """Of a few nodes drawn at random, the one around which there is most to renew."""
    height, width = worth.shape
    best, highest = (0, 0), -1.0
    for n in range(4):
        i = height // 8 + below(mix(key, 10 + n), height - height // 4)
        j = width // 8 + below(mix(key, 20 + n), width - width // 4)
        total = 0.0
        for k in range(9):
            y, x = i + (k // 3 - 1) * (height // 8), j + (k % 3 - 1) * (width // 8)
            total += worth[min(y, height - 1), min(x, width - 1)]
        if total > highest:
            best, highest = (i, j), total
    return best


@helper
def edge_of_hole(window: Window, reach: int, key: np.uint64) -> tuple[int, int]:
    """A square that may not be copied and lies beside one that may. Those with more to match around them come first."""
    shown, joins, (height, width) = window.shown, window.joins, window.shown.shape
    best, highest, top = NOWHERE, -1, np.uint64(63)
    for i in range(1, height - 1):
        for j in range(1, width - 1):
            if shown[i, j] >> top and joins[i, j] > 0:
                if (shown[i - 1, j] & shown[i + 1, j] & shown[i, j - 1] & shown[i, j + 1]) >> top:
                    continue
                merit = int(below(mix(key, i * width + j), 4096))
                for k in range(9):
                    y, x = i + (k // 3 - 1) * reach, j + (k % 3 - 1) * reach
                    if 0 <= y < height and 0 <= x < width and not shown[y, x] >> top:
                        merit += 64
                if merit > highest:
                    best, highest = (i, j), merit
    return best


@helper
def sum_spots(joins: np.ndarray, spots: np.ndarray, box: Box) -> None:
    """Bring the spots under a box up to date. The window's outermost squares cannot be covered, and do not count."""
    for i in range(box.top // SPOT, -(-(box.top + box.height) // SPOT)):
        for j in range(box.left // SPOT, -(-(box.left + box.width) // SPOT)):
            total = np.float32(0)
            for y in range(max(i * SPOT, 1), min((i + 1) * SPOT, joins.shape[0] - 1)):
                for x in range(max(j * SPOT, 1), min((j + 1) * SPOT, joins.shape[1] - 1)):
                    total += joins[y, x]
            spots[i, j] = total


@helper
def worst_square(joins: np.ndarray, spots: np.ndarray, tries: np.ndarray, tolerance: float) -> tuple[int, int]:
    """The dearest square of the dearest spot, if one needs repair. A spot counts less with each try."""
    row, column, highest = -1, -1, tolerance
    for i in range(spots.shape[0]):
        for j in range(spots.shape[1]):
            if spots[i, j] > highest and spots[i, j] > highest * (1 + tries[i, j] * tries[i, j]):
                row, column, highest = i, j, spots[i, j] / (1 + tries[i, j] * tries[i, j])
    if row < 0:
        return NOWHERE
    tries[row, column] += 1
    best = row * SPOT, column * SPOT
    for y in range(row * SPOT, min((row + 1) * SPOT, joins.shape[0])):
        for x in range(column * SPOT, min((column + 1) * SPOT, joins.shape[1])):
            if joins[y, x] > joins[best]:
                best = y, x
    return best


@allocating
def mark_stutter(window: Window, gap: int, key: np.uint64) -> tuple[int, int]:
    """Raise the worth of one of each two copies of a rare place, the one nearer the middle. Returns one of those."""
    sources, shown, worth = window.sources, window.shown, window.worth
    (height, width), found, count = shown.shape, np.empty((_MOST_RARE, 5), np.int64), 0
    for i in range(_STEP // 2, height, _STEP):
        for j in range(_STEP // 2, width, _STEP):
            rarity = np.int64(shown[i, j] >> np.uint64(56)) & ~OBJECT
            if _CONSPICUOUS <= rarity <= RAREST and count < _MOST_RARE:
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = i, j, rarity, sources[i, j]
                found[count, 4] = max(abs(2 * i - height) * width, abs(2 * j - width) * height)
                count += 1
    chosen, total = NOWHERE, 0
    for n in range(count):
        i, j, rarity, twice = found[n, 0], found[n, 1], found[n, 2], False
        for other in range(count):
            if found[other, 4] >= found[n, 4] and apart(found[other, 3], found[n, 3]) < _STEP * gap * 3 // 4:
                twice |= max(abs(found[other, 0] - i), abs(found[other, 1] - j)) > 2 * _STEP
        if twice:
            for y in range(i - _STEP // 2, min(i + _STEP // 2, height)):
                for x in range(j - _STEP // 2, min(j + _STEP // 2, width)):
                    worth[y, x] = _COVERING * rarity
            total += rarity
            if below(mix(key, n), total) < rarity:
                chosen = i, j
    return chosen if total >= 2 * RAREST else NOWHERE
