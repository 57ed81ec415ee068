"""Places that have no like elsewhere in their picture, such as a knot or a root.

A join beside one shows more than its features say, since the grain bends around it, and so does seeing it twice.
"""

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.methods.patch.splicing.lanes import BLOCK, add_differences

RAREST = 15
_USUAL = 85  # per cent of places are not rare at all
_SLOPE = 24  # the rarity of a place that is twice as far from its nearest as those are
_ELSEWHERE = 4  # coarse samples from a place


def find_rarity(coarse: np.ndarray, margin: int, height: int, width: int, wraps: tuple[bool, bool]) -> np.ndarray:
    """Uint8 (height, width) up to RAREST, from one part's coarse features."""
    nearest = _nearest(coarse, margin, height, width, wraps)
    seen = np.sort(nearest[nearest >= 0])
    if not len(seen):
        return np.zeros(nearest.shape, np.uint8)
    usual = int(seen[len(seen) * _USUAL // 100]) + 32
    rarity = np.clip((nearest - usual) * _SLOPE // usual, 0, RAREST)
    for _ in range(2):  # the grain bends for some way around
        rarity = np.maximum(rarity, np.maximum(np.roll(rarity, 1, 0), np.roll(rarity, -1, 0)) * 2 // 3).T
    return rarity.astype(np.uint8)


@kernel
def _nearest(coarse: np.ndarray, margin: int, height: int, width: int, wraps: tuple[bool, bool]) -> np.ndarray:
    """For each patch of 3x3, the least sum of absolute differences from one elsewhere; -1 if it is not all usable."""
    channels, rows, pitch = coarse.shape
    flat, span = coarse.reshape(-1), -(-width // BLOCK) * BLOCK
    steps, wanted = np.empty(3 * (channels - 1), np.int64), np.empty(3 * (channels - 1), np.uint8)
    for n in range(len(steps)):
        steps[n] = (n // 3 * rows + margin + n % 3 - 1) * pitch + margin
    nearest, sums = np.full((height, span), 0xFFFF, np.uint16), np.empty((height, span), np.uint16)
    # Each column of a patch is compared with all others once, and serves the three patches that hold it.
    columns = np.empty((3, height, span + BLOCK), np.uint16)
    for i in range(height):  # a distance counts for both patches, so only later rows are compared
        for j in range(-2, width):
            newest = columns[(j + 2) % 3]
            for n in range(len(steps)):
                wanted[n] = flat[i * pitch + j + 1 + steps[n]]
            for y in range(i, height):
                for x in range(span + BLOCK):
                    newest[y, x] = 0
                for x in range(0, width + 2, BLOCK):
                    add_differences(
                        (newest, y * (span + BLOCK) + x, flat, y * pitch + x - 1, steps, wanted, len(steps))
                    )
            if j < 0:
                continue
            left, middle = columns[j % 3], columns[(j + 1) % 3]
            for y in range(i, height):
                for x in range(span):
                    sums[y, x] = left[y, x] + middle[y, x + 1] + newest[y, x + 2] if x < width else 0xFFFF
            for y in range(i - _ELSEWHERE, i + _ELSEWHERE + 1):
                for x in range(j - _ELSEWHERE, j + _ELSEWHERE + 1):
                    if (wraps[0] or 0 <= y < height) and (wraps[1] or 0 <= x < width):
                        sums[y % height, x % width] = 0xFFFF
            lowest, others, found = nearest[i, j], nearest[i:].reshape(-1), sums[i:].reshape(-1)
            for n in range(len(found)):
                lowest, others[n] = min(lowest, found[n]), min(others[n], found[n])
            nearest[i, j] = lowest
    out = np.empty((height, width), np.int64)
    for i in range(height):
        for j in range(width):
            hidden = nearest[i, j] == 0xFFFF
            for n in range(9):
                hidden |= coarse[channels - 1, margin + i + n // 3 - 1, margin + j + n % 3 - 1] > 0
            out[i, j] = -1 if hidden else nearest[i, j]
    return out
