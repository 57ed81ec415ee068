"""Whether a map bends more sharply than its exemplar: a cliff in height, a facet in normals, a cut in a gradient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.jit import kernel

SIDE = 4  # of the squares whose sharpest creases are compared
_SHARE = 1 / 128  # of the squares, that count as the sharpest
_OFTENER = 2  # an output may show each of the exemplar's creases this much more often than a tiling does


@dataclass(frozen=True)
class Creases:
    sharpest: np.ndarray  # in falling order
    count: int  # of all squares

    @classmethod
    def of(cls, *alignments: Sequence[np.ndarray]) -> "Creases | None":
        """From the plane of each part, at several alignments with the squares."""
        found = [np.concatenate([sharpest(plane).ravel() for plane in planes]) for planes in alignments]
        count = min(np.count_nonzero(each >= 0) for each in found)
        if not count:
            return None
        return cls(np.max([each[_highest(each, int(count * _SHARE) + 1)] for each in found], 0), int(count))

    def excess(self, plane: np.ndarray, faint: float) -> tuple[float, int, int]:
        """The largest ratio of a crease to the exemplar's of the same rank, and its position inside the plane's rim."""
        creases = sharpest(plane)
        if not creases.size:
            return 0.0, 0, 0
        order = _highest(creases.ravel(), int(creases.size * _SHARE) + 1)
        ranks = (np.arange(len(order)) / (_OFTENER * max(1, creases.size / self.count))).astype(int)
        ratios = creases.ravel()[order] / np.maximum(self.sharpest[ranks], faint)
        y, x = divmod(int(order[ratios.argmax()]), creases.shape[1])
        return float(ratios.max()), y * SIDE + SIDE // 2, x * SIDE + SIDE // 2


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    """Their indices, in falling order, and in reading order among equals."""
    least = np.partition(values, -count)[-count]
    above, level = np.flatnonzero(values > least), np.flatnonzero(values == least)
    return np.concatenate([above[np.argsort(-values[above], kind="stable")], level])[:count]


@kernel
def sharpest(plane: np.ndarray) -> np.ndarray:
    """The largest size of the Laplacian in each square, or -1 where none is known."""
    height, width = max(0, plane.shape[0] - 2) // SIDE, max(0, plane.shape[1] - 2) // SIDE
    out, line = np.empty((height, width), np.float32), np.empty(width * SIDE, np.float32)
    for y in range(height):
        for x in range(len(line)):
            line[x] = -1
        for row in range(y * SIDE, (y + 1) * SIDE):
            up, middle, down = plane[row], plane[row + 1], plane[row + 2]
            for x in range(len(line)):
                bend = abs(up[x + 1] + down[x + 1] + middle[x] + middle[x + 2] - np.float32(4) * middle[x + 1])
                line[x] = bend if bend > line[x] else line[x]
        target = out[y]
        for x in range(width):
            target[x] = max(max(line[SIDE * x], line[SIDE * x + 1]), max(line[SIDE * x + 2], line[SIDE * x + 3]))
    return out
