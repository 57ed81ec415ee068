"""Dask arrays whose chunks are synthesized, or read from a store, only when a slice needs them."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import DataNode, Task, TaskRef

from texloom.algorithms.core.cells import PHASES, Cell
from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.pipeline.store.chunks import CHUNK, ChunkedImage
from texloom.pipeline.synthesis.model import Model


def lazy_map(model: Model, synthesizer: Synthesizer, name: str, tile: int, token: str) -> Any:
    """One map as (h, w, c). `token` names the pixels, so that Dask can share work between arrays."""
    like, canvas, grid = model.texture.maps[name].pixels, synthesizer.canvas.region, synthesizer.grid
    shared, key = f"synthesizer-{token}", f"synthesize-{digest_of([token, name, tile])}"
    if grid is None:
        return _by_region(_Tiles(model, synthesizer, name), tile, key)

    def cell_key(cell: Cell) -> tuple[str, int, int]:
        return f"cell-{token}", int(cell.row), int(cell.column)

    def task(at: Any, function: Any, cells: list[Cell]) -> Task:
        return Task(at, partial(function, cells), TaskRef(shared), *(TaskRef(cell_key(cell)) for cell in cells))

    graph: dict[Any, Any] = {shared: DataNode(shared, synthesizer)}
    for cell in (cell for phase in range(PHASES) for cell in grid.in_phase(phase)):
        graph[cell_key(cell)] = task(cell_key(cell), partial(_make_cell, cell), grid.needs(cell))
    for region in canvas.split(tile):
        at = key, region.top // tile, region.left // tile, 0
        graph[at] = task(at, partial(_join_cells, model, name, region), grid.under(region))
    return da.Array(graph, key, (*(_sides(side, tile) for side in canvas.shape), (like.shape[2],)), dtype=like.dtype)


def stored_map(image: ChunkedImage) -> Any:
    return _by_region(image, 2 * CHUNK, f"read-{digest_of([image.bucket.url, image.path])}")


class _Tiles:
    """One map of a window method as a `Readable`."""

    def __init__(self, model: Model, synthesizer: Synthesizer, name: str) -> None:
        like = model.texture.maps[name].pixels
        self._model, self._synthesizer, self._name = model, synthesizer, name
        self.shape, self.dtype = (*synthesizer.canvas.region.shape, like.shape[2]), like.dtype

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        rows, columns = window
        return self._model.maps(self._synthesizer.region(Region(rows.start, columns.start, rows.stop, columns.stop)))[
            self._name
        ]


def _by_region(image: Readable, side: int, key: str) -> Any:
    """An array whose graph stays symbolic, however many chunks it has."""
    chunks = (*(_sides(length, side) for length in image.shape[:2]), image.shape[2:])
    return da.from_array(image, chunks, name=key, getitem=_read, meta=np.empty((0, 0, 0), image.dtype), asarray=False)


def _sides(length: int, tile: int) -> tuple[int, ...]:
    return tuple(min(tile, length - start) for start in range(0, length, tile))


def _read(image: Readable, window: tuple[slice, ...], **_: Any) -> np.ndarray:
    return np.asarray(image[window[0], window[1]])


def _make_cell(cell: Cell, needed: list[Cell], synthesizer: Synthesizer, *pieces: np.ndarray) -> np.ndarray:
    return synthesizer.cell(cell, dict(zip(needed, pieces, strict=True)).__getitem__)[0]


def _join_cells(
    model: Model, name: str, region: Region, needed: list[Cell], synthesizer: Synthesizer, *pieces: np.ndarray
) -> np.ndarray:
    return model.maps(synthesizer.region(region, dict(zip(needed, pieces, strict=True)).__getitem__))[name]


class Sampled:
    """A Dask array of (h, w) or (h, w, c) as a `Readable`."""

    def __init__(self, array: Any) -> None:
        self._array = array if array.ndim == 3 else array[..., None]
        self.shape, self.dtype = self._array.shape, array.dtype

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        return np.asarray(self._array[window])
