"""One synthesis, region by region, for window methods and cell methods alike. Every entry point goes through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from texloom.algorithms.core.cells import Cell, CellGrid, CellReader
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints, Method, Synthesis
from texloom.algorithms.core.sources import PixelSources

Notes = dict[str, Any]


@dataclass(frozen=True)
class Synthesizer:
    """A method at work on one canvas with one seed."""

    method: Method[Any]
    params: Any
    analysis: Analysis
    exemplar: np.ndarray  # as the method sees it; turns a copying method's finished cells into known pixels
    canvas: Canvas
    seed: int
    given: Constraints | None = None  # known pixels, or a guide
    start: Callable[[Region], np.ndarray] | None = None  # any part of the start image, also across the wrap

    @cached_property
    def grid(self) -> CellGrid | None:
        cells = self.method.cells(self.params)
        return CellGrid(self.canvas, cells) if cells else None

    def cell(self, cell: Cell, read: CellReader) -> tuple[np.ndarray, Notes]:
        """One cell over its frame: float32 pixels, or an int32 (h, w, 1) source index."""
        assert self.grid is not None
        canvas, constraints = self.grid.canvas(cell), self._constraints(cell, read)
        if constraints and constraints.known is not None and constraints.known.all():
            assert constraints.pixels is not None
            return np.zeros((*canvas.region.shape, 1), np.int32) if self.method.copies else constraints.pixels, {}
        seed = self.grid.seed(cell, self.seed)
        result = self.method.synthesize(self.analysis, self.params, canvas, canvas.region, seed, constraints)
        values = result.sources.taps()[0] if result.sources else result.pixels
        assert values is not None
        return values, dict(result.notes)

    def region(self, region: Region, read: CellReader | None = None) -> Synthesis:
        """Any region. Without `read`, a cell method first computes the cells that the region depends on."""
        if self.grid is None:
            return self.method.synthesize(self.analysis, self.params, self.canvas, region, self.seed, self.given)
        notes: Notes = {}
        if read is None:
            finished: dict[Cell, np.ndarray] = {}
            read = finished.__getitem__
            for cell in self.grid.schedule([region]):
                finished[cell], cell_notes = self.cell(cell, read)
                notes = notes or cell_notes
        values = self.grid.assemble(region, read)
        if self.method.copies:
            return Synthesis(sources=PixelSources.exact(values[..., 0]), notes=notes)
        return Synthesis(pixels=values, notes=notes)

    def _constraints(self, cell: Cell, read: CellReader) -> Constraints | None:
        assert self.grid is not None
        frame = self.grid.frame(cell)

        def as_pixels(neighbour: Cell) -> np.ndarray:
            values = read(neighbour)
            return PixelSources.exact(values[..., 0]).gather(self.exemplar) if self.method.copies else values

        pixels, known, hinted = self.grid.surroundings(cell, as_pixels, self.exemplar.shape[2])
        constraints = Constraints(start=self.start(frame) if self.start else None)
        if self.given and self.given.known is not None and self.given.pixels is not None:
            rows = np.arange(frame.top, frame.bottom) % self.canvas.height - self.given.corner[0]
            columns = np.arange(frame.left, frame.right) % self.canvas.width - self.given.corner[1]
            height, width = self.given.known.shape
            window = np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))
            kept = self.given.known[window] & (window[0] == rows[:, None]) & (window[1] == columns)
            pixels[kept] = self.given.pixels[window][kept]
            known, hinted = known | kept, hinted & ~kept
            if at := self.given.exemplar_at:
                constraints = replace(constraints, exemplar_at=(at[0] - frame.top, at[1] - frame.left))
        if known.any():
            return replace(constraints, pixels=pixels, known=known, hinted=hinted)
        return None if constraints.start is None else constraints
