"""The parts of an output that the scores read: a bounded number, at fixed places on the store's grid of chunks."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.scores.palette import Palette, Planes

CHUNK = 512
STRIP_DEPTH = 96
# Of the windows, as shares of the height and width. Two are corners, which the seam needs anyway.
_PLACES = ((0.0, 0.0), (0.4, 0.6), (1.0, 1.0))
WHOLE = 4096 * 4096  # pixels, up to which all of an output is searched for faults
_TILE, _TILES = 1024, 9


def tiles(height: int, width: int) -> list[Region]:
    """Where faults are sought: everywhere, or in a spread of tiles that share no row or column if they need not."""
    if height * width <= WHOLE:
        return [Region(0, 0, height, width)]

    def span(rank: int, length: int) -> tuple[int, int]:
        start = max(0, length - _TILE) * rank // (_TILES - 1) // CHUNK * CHUNK
        return start, length if rank == _TILES - 1 else min(start + _TILE, length)

    spans = [(span(rank, height), span(4 * rank % _TILES, width)) for rank in range(_TILES)]
    return list(dict.fromkeys(Region(top, left, bottom, right) for (top, bottom), (left, right) in spans))


class Sampler:
    """Reads up to three chunks as windows, and on request the other two corners."""

    def __init__(self, output: Readable, palette: Palette) -> None:
        self._output, self._projection = output, palette.projection(output)
        self._height, self._width = output.shape[:2]
        self._corners: dict[Region, np.ndarray] = {}
        spans = [(_chunk_at(down, self._height), _chunk_at(across, self._width)) for down, across in _PLACES]
        regions = dict.fromkeys(Region(top, left, bottom, right) for (top, bottom), (left, right) in spans)
        self.windows: dict[Region, Planes] = {region: self._projection.planes(self._read(region)) for region in regions}

    def wrap_strips(self, beyond: Sequence[np.ndarray | None] = (None, None)) -> tuple[np.ndarray, np.ndarray]:
        """The last rows followed by the first, as far as the corner chunks show them; then the same for columns.

        Each is (length, lines), with the wrap between its middle two lines. A neighbour's first lines, from `beyond`
        an axis, take the place of the output's own.
        """
        rows, columns = _ends(self._height), _ends(self._width)
        grid = [[Region(top, left, bottom, right) for left, right in columns] for top, bottom in rows]
        down, across = (min(STRIP_DEPTH, (length + 1) // 2) for length in (self._height, self._width))
        of_rows = [
            [self._main(last, np.s_[-down:, :]).T, self._main(first, np.s_[:down, :]).T]
            for first, last in zip(grid[0], grid[-1], strict=True)
        ]
        of_columns = [[self._main(row[-1], np.s_[:, -across:]), self._main(row[0], np.s_[:, :across])] for row in grid]
        if (below := beyond[0]) is not None:
            last = self._read(Region(self._height - len(below), 0, self._height, below.shape[1]))
            of_rows = [[self._projection.planes(each, tints=False).main.T for each in (last, below)]]
        if (right := beyond[1]) is not None:
            last = self._read(Region(0, self._width - right.shape[1], len(right), self._width))
            of_columns = [[self._projection.planes(each, tints=False).main for each in (last, right)]]
        return _joined(of_rows), _joined(of_columns)

    def _main(self, region: Region, part: tuple[slice, slice]) -> np.ndarray:
        if region in self.windows:
            return self.windows[region].main[part]
        if region not in self._corners:
            self._corners[region] = self._read(region)
        return self._projection.planes(self._corners[region][part], tints=False).main

    def _read(self, region: Region) -> np.ndarray:
        return np.atleast_3d(np.asarray(self._output[region.slices]))


def _joined(pairs: list[list[np.ndarray]]) -> np.ndarray:
    depth = pairs[0][0].shape[1]
    strip, at = np.empty((sum(len(last) for last, _ in pairs), 2 * depth), np.float32), 0
    for last, first in pairs:
        strip[at : at + len(last), :depth], strip[at : at + len(last), depth:] = last, first
        at += len(last)
    return strip


def _chunk_at(share: float, length: int) -> tuple[int, int]:
    """A last chunk under half the usual size is too thin to judge."""
    count = max(1, (length + CHUNK // 2) // CHUNK)
    start = min(int(share * count), count - 1) * CHUNK
    return start, min(start + CHUNK, length)


def _ends(length: int) -> list[tuple[int, int]]:
    if length <= CHUNK:
        return [(0, length)]
    return [(0, CHUNK), (min((length - 1) // CHUNK * CHUNK, length - STRIP_DEPTH), length)]
