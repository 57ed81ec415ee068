"""Mending a copied picture: the step at each join is spread out on both sides, so that height and tone continue.

It amounts to copying slopes rather than values, or to blending each band of a Laplacian pyramid over its own width
(Burt and Adelson, 1983). The steps are measured between nodes, and the pyramid is built from them alone, with no
subsampling. So a correction depends on a bounded area, by the same arithmetic wherever a tile's borders lie.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.joins import CORNERS, SAMPLES, Joins

_GRAIN = 3.0  # times the median contrast within a square: any more is an edge
_TONE = 2.5  # times the median difference between two places
_SURVEYED = 1 << 12  # squares
_PAIRS = ((0, 1), (2, 3), (0, 2), (1, 3))  # of a square's corners: its top, bottom, left and right sides


class Limits(NamedTuple):
    """What mending needs to know of a whole map. Channels past these are left alone."""

    low: np.ndarray  # float64 for each channel: corrections stay within the exemplar's range
    high: np.ndarray
    # Differences, summed over the channels:
    grain: float  # the contrast within a square above which it holds an edge
    tone: float  # the most that the tones of two places usually differ by
    sharpest: float  # the contrast of the sharpest edges
    levels: int = 64  # the most over which a step is spread


def find_limits(image: np.ndarray, usable: np.ndarray | None, channels: int) -> Limits:
    """Of the first `channels` of an (h, w, c) image, from its usable pixels alone."""
    height, width, _ = image.shape
    y, x = np.divmod(np.arange(_SURVEYED) * 2654435761 % (height * width), width)
    y, x = (
        np.minimum(at[:, None] + steps, size - 1)
        for at, steps, size in ((y, (0, 1, 2, 3), height), (x, (1, 3, 0, 2), width))
    )
    squares = image[y, x, :channels][slice(None) if usable is None else usable[y, x].all(1)].astype(np.float64)
    if len(squares) < 2:
        squares = np.zeros((2, SAMPLES, channels))
    contrast, tones = np.sort(np.ptp(squares, axis=1).sum(1)), squares.mean(1)
    apart = float(np.median(np.abs(tones[1:] - tones[:-1]).sum(1)))
    differences = _GRAIN * float(np.median(contrast)), _TONE * apart, float(contrast[-1 - len(contrast) // 200])
    planes = [image[..., k] if usable is None else image[..., k][usable] for k in range(channels)]
    low, high = (np.array([end(plane) for plane in planes], np.float64) for end in (np.min, np.max))
    return Limits(low, high, *differences)


def mend(pixels: np.ndarray, image: np.ndarray, joins: Joins, limits: Limits) -> None:
    """Correct, in place, the (h, w, c) pixels that were gathered from `image`."""
    if len(joins.where):
        add_corrections(pixels, corrections(image, joins, limits), joins, limits)


def corrections(image: np.ndarray, joins: Joins, limits: Limits) -> np.ndarray:
    """Float32 (channels, h, w), for the nodes around the pixels."""
    flat = np.ascontiguousarray(image).reshape(-1, image.shape[2]).view()
    flat.flags.writeable = False
    steps = _steps(flat, joins.taps, len(limits.low), limits.grain, limits.tone, limits.sharpest)
    (reach, at_border, _), down, across = joins.mending, joins.down, joins.across
    levels = min(reach, limits.levels)
    values = _spread(steps, joins.where, down.real, across.real, reach, levels)
    inwards = down.inwards[:, None] * across.inwards
    if 0 < at_border < levels and inwards.min() < 1:
        near = _spread(steps, joins.where, down.real, across.real, reach, at_border)
        return np.where(inwards < 1, near + inwards * (values - near), values)
    return values


def add_corrections(pixels: np.ndarray, values: np.ndarray, joins: Joins, limits: Limits) -> None:
    kind, rounding = np.result_type(pixels.dtype, np.float32), np.float32(0 if pixels.dtype.kind == "f" else 0.5)
    bounds = np.full((2, *pixels.shape[1:]), [[[-np.inf]], [[np.inf]]], kind)
    bounds[0, :, : len(values)], bounds[1, :, : len(values)] = limits.low, limits.high
    down, across, rows = joins.down, joins.across, pixels.reshape(len(pixels), -1)
    _add(rows, values, down.nodes, down.shares, across.nodes, across.shares, bounds.reshape(2, -1), rounding)  # type: ignore[arg-type]


@kernel
def _steps(flat: np.ndarray, taps: np.ndarray, channels: int, grain: float, tone: float, sharpest: float) -> np.ndarray:
    """Float32 (channels, squares, 4): the step from source to source along each side of a square.

    Where an edge lies a little apart in two sources, they differ by far more than their tones do. Spreading that would
    smudge, so as much of a step as an edge can explain is left.
    """
    steps = np.zeros((channels, len(taps), len(_PAIRS)), np.float32)
    sums, contrast = np.empty((CORNERS, channels)), np.empty(CORNERS)
    for n in range(len(taps)):
        for corner in range(CORNERS):
            a, b = taps[n, corner, 0], taps[n, corner, 1]
            c, d, spread = taps[n, corner, 2], taps[n, corner, 3], 0.0
            for k in range(channels):
                w, x = np.float64(flat[a, k]), np.float64(flat[b, k])
                y, z = np.float64(flat[c, k]), np.float64(flat[d, k])
                sums[corner, k] = (w + x) + (y + z)
                spread += max(max(w, x), max(y, z)) - min(min(w, x), min(y, z))
            contrast[corner] = spread
        for side in range(len(_PAIRS)):
            first, second = _PAIRS[side]
            size = 0.0
            for k in range(channels):
                size += abs(sums[second, k] - sums[first, k])
            left = SAMPLES * max(max(contrast[first], contrast[second]) - grain, 0.0)
            # A thin line can fill a square, which then has no contrast.
            left += 2 * max(min(size - SAMPLES * tone, 3 * SAMPLES * sharpest - size), 0.0)
            if left < size < 1e30:
                share = (size - left) / (size * SAMPLES)
                for k in range(channels):
                    steps[k, n, side] = (sums[second, k] - sums[first, k]) * share
    return steps


@kernel
def _spread(
    steps: np.ndarray, where: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: int, levels: int
) -> np.ndarray:
    """The sum of the pyramid's bands, negated, for a picture that has these steps and is otherwise level.

    The squares reach 2**reach past the nodes that are wanted.
    `down` and `across` hold its differences over `gap` nodes at each level. Each level drops `gap` nodes at every
    border, and is written over the last from the corner.
    """
    rim, half = (1 << reach) - 1, np.float32(0.5)
    out = np.zeros((len(steps), len(rows) - 1 - 2 * rim, len(columns) - 1 - 2 * rim), np.float32)
    both, line = np.empty((2, len(rows) + 1, len(columns) + 1), np.float32), np.empty(len(columns), np.float32)
    for k in range(len(steps)):
        both[:] = 0
        for n in range(len(where)):
            i, j = where[n, 0], where[n, 1]
            if columns[j]:
                both[1, i, j] += half * steps[k, n, 0]
                both[1, i + 1, j] += half * steps[k, n, 1]
            if rows[i]:
                both[0, i, j] += half * steps[k, n, 2]
                both[0, i, j + 1] += half * steps[k, n, 3]
        down, across = both[0, 1:], both[1, 1:]
        for level in range(levels):
            gap = 1 << level
            _add_band(out[k], down, across, rim - (gap - 1), gap, line)
            if level + 1 < levels:
                _blur(down, across, len(rows) + 1 - 4 * gap, len(columns) + 1 - 4 * gap, gap, line)
    return out


@inlined
def _add_band(out: np.ndarray, down: np.ndarray, across: np.ndarray, rim: int, gap: int, line: np.ndarray) -> None:
    six, part, width, left = np.float32(6), np.float32(1 / 32), out.shape[1], 1 + rim - gap
    for i in range(len(out)):
        row, y = out[i], i + rim
        a, b, c = across[y - gap, left:], across[y, left:], across[y + gap, left:]
        for j in range(width + gap):
            line[j] = a[j] + c[j] + six * b[j]
        after = line[gap:]
        for j in range(width):
            row[j] += (after[j] - line[j]) * part
        a, b = down[y - gap, left:], down[y, left:]
        for j in range(width + 2 * gap):
            line[j] = b[j] - a[j]
        last = line[2 * gap :]
        for j in range(width):
            row[j] += (line[j] + last[j] + six * after[j]) * part


@inlined
def _blur(down: np.ndarray, across: np.ndarray, height: int, width: int, gap: int, line: np.ndarray) -> None:
    """The differences over twice the gap of the picture blurred by 1 2 1, for `height` by `width` nodes."""
    two, three, part = np.float32(2), np.float32(3), np.float32(1 / 16)
    second, third, fourth = line[gap:], line[2 * gap :], line[3 * gap :]
    for i in range(height):
        a, b, c = across[i, 1:], across[i + gap, 1:], across[i + 2 * gap, 1:]
        for j in range(width + gap):
            line[j] = a[j] + c[j] + two * b[j]
        for j in range(width - 2 * gap):
            a[j] = (line[j] + fourth[j] + three * (second[j] + third[j])) * part
        if i < height - 2 * gap:
            a, b, c, d = down[i, 1:], down[i + gap, 1:], down[i + 2 * gap, 1:], down[i + 3 * gap, 1:]
            for j in range(width + 2 * gap):
                line[j] = a[j] + d[j] + three * (b[j] + c[j])
            for j in range(width):
                a[j] = (line[j] + third[j] + two * second[j]) * part


@kernel
def _add(
    rows: np.ndarray,
    values: np.ndarray,
    row_nodes: np.ndarray,
    row_shares: np.ndarray,
    column_nodes: np.ndarray,
    column_shares: np.ndarray,
    bounds: np.ndarray,
    rounding: float,
) -> None:
    """Each node's correction takes the same share of a pixel as its source did, so a join's two steps cancel."""
    channels = rows.shape[1] // len(column_nodes)
    lines, low, high, done = np.zeros((2, rows.shape[1]), np.float32), bounds[0], bounds[1], -1
    for y in range(len(rows)):
        while done <= row_nodes[y]:
            done += 1
            line = lines[done & 1]
            for k in range(len(values)):
                nodes = values[k, done]
                for x in range(len(column_nodes)):
                    j = column_nodes[x]
                    line[x * channels + k] = nodes[j] + column_shares[x] * (nodes[j + 1] - nodes[j])
        row, above, below, share = rows[y], lines[~done & 1], lines[done & 1], row_shares[y]
        for x in range(len(row)):
            value = row[x] + (above[x] + share * (below[x] - above[x]))
            row[x] = min(max(value, low[x]), high[x]) + rounding
