"""What each place of a map is like: how strong its edges are in four directions, and how often they end.

This is a small scattering transform (Bruna and Mallat 2013). A line that stops or steps aside changes the strength of
an edge along its own direction, which no whole line does.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.scores.creases import sharpest
from texloom.algorithms.scores.responses import halved

CELL = 4  # pixels of the planes, between the places of an exemplar
STEP = 2  # cells between the places of an output, and between the four quarters of a place
TRAITS = 16
MARGIN = 32  # pixels that the planes must have around them; the first place is then centred on their corner
_TAPS = np.array([1, 8, 28, 56, 70, 56, 28, 8, 1], np.float32) / 256
_ALONG = np.array([(1, 0), (0, 1), (1, -1), (1, 1)])  # the direction of each kind of edge


class Places(NamedTuple):
    descriptors: np.ndarray  # int8 (h, w, 4 * TRAITS)
    known: np.ndarray  # bool (h, w)


def traits(planes: np.ndarray, faint: float, step: int, least: float) -> np.ndarray:
    """(TRAITS, h, w) at every `step` cells of a main plane and perhaps a tint; NaN where under `least` is known."""
    half = halved(planes)
    fine, coarse, tones = halved(_edges(planes[0])), _edges(half[0]), halved(half)
    creases = sharpest(planes[0])[2:, 2:] if len(planes) == 1 else np.empty((0, 0), np.float32)
    sums = _pooled(_cells(fine, coarse, tones, np.ascontiguousarray(creases), np.float32(faint)), step)
    sums[:TRAITS] /= np.where(sums[TRAITS] >= least, sums[TRAITS], np.nan)
    return sums[:TRAITS]


def descriptors(values: np.ndarray, mean: np.ndarray, whitening: np.ndarray, step: int) -> Places:
    """A place is described by the traits of its four quarters."""
    quarters, known, apart = _whitened(values, mean, whitening), np.isfinite(values[0]), STEP // step
    corners = [np.s_[:-apart, :-apart], np.s_[:-apart, apart:], np.s_[apart:, :-apart], np.s_[apart:, apart:]]
    joined = np.concatenate([quarters[at] for at in corners], 2)
    return Places(joined, np.logical_and.reduce([known[at] for at in corners]))


@kernel
def _edges(plane: np.ndarray) -> np.ndarray:
    """(4, h / 2, w / 2): the mean size of the slope across each direction, smoothed along it."""
    height, width = (plane.shape[0] - 4) // 2, (plane.shape[1] - 4) // 2
    out, line = np.empty((4, height, width), np.float32), np.empty(2 * width, np.float32)
    for y in range(height):
        for kind in range(4):
            down, across = _ALONG[kind, 0], _ALONG[kind, 1]
            for x in range(2 * width):
                line[x] = 0
            for row in range(2 * y + 2, 2 * y + 4):
                top, left, bottom, right = row + across, 2 - down, row - across, 2 + down
                a, b, c = plane[top - down, left - across :], plane[top, left:], plane[top + down, left + across :]
                d, e = plane[bottom - down, right - across :], plane[bottom, right:]
                f = plane[bottom + down, right + across :]
                for x in range(2 * width):
                    line[x] += abs((a[x] - d[x]) + (c[x] - f[x]) + np.float32(2) * (b[x] - e[x]))
            target = out[kind, y]
            for x in range(width):
                target[x] = (line[2 * x] + line[2 * x + 1]) * np.float32(1 / 16)
    return out


@kernel
def _cells(
    fine: np.ndarray, coarse: np.ndarray, tones: np.ndarray, creases: np.ndarray, faint: np.float32
) -> np.ndarray:
    """The traits of each cell, and then 1; all zero if any is unknown. Roots keep strong edges from ruling alone."""
    height, width = coarse.shape[1], coarse.shape[2]
    out = np.zeros((TRAITS + 1, height - 2, width - 2), np.float32)
    roots = np.empty((height, width), np.float32)
    for k in range(8):
        edges = coarse[k] if k < 4 else fine[k - 4]
        for y in range(height):
            source, target = edges[y], roots[y]
            for x in range(width):
                target[x] = np.sqrt(source[x] + faint)
        down, across = _ALONG[k % 4, 0], _ALONG[k % 4, 1]
        for y in range(height - 2):
            middle, target = roots[y + 1, 1:], out[k, y]
            for x in range(width - 2):
                target[x] = middle[x]
            if k < 6:
                before, after, target = (
                    roots[y + 1 - down, 1 - across :],
                    roots[y + 1 + down, 1 + across :],
                    out[8 + k, y],
                )
                for x in range(width - 2):
                    target[x] = abs(after[x] - before[x])
    for y in range(height - 2):
        for k in range(len(tones)):
            up, middle, below, target = tones[k, y], tones[k, y + 1], tones[k, y + 2], out[14 + k, y]
            for x in range(width - 2):
                target[x] = np.sqrt(abs(below[x + 1] - up[x + 1]) + abs(middle[x + 2] - middle[x]) + faint)
        if len(creases):  # a map without a tint has room for one more trait
            source, target = creases[y], out[15, y]
            for x in range(width - 2):
                target[x] = np.sqrt(source[x] + faint)
        known = out[TRAITS, y]
        for k in range(TRAITS):
            target = out[k, y]
            for x in range(width - 2):
                known[x] += target[x]
        for x in range(width - 2):
            known[x] = known[x] >= 0
        for k in range(TRAITS):
            target = out[k, y]
            for x in range(width - 2):
                target[x] = target[x] if known[x] else np.float32(0)
    return out


@kernel
def _pooled(cells: np.ndarray, step: int) -> np.ndarray:
    """By the binomial filter of nine taps, where it fits."""
    count, height, width = cells.shape
    out = np.empty((count, (height - 9) // step + 1, (width - 9) // step + 1), np.float32)
    line, smooth = np.empty(width, np.float32), np.empty(width - 8, np.float32)
    for k in range(count):
        for y in range(out.shape[1]):
            rows, target = cells[k, step * y :], out[k, y]
            for x in range(width):
                total = np.float32(0)
                for i in range(9):
                    total += _TAPS[i] * rows[i, x]
                line[x] = total
            for x in range(width - 8):
                total = np.float32(0)
                for i in range(9):
                    total += _TAPS[i] * line[x + i]
                smooth[x] = total
            for x in range(len(target)):
                target[x] = smooth[step * x]
    return out


@kernel
def _whitened(values: np.ndarray, mean: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    _, height, width = values.shape
    out, line = np.empty((height, width, TRAITS), np.int8), np.empty(width, np.float32)
    for y in range(height):
        for k in range(TRAITS):
            for x in range(width):
                line[x] = 0
            for j in range(TRAITS):
                row, centre, weight = values[j, y], mean[j], whitening[k, j]
                for x in range(width):
                    line[x] += weight * (row[x] - centre)
            for x in range(width):
                out[y, x, k] = np.int32(np.rint(min(line[x], np.float32(127)))) if line[x] > -127 else -127
    return out
