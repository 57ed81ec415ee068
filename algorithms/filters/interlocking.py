"""Materials that give way to each other by their heights: each is raised or lowered, and the highest shows.

How far follows from their proportions, so that each shows over its share of the area. The surface that shows is the
maximum of continuous ones, and so has no cliff.
"""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.jit import kernel

_STEPS = 64
_SOFT = 0.05  # of the spread of two materials' difference: within this, a pixel shows some of both


def leads(heights: Sequence[np.ndarray]) -> np.ndarray:
    """Float32 (n, n, _STEPS + 1): how far one must be raised over another to show over each share of their area."""
    picks = np.arange(1 << 14)
    table = np.zeros((len(heights), len(heights), _STEPS + 1), np.float32)
    for i, one in enumerate(heights):
        for j, other in enumerate(heights[:i]):
            gaps = other.ravel()[picks * 2654435761 % other.size] - one.ravel()[picks * 2246822519 % one.size]
            table[i, j] = np.quantile(gaps, np.linspace(0, 1, _STEPS + 1))
            table[i, j, [0, -1]] = other.min() - one.max(), other.max() - one.min()
            table[j, i] = -table[i, j, ::-1]
    return table


def softness(table: np.ndarray) -> float:
    return max(_SOFT * float((table[..., 3 * _STEPS // 4] - table[..., _STEPS // 4]).max()), 1e-9)


@kernel
def raises(shares: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Float32 (n, h, w), from int32 (h, w, n) shares. One that has the whole share stays as it is."""
    height, width, count = shares.shape
    out = np.zeros((count, height, width), np.float32)
    for y in range(height):
        for x in range(width):
            total = 0
            for i in range(count):
                total += shares[y, x, i]
            for i in range(count):
                for j in range(count):
                    if i != j and shares[y, x, j]:
                        at = _STEPS * shares[y, x, i] / (shares[y, x, i] + shares[y, x, j])
                        step = min(int(at), _STEPS - 1)
                        lead = table[i, j, step] + (at - step) * (table[i, j, step + 1] - table[i, j, step])
                        out[i, y, x] += lead * shares[y, x, j] / total
    return out


@kernel
def interlock(
    heights: np.ndarray, raised: np.ndarray, present: np.ndarray, rows: np.ndarray, columns: np.ndarray, soft: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For (n, h, w) heights: each one's cover over those before it, out of 255; the same for the highest alone; and
    the height that shows.

    `raised` and `present` are on a coarser grid. `rows` and `columns` place each pixel on it, in 256ths.
    """
    count, height, width = heights.shape
    covers, highest = np.zeros((count, height, width), np.uint8), np.zeros((count, height, width), np.uint8)
    top, levels = np.empty((height, width), np.float32), np.empty(count, np.float32)
    line, shows = np.empty((count, raised.shape[2]), np.float32), np.empty((count, raised.shape[2]), np.bool_)
    alone = np.empty(raised.shape[2] - 1, np.int64)  # the material that has a cell to itself, or -1
    for y in range(height):
        i, down = rows[y] >> 8, np.float32((rows[y] & 255) / 256)
        for k in range(count):
            for j in range(raised.shape[2]):
                line[k, j] = raised[k, i, j] + down * (raised[k, i + 1, j] - raised[k, i, j])
                shows[k, j] = present[k, i, j] | present[k, i + 1, j]
        for j in range(len(alone)):
            found = last = 0
            for k in range(count):
                if shows[k, j] | shows[k, j + 1]:
                    found, last = found + 1, k
            alone[j] = last if found == 1 else -1
        for x in range(width):
            at, across, best = np.uint64(columns[x] >> 8), np.float32((columns[x] & 255) / 256), 0
            only = alone[at]
            if only >= 0:
                top[y, x] = heights[only, y, x]
                highest[only, y, x] = covers[only, y, x] = 255
                continue
            after = at + np.uint64(1)
            for k in range(count):
                levels[k] = heights[k, y, x] + (line[k, at] + across * (line[k, after] - line[k, at]))
                if not (shows[k, at] | shows[k, after]):
                    levels[k] = -np.inf
                best = k if levels[k] > levels[best] else best
            top[y, x], highest[best, y, x], total = levels[best], 255, 0.0
            for k in range(count):
                weight = soft + levels[k] - levels[best]
                if weight > 0:
                    total += weight
                    covers[k, y, x] = 255 * weight / total + 0.5
    return covers, highest, top


@kernel
def lay_over(out: np.ndarray, pixels: np.ndarray, cover: np.ndarray, rounding: float) -> None:
    """Both are (h, w, c); `cover` is uint8 (h, w)."""
    for y in range(len(out)):
        below, above = out[y], pixels[y]
        for x in range(len(below)):
            if cover[y, x] == 255:
                for k in range(below.shape[1]):
                    below[x, k] = above[x, k]
            elif cover[y, x]:
                for k in range(below.shape[1]):
                    below[x, k] = below[x, k] + (np.float64(above[x, k]) - below[x, k]) * (cover[y, x] / 255) + rounding
