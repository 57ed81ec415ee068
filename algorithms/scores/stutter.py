"""Stutter: how closely the most conspicuous features of a picture are followed by copies of themselves."""

import numpy as np

from texloom.algorithms.core.jit import allocating, kernel
from texloom.algorithms.scores.nearest import distance
from texloom.algorithms.scores.overview import Wrap
from texloom.algorithms.scores.places import CELL, MARGIN, STEP, TRAITS, Places

_PITCH = STEP * CELL  # pixels of the planes between places
_REACH = 0.9  # of the exemplar's side: a copy further off is as far as tiling would put it
_FEATURES = 4  # for each exemplar's worth of area
_MOST_FEATURES = 24
_OWN = 2  # places on either side that belong to the same feature
_MOST_COPIES = 6
_MISSES = 2  # lookalikes that prove to be no copy, before the search ends
_LIKE = 0.6  # of a feature's squared length, for a place to be worth comparing
_SAME = 0.6  # correlation of detail
_PATCH, _SLIDE = 24, 6  # pixels of the planes
_SLIDES = 16  # that are summed at once along a row: all that are needed, and enough more to fill two vectors
_STANDS_OUT = (3.0, 4.5)  # times the usual conspicuity: what chance reaches, and what draws the eye
_LEAST_WEIGHT = 0.35
_WORST = 3  # features


def stutter(places: Places, plane: np.ndarray, wrap: Wrap, side: float) -> float:
    """The number of copies around the worst features, each counting from 1 next to it to 0 at the reach.

    `side` is the exemplar's, in pixels of the plane.
    """
    rows = places.descriptors.reshape(-1, 4 * TRAITS)
    count = min(max(int(_FEATURES * places.known.size * _PITCH**2 / side**2), _FEATURES), _MOST_FEATURES)
    conspicuity = _conspicuity(*places)
    usual, copies = conspicuity.sum(dtype=np.float64) / max(1, np.count_nonzero(conspicuity)), [0.0] * _WORST
    for index, value in _peaks(conspicuity, count):
        weight = float(np.interp(value / usual, _STANDS_OUT, (_LEAST_WEIGHT, 1)))
        copies.append(weight * _copies(rows, places.known, plane, index, _REACH * side / _PITCH, *wrap))
    return sum(sorted(copies)[-_WORST:]) / _WORST


@kernel
def _conspicuity(descriptors: np.ndarray, known: np.ndarray) -> np.ndarray:
    """How far the mean traits around each place are from the exemplar's. The mean favours large features."""
    height, width = known.shape
    out, sums = np.zeros((height, width), np.float32), np.empty((width, TRAITS), np.int32)
    for y in range(height):
        above, below = descriptors[max(y - 1, 0)], descriptors[min(y + 1, height - 1)]
        for x in range(width):
            for k in range(TRAITS):
                sums[x, k] = above[x, k] + above[x, 2 * TRAITS + k] + below[x, k] + below[x, 2 * TRAITS + k]
        for x in range(1, width - 2):
            total = 0
            for k in range(TRAITS):
                total += (sums[x - 1, k] + sums[x, k] + sums[x + 1, k] + sums[x + 2, k]) ** 2
            if known[max(y - 1, 0), x - 1] and known[min(y + 1, height - 1), x + 1] and known[y, x]:
                out[y, x] = total
    return out


def _peaks(values: np.ndarray, count: int) -> list[tuple[int, float]]:
    """The highest values, after their indices, that are not next to each other. It clears them."""
    found: list[tuple[int, float]] = []
    while len(found) < count and values.size and values.flat[index := int(values.argmax())]:
        y, x = divmod(index, values.shape[1])
        found.append((index, float(values[y, x])))
        values[max(0, y - 2 * _OWN) : y + 2 * _OWN + 1, max(0, x - 2 * _OWN) : x + 2 * _OWN + 1] = 0
    return found


@kernel
def _copies(
    rows: np.ndarray, known: np.ndarray, plane: np.ndarray, index: int, reach: float, wrap_y: bool, wrap_x: bool
) -> float:
    """The weighted number of copies of one place. Lookalikes are tried from the likest on."""
    height, width = known.shape
    y, x = divmod(index, width)
    up, down = ((height - 1) // 2, height // 2) if wrap_y else (y, height - 1 - y)
    left, right = ((width - 1) // 2, width // 2) if wrap_x else (x, width - 1 - x)
    limit = _LIKE * distance(rows, index, np.zeros((1, 4 * TRAITS), np.int8), 0)
    alike, listed = np.empty((min(len(rows), (2 * int(reach) + 1) ** 2), 3), np.int64), 0
    for dy in range(-min(up, int(reach)), min(down, int(reach)) + 1):
        v, far = (y + dy) % height, int(np.sqrt(reach**2 - dy**2))
        for dx in range(-min(left, far), min(right, far) + 1):
            u = x + dx + (width if x + dx < 0 else -width if x + dx >= width else 0)
            apart = distance(rows, index, rows, v * width + u)
            if apart < limit and known[v, u] and max(abs(dy), abs(dx)) > _OWN:
                alike[listed, 0], alike[listed, 1], alike[listed, 2] = apart, dy, dx
                listed += 1
    total, copies, misses = 0.0, 0, 0
    while listed and copies < _MOST_COPIES and misses < _MISSES:
        best = 0
        for k in range(listed):
            best = k if alike[k, 0] < alike[best, 0] else best
        dy, dx, kept = alike[best, 1], alike[best, 2], 0
        if _likeness(plane, y * _PITCH, x * _PITCH, (y + dy) % height * _PITCH, (x + dx) % width * _PITCH) > _SAME:
            total, copies = total + 1 - (dy**2 + dx**2) / reach**2, copies + 1
        else:
            misses += 1
        for k in range(listed):
            if max(abs(alike[k, 1] - dy), abs(alike[k, 2] - dx)) > _OWN:
                alike[kept, 0], alike[kept, 1], alike[kept, 2] = alike[k, 0], alike[k, 1], alike[k, 2]
                kept += 1
        listed = kept
    return total


@allocating
def _likeness(plane: np.ndarray, y: int, x: int, v: int, u: int) -> float:
    """The best correlation of the detail around (y, x) with that around a point near (v, u)."""
    ours, theirs, span = _detail(plane, y, x, _PATCH), _detail(plane, v, u, _PATCH + 2 * _SLIDE), 2 * _SLIDE + 1
    best, products, energies = np.float32(0), np.empty(_SLIDES, np.float32), np.empty(_SLIDES, np.float32)
    for down in range(span):
        for across in range(_SLIDES):
            products[across] = energies[across] = 0
        for i in range(0, _PATCH, 2):
            for j in range(i // 2 % 2, _PATCH, 2):
                one = ours[i, j]
                for across in range(_SLIDES):
                    other = theirs[i + down, j + across]
                    products[across] += one * other
                    energies[across] += one * one + other * other
        for across in range(span):
            if 2 * products[across] > best * energies[across]:
                best = (products[across] + products[across]) / energies[across]
    return float(best)


@allocating
def _detail(plane: np.ndarray, y: int, x: int, side: int) -> np.ndarray:
    """Mixed differences, in which level and upright lines vanish: every brick has those."""
    out = np.zeros((side, side + _SLIDES), np.float32)
    top, left = MARGIN + y - side // 2 - 1, MARGIN + x - side // 2 - 1
    for i in range(side):
        upper, lower = plane[top + i, left:], plane[top + i + 2, left:]
        for j in range(side):
            out[i, j] = (upper[j] + lower[j + 2]) - (upper[j + 2] + lower[j])
    return out
