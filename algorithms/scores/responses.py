"""A pyramid of local filter responses, each graded on a short scale, and counts of how the grades occur in pairs."""

from collections.abc import Iterator

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.scores.palette import Planes

VALUE, ACROSS, DOWN, SPOT, BLOB, TINT, SECOND_TINT, TINT_SPOT = range(8)
RESPONSES = 8
GRADES = 11
RIM = 2  # pixels that the filters lose on each side
_SLOTS = 16  # the last is for masked pixels
_HALF = np.float32(GRADES / 2)


def pyramid(planes: Planes, levels: int) -> Iterator[np.ndarray]:
    """(1, h, w) at full size, then (3, h, w) with the tints at each halving, while the filters still fit."""
    level = planes.main[None]
    for index in range(levels):
        if min(level.shape[1:]) <= 2 * RIM:
            return
        yield level
        level = halved(level)
        if index == 0:
            level = np.concatenate([level, planes.tints[:, 1 : 1 + level.shape[1], 1 : 1 + level.shape[2]]])


def autocorrelation(plane: np.ndarray, far: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every shift (y, x) of up to `far` with y >= 0, and how well a zero-mean plane matches itself there."""
    y, x = np.mgrid[: far + 1, -far : far + 1].reshape(2, -1)
    padded = [-(-(side + far) // 32) * 32 for side in plane.shape]
    sums = np.fft.irfft2(np.abs(np.fft.rfft2(plane.astype(np.float64), padded, (0, 1))) ** 2, padded, (0, 1))
    return y, x, (sums[y, x] / (sums[0, 0] + 1e-12)).round(6)  # rounded, so that ties fall alike on every CPU


@kernel
def halved(level: np.ndarray) -> np.ndarray:
    """By the binomial filter of five taps, where it fits."""
    count, height, width = level.shape
    out = np.empty((count, (height - 3) // 2, (width - 3) // 2), np.float32)
    line = np.empty(width, np.float32)
    for k in range(count):
        for y in range(out.shape[1]):
            rows, target = level[k, 2 * y :], out[k, y]
            for x in range(width):
                line[x] = _binomial(rows[0, x], rows[1, x], rows[2, x], rows[3, x], rows[4, x])
            for x in range(len(target)):
                target[x] = _binomial(line[2 * x], line[2 * x + 1], line[2 * x + 2], line[2 * x + 3], line[2 * x + 4])
    return out


@inlined
def _binomial(a: float, b: float, c: float, d: float, e: float) -> float | np.floating:
    return (a + e) * np.float32(1 / 16) + (b + d) * np.float32(1 / 4) + c * np.float32(3 / 8)


@kernel
def respond(level: np.ndarray, response: int, y: int, out: np.ndarray) -> None:
    """One row of one response; row 0 lies RIM pixels inside the level."""
    plane = 2 if response == SECOND_TINT else 1 if response >= TINT else 0
    rows, quarter = level[plane, y:], np.float32(0.25)
    if response == ACROSS:
        for x in range(len(out)):
            out[x] = rows[2, x + 3] - rows[2, x + 2]
    elif response == DOWN:
        for x in range(len(out)):
            out[x] = rows[3, x + 2] - rows[2, x + 2]
    elif response in (SPOT, TINT_SPOT):
        for x in range(len(out)):
            out[x] = rows[2, x + 2] - quarter * (rows[1, x + 2] + rows[3, x + 2] + rows[2, x + 1] + rows[2, x + 3])
    elif response == BLOB:
        for x in range(len(out)):
            inner = rows[1, x + 2] + rows[3, x + 2] + rows[2, x + 1] + rows[2, x + 3]
            out[x] = quarter * (inner - (rows[0, x] + rows[0, x + 4] + rows[4, x] + rows[4, x + 4]))
    else:
        for x in range(len(out)):
            out[x] = rows[2, x + 2]


@kernel
def mean_sizes(level: np.ndarray) -> np.ndarray:
    """(2, RESPONSES): the sum of each response's absolute values, and how many there are."""
    totals, line = np.zeros((2, RESPONSES)), np.empty(level.shape[2] - 2 * RIM, np.float32)
    for response in range(RESPONSES if len(level) > 1 else TINT):
        sums, counts = np.zeros(len(line)), np.zeros(len(line))  # by column, which gets vector instructions
        for y in range(level.shape[1] - 2 * RIM):
            respond(level, response, y, line)
            for x in range(len(line)):
                size = abs(line[x])
                sums[x] += size if size >= 0 else 0
                counts[x] += size >= 0
        for x in range(len(line)):
            totals[0, response] += sums[x]
            totals[1, response] += counts[x]
    return totals


@kernel
def grade(level: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """uint8 (responses, h, w): fine steps near zero, and ever wider ones past each response's scale."""
    height, width = level.shape[1] - 2 * RIM, level.shape[2] - 2 * RIM
    out = np.empty((RESPONSES if len(level) > 1 else TINT, height, width), np.uint8)
    line = np.empty(width, np.float32)
    for response in range(len(out)):
        for y in range(height):
            respond(level, response, y, line)
            target, scale = out[response, y], scales[response]
            for x in range(width):
                position = _HALF + np.float32(0.9999) * _HALF * line[x] / (abs(line[x]) + scale)
                target[x] = np.int32(position if position >= 0 else np.float32(_SLOTS - 1))
    return out


@kernel
def count_pairs(grades: np.ndarray, pairs: np.ndarray, step: int) -> np.ndarray:
    """(pairs, GRADES ** 2) counts at one pixel in `step`. A pair is two responses and the second's (down, across)."""
    _, height, width = grades.shape
    out = np.empty((len(pairs), GRADES * GRADES), np.int64)
    codes = np.empty(width, np.uint8)
    for p in range(len(pairs)):
        first, second, down, across = pairs[p, 0], pairs[p, 1], pairs[p, 2], pairs[p, 3]
        counts, length = np.zeros(_SLOTS * _SLOTS, np.int32), width - abs(across)
        for y in range(height - down):
            ones, others = grades[first, y, max(0, -across) :], grades[second, y + down, max(0, across) :]
            for x in range(length):
                codes[x] = ones[x] * _SLOTS + others[x]
            # An uneven start in each row, so that no lattice falls between the samples.
            for x in range(np.uint32(y * 2654435761 >> 16) % np.uint32(step), length, step):
                counts[codes[x]] += 1
        for slot in range(GRADES * GRADES):
            out[p, slot] = counts[slot // GRADES * _SLOTS + slot % GRADES]
    return out
