"""Seam: how far the join across the wrap stands out from the joins between the lines around it."""

import numpy as np

from texloom.algorithms.jit import kernel
from texloom.algorithms.scores.palette import STEP

_BAND = 4  # a join that is merely blurred still shows between bands of this many lines
_LUCK = 1.5  # over the root of a line's length: how far an honest join may exceed all the others


def seam(strip: np.ndarray) -> float:
    """For a float32 (lines, length) strip whose middle two lines meet across the wrap."""
    middle, worst = len(strip) // 2, 0.0
    for band in (1, _BAND):
        if middle < 3 * band:
            break
        lines = strip if band == 1 else _bands(strip[middle % band : len(strip) - middle % band], band)
        joins, at = _mismatches(lines), len(lines) // 2 - 1
        rivals = np.delete(joins, at, axis=0).max(0) * (1 + _LUCK / np.sqrt(lines.shape[1]))
        worst = max(worst, float((1 - rivals / joins[at]).max()))
    return worst


def _bands(strip: np.ndarray, band: int) -> np.ndarray:
    rows = sum(strip[i::band] for i in range(1, band)) + strip[::band]
    width = max(1, rows.shape[1] // band)
    return sum(rows[:, i % rows.shape[1] :: band][:, :width] for i in range(band)) / np.float32(band**2)


@kernel
def _mismatches(lines: np.ndarray) -> np.ndarray:
    """For each pair of adjacent lines: how much they differ, and how much their detail along the line differs.

    The second is relative to that detail, so it finds a cut through bricks whose mortar makes larger steps.
    """
    count, length = lines.shape
    out = np.empty((count - 1, 2))
    for y in range(count - 1):
        above, below = lines[y], lines[y + 1]
        step = apart = detail = np.float32(0)
        for x in range(length):
            step += abs(above[x] - below[x])
        for x in range(length - 4):
            upper, lower = above[x + 4] - above[x], below[x + 4] - below[x]
            apart += abs(upper - lower)
            detail += abs(upper) + abs(lower)
        out[y, 0] = step / length + STEP
        out[y, 1] = (apart / length + STEP / 4) / (detail / length + 2 * STEP)
    return out
