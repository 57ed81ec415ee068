"""Dask arrays whose chunks are synthesized, or read from a store, only when a slice needs them."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed
from dask.task_spec import DataNode, Task, TaskRef

from texloom.algorithms.cells import PHASES, Cell
from texloom.algorithms.geometry import Region
from texloom.pipeline.loom import Loom
from texloom.pipeline.storage.chunks import CHUNK, ChunkedImage
from texloom.pipeline.texture import digest_of


def lazy_map(loom: Loom, name: str, tile: int, token: str) -> Any:
    """One map as (h, w, c). `token` names the pixels, so that Dask can share work between arrays."""
    like, canvas, grid = loom.model.texture.maps[name].pixels, loom.weave.canvas.region, loom.weave.grid
    loom_key, key = f"loom-{token}", f"synthesize-{digest_of([token, name, tile])}"
    if grid is None:
        shared = delayed(loom, name=loom_key, traverse=False)
        return _by_region(partial(_make_tile, name), shared, (*canvas.shape, like.shape[2]), like.dtype, tile, key)

    def cell_key(cell: Cell) -> tuple[str, int, int]:
        return f"cell-{token}", int(cell.row), int(cell.column)

    def task(at: Any, function: Any, cells: list[Cell]) -> Task:
        return Task(at, partial(function, cells), TaskRef(loom_key), *(TaskRef(cell_key(cell)) for cell in cells))

    graph: dict[Any, Any] = {loom_key: DataNode(loom_key, loom)}
    for cell in (cell for phase in range(PHASES) for cell in grid.in_phase(phase)):
        graph[cell_key(cell)] = task(cell_key(cell), partial(_make_cell, cell), grid.needs(cell))
    for region in canvas.split(tile):
        at = key, region.top // tile, region.left // tile, 0
        graph[at] = task(at, partial(_join_cells, name, region), grid.under(region))
    return da.Array(graph, key, (*(_sides(side, tile) for side in canvas.shape), (like.shape[2],)), dtype=like.dtype)


def stored_map(image: ChunkedImage) -> Any:
    key = f"read-{digest_of([image.bucket.url, image.path])}"
    return _by_region(
        _read, delayed(image, name=f"image-{key}", traverse=False), image.shape, image.dtype, 2 * CHUNK, key
    )


def _by_region(function: Any, shared: Any, shape: tuple[int, ...], dtype: np.dtype, side: int, key: str) -> Any:
    """An array of `function(shared, rows, columns)`, whose graph stays symbolic however many chunks it has."""
    rows, columns = (
        da.from_array(np.arange(length), chunks=side, name=f"{axis}-{key}")
        for axis, length in zip("yx", shape, strict=False)
    )
    meta = np.empty((0, 0, 0), dtype)
    return da.blockwise(
        function, "yxc", shared, None, rows, "y", columns, "x", new_axes={"c": shape[2]}, meta=meta, name=key
    )


def _sides(length: int, tile: int) -> tuple[int, ...]:
    return tuple(min(tile, length - start) for start in range(0, length, tile))


def _region(rows: np.ndarray, columns: np.ndarray) -> Region:
    return Region(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)


def _read(image: ChunkedImage, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return image[_region(rows, columns).slices]


def _make_tile(name: str, loom: Loom, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return loom.region(_region(rows, columns)).maps[name]


def _make_cell(cell: Cell, needed: list[Cell], loom: Loom, *pieces: np.ndarray) -> np.ndarray:
    return loom.weave.cell(cell, dict(zip(needed, pieces, strict=True)).__getitem__)[0]


def _join_cells(name: str, region: Region, needed: list[Cell], loom: Loom, *pieces: np.ndarray) -> np.ndarray:
    return loom.region(region, dict(zip(needed, pieces, strict=True)).__getitem__).maps[name]


class Sampled:
    """A Dask array of (h, w) or (h, w, c) as a `Readable`."""

    def __init__(self, array: Any) -> None:
        self._array = array if array.ndim == 3 else array[..., None]
        self.shape, self.dtype = self._array.shape, array.dtype

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        return np.asarray(self._array[window])
