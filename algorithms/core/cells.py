"""Tiling for sequential and global methods.

The canvas is cut into cells, coloured 2x2 and made in four phases. A cell is synthesized as a small canvas of its own,
its *frame*: the cell and a margin, in which its finished neighbours are known pixels. Cells of one phase never touch,
so neither their order nor the tile size can change a pixel, and a cell waits for at most three phases at any size.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product, starmap
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Cells

PHASES = 4


class Cell(NamedTuple):
    row: int
    column: int

    @property
    def phase(self) -> int:
        return 2 * (self.row % 2) + self.column % 2


CellReader = Callable[[Cell], np.ndarray]  # a finished cell's (h, w, c) result over its whole frame


@dataclass(frozen=True)
class _Axis:
    length: int
    wrap: bool
    cells: Cells

    @property
    def count(self) -> int:
        count = -(-self.length // self.cells.side)
        return count + count % 2 if self.wrap and count > 1 else count  # the two colours must close around the ring

    def core(self, i: int) -> tuple[int, int]:
        return i * self.length // self.count, (i + 1) * self.length // self.count

    def frame(self, i: int) -> tuple[int, int]:
        start, stop = self.core(i)
        margin = self.cells.margin if self.count > 1 else 0
        if self.wrap:
            return start - margin, stop + margin
        return max(start - margin, 0), min(stop + margin, self.length)

    def beside(self, i: int) -> list[tuple[int, int]]:
        """The cell and those next to it, each with the shift that carries it across the wrap."""
        steps = (i - 1, i, i + 1) if self.count > 1 else (i,)
        return [(j % self.count, j // self.count * self.length) for j in steps if self.wrap or 0 <= j < self.count]

    def under(self, start: int, stop: int) -> range:
        first, last = (((pixel + 1) * self.count - 1) // self.length for pixel in (start, stop - 1))
        return range(first, last + 1)


class CellGrid:
    """The cells of one canvas."""

    def __init__(self, canvas: Canvas, cells: Cells) -> None:
        if cells.side < 4 * cells.margin:
            raise ValueError(f"frames of one phase would overlap: {cells}")
        self._y, self._x = _Axis(canvas.height, canvas.wrap_y, cells), _Axis(canvas.width, canvas.wrap_x, cells)
        self.count = self._y.count * self._x.count

    def under(self, region: Region) -> list[Cell]:
        rows, columns = self._y.under(region.top, region.bottom), self._x.under(region.left, region.right)
        return [Cell(row, column) for row in rows for column in columns]

    def core(self, cell: Cell) -> Region:
        (top, bottom), (left, right) = self._y.core(cell.row), self._x.core(cell.column)
        return Region(top, left, bottom, right)

    def frame(self, cell: Cell) -> Region:
        (top, bottom), (left, right) = self._y.frame(cell.row), self._x.frame(cell.column)
        return Region(top, left, bottom, right)

    def canvas(self, cell: Cell) -> Canvas:
        """The frame as a canvas. It wraps only along an axis that it spans alone."""
        wrap_y, wrap_x = (axis.wrap and axis.count == 1 for axis in (self._y, self._x))
        return Canvas(*self.frame(cell).shape, wrap_y, wrap_x)

    def seed(self, cell: Cell, seed: int) -> int:
        if self.count == 1:
            return seed
        return int.from_bytes(hashlib.sha256(f"{seed} {cell.row} {cell.column}".encode()).digest()[:8]) >> 1

    def needs(self, cell: Cell) -> list[Cell]:
        """The neighbours that must be finished first."""
        return list(dict.fromkeys(neighbour for neighbour, _, _ in self._earlier(cell)))

    def schedule(self, regions: Iterable[Region] | None = None) -> Iterator[Cell]:
        """Every cell, or those that the regions depend on, directly or not. Each comes after those that it needs."""
        if regions is None:
            for phase in range(PHASES):
                yield from starmap(
                    Cell, product(range(phase // 2, self._y.count, 2), range(phase % 2, self._x.count, 2))
                )
            return
        cells = {cell for region in regions for cell in self.under(region)}
        for phase in reversed(range(1, PHASES)):
            cells.update([earlier for cell in cells if cell.phase == phase for earlier in self.needs(cell)])
        yield from sorted(cells, key=lambda cell: (cell.phase, cell))

    def surroundings(self, cell: Cell, read: CellReader, channels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(pixels, known, hinted) over the cell's frame, from its finished neighbours' cores and margins."""
        frame = self.frame(cell)
        pixels = np.zeros((*frame.shape, channels), np.float32)
        known, hinted = np.zeros(frame.shape, bool), np.zeros(frame.shape, bool)
        neighbours = self._earlier(cell)
        finished = {neighbour: read(neighbour) for neighbour in self.needs(cell)}
        for extent, mask in ((self.frame, hinted), (self.core, known)):
            for neighbour, down, across in neighbours:
                if shared := extent(neighbour).moved(down, across).overlap(frame):
                    values = finished[neighbour][shared.within(self.frame(neighbour).moved(down, across))]
                    pixels[shared.within(frame)], mask[shared.within(frame)] = values, True
        return pixels, known, hinted & ~known

    def assemble(self, region: Region, read: CellReader) -> np.ndarray:
        """A region of the canvas, from the cores of the cells under it."""
        out = None
        for cell in self.under(region):
            values, shared = read(cell), self.core(cell).overlap(region)
            assert shared is not None
            if out is None:
                out = np.empty((*region.shape, values.shape[2]), values.dtype)
            out[shared.within(region)] = values[shared.within(self.frame(cell))]
        assert out is not None
        return out

    def _earlier(self, cell: Cell) -> list[tuple[Cell, int, int]]:
        around = [
            (Cell(row, column), down, across)
            for row, down in self._y.beside(cell.row)
            for column, across in self._x.beside(cell.column)
        ]
        return sorted((entry for entry in around if entry[0].phase < cell.phase), key=lambda entry: entry[0].phase)
