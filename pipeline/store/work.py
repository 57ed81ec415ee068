"""What an unfinished output keeps under work/: its cells, its notes, and a marker for each block that is written."""

import io
import json
from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.cells import Cell
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import Block, Coverage
from texloom.pipeline.store.chunks import get_checked, put_checked
from texloom.pipeline.store.records import Record
from texloom.pipeline.store.store import Store


@dataclass(frozen=True)
class WorkFolder:
    """Progress counts only for the analysis that made it, and only with the same arrays."""

    store: Store
    id: str
    analysis: str
    coordinates: bool

    @property
    def path(self) -> str:
        return paths.work(self.id, self.analysis + "-coordinates" * self.coordinates)

    def coverage(self, canvas: Region) -> Coverage:
        return Coverage(canvas, map(Block.named, self.store.names(f"{self.path}/blocks")))

    def mark_written(self, block: Block) -> None:
        self.store.bucket.put(f"{self.path}/blocks/{block.name}", b"")

    def cells(self) -> set[Cell]:
        return {Cell(*map(int, name.split("-"))) for name in self.store.names(f"{self.path}/cells")}

    def get_cell(self, cell: Cell) -> np.ndarray:
        return np.load(io.BytesIO(get_checked(self.store.bucket, self._key(cell))))

    def put_cell(self, cell: Cell, values: np.ndarray) -> None:
        buffer = io.BytesIO()
        np.save(buffer, values)
        put_checked(self.store.bucket, self._key(cell), buffer.getbuffer(), values.itemsize)

    def get_notes(self) -> Record:
        return dict(json.loads(bytes(get_checked(self.store.bucket, f"{self.path}/notes"))))

    def put_notes(self, notes: Record) -> None:
        put_checked(self.store.bucket, f"{self.path}/notes", json.dumps(notes).encode())

    def clear(self) -> None:
        """Only this folder: another run may be at work on the same output's coordinates."""
        self.store.bucket.remove(self.path)
        self.store.bucket.remove_if_empty(paths.work(self.id))

    def _key(self, cell: Cell) -> str:
        return f"{self.path}/cells/{cell.row}-{cell.column}"
