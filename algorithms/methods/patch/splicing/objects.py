"""Separate objects on a ground, such as rivets or scattered seeds. A join through two of them fits, yet fuses them."""

import numpy as np

from texloom.algorithms.core.jit import kernel

OBJECT = 32  # added to the rarity of a place in one

_APART = 18**2  # the squared distance of an object's colour from the ground's
_OUTLINE = 14  # the mean of the two edge features, summed, around it
_NARROWEST, _WIDEST = 4, 0.3  # samples; a share of the picture's side
_LONGEST, _FULLEST = 3, 0.4  # times its breadth; the least share of its bounding box. Pieces of lines fail these


@kernel
def find_objects(samples: np.ndarray) -> np.ndarray:
    """Bool (h, w), from uint8 (h, w, 8) features: compact, sharply outlined areas of another colour, with rims."""
    height, width, _ = samples.shape
    state, found = np.zeros((height, width), np.uint8), np.zeros((height, width), np.bool_)  # ground, other, visited
    for y in range(height):
        for x in range(width):
            distance = 0
            for k in (0, 2):
                distance += (samples[y, x, k] - 128) ** 2
            state[y, x] = distance > _APART and samples[y, x, 7] < 128
    queue = np.empty((height * width, 2), np.int32)
    for first in range(height * width):
        top, left = first // width, first % width
        if state[top, left] != 1:
            continue
        queue[0, 0], queue[0, 1], state[top, left] = top, left, 2
        bottom, right, done, count, rim, outline = top, left, 0, 1, 0, 0
        while done < count:
            y, x = queue[done, 0], queue[done, 1]
            done, bottom, left, right = done + 1, max(bottom, y), min(left, x), max(right, x)
            for n in range(4):
                i, j = y + (n == 0) - (n == 1), x + (n == 2) - (n == 3)
                if 0 <= i < height and 0 <= j < width:
                    if state[i, j] == 1:
                        queue[count, 0], queue[count, 1], state[i, j] = i, j, 2
                        count += 1
                    elif state[i, j] == 0:
                        rim, outline = rim + 1, outline + samples[y, x, 3] + samples[y, x, 4] - 256
        tall, wide = bottom - top + 1, right - left + 1
        is_compact = max(tall, wide) <= _LONGEST * min(tall, wide) and count >= _FULLEST * tall * wide
        fits = min(tall, wide) >= _NARROWEST and tall < _WIDEST * height and wide < _WIDEST * width
        for n in range(count if is_compact and fits and outline > _OUTLINE * rim else 0):
            for k in range(9):
                found[
                    min(max(queue[n, 0] + k // 3 - 1, 0), height - 1), min(max(queue[n, 1] + k % 3 - 1, 0), width - 1)
                ] = True
    return found
