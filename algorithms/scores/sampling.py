"""The parts of an output that the scores read: a bounded number, at fixed places on the store's grid of chunks."""

from collections.abc import Iterator

import numpy as np

from texloom.algorithms.geometry import Readable, Region
from texloom.algorithms.scores.palette import Palette, Planes

CHUNK = 512
STRIP_DEPTH = 64
# Shares of the height and width: no two in one row or column of a large output, and one in each chunk of a 2x2.
_PLACES = ((0.0, 0.0), (0.3, 0.7), (0.7, 0.3), (0.999, 0.999))


class Sampler:
    def __init__(self, output: Readable, palette: Palette) -> None:
        self._output, self._palette = output, palette
        self._height, self._width = output.shape[:2]
        self._pixels: dict[Region, np.ndarray] = {}

    def windows(self) -> dict[Region, Planes]:
        """Up to four chunks."""
        spans = [(_chunk_at(down, self._height), _chunk_at(across, self._width)) for down, across in _PLACES]
        regions = dict.fromkeys(Region(top, left, bottom, right) for (top, bottom), (left, right) in spans)
        return {region: self._palette.planes(self._read(region)) for region in regions}

    def wrap_strips(self) -> Iterator[np.ndarray]:
        """For each axis, the output's last lines followed by its first, as they meet in the corner chunks."""
        rows, columns = _ends(self._height), _ends(self._width)
        corners = [[self._read(Region(top, left, bottom, right)) for left, right in columns] for top, bottom in rows]
        turned = [[corner.swapaxes(0, 1) for corner in column] for column in zip(*corners, strict=True)]
        for blocks, length in ((corners, self._height), (turned, self._width)):
            depth = min(STRIP_DEPTH, (length + 1) // 2)
            last, first = [block[-depth:] for block in blocks[-1]], [block[:depth] for block in blocks[0]]
            yield np.vstack([np.hstack([self._palette.main(part) for part in side]) for side in (last, first)])

    def _read(self, region: Region) -> np.ndarray:
        if region not in self._pixels:
            self._pixels[region] = np.atleast_3d(np.asarray(self._output[region.slices]))
        return self._pixels[region]


def _chunk_at(share: float, length: int) -> tuple[int, int]:
    """A last chunk under half the usual size is too thin to judge."""
    start = int(share * max(1, (length + CHUNK // 2) // CHUNK)) * CHUNK
    return start, min(start + CHUNK, length)


def _ends(length: int) -> list[tuple[int, int]]:
    if length <= CHUNK:
        return [(0, length)]
    return [(0, CHUNK), (min((length - 1) // CHUNK * CHUNK, length - STRIP_DEPTH), length)]
