"""Dask arrays whose chunks are synthesized, or read from a store, only when a slice needs them."""

from collections.abc import Collection, Iterator
from functools import cached_property, partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import DataNode, Task, TaskRef

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.geometry import Readable, Region
from texloom.pipeline.executors.tasks import Key
from texloom.pipeline.jobs.memory import MemoryWorker
from texloom.pipeline.jobs.tasks import MakeCell, Synthesize, region_tasks
from texloom.pipeline.store.chunks import CHUNK, ChunkedImage


def lazy_map(worker: MemoryWorker, name: str, tile: int, flat: bool = False) -> da.Array:
    """One map as (h, w, c), or if `flat` as (h, w). Indexing the array instead would make a task for every chunk."""
    like, layer = worker.model.texture.maps[name].pixels, _Tiles(worker, name, tile, flat)
    chunks = (*(_sides(side, tile) for side in layer.canvas.shape), *[like.shape[2:]] * (not flat))
    return da.Array(HighLevelGraph({layer.name: layer}, {layer.name: set()}), layer.name, chunks, dtype=like.dtype)


def stored_map(image: ChunkedImage) -> da.Array:
    chunks = (*(_sides(length, 2 * CHUNK) for length in image.shape[:2]), image.shape[2:])
    name, meta = f"read-{digest_of([image.bucket.url, image.path])}", np.empty((0, 0, 0), image.dtype)
    return da.from_array(image, chunks, name=name, getitem=_read, meta=meta, asarray=False)


class _Tiles(Layer):
    """Makes its tasks only when Dask culls it to the chunks that are wanted, so its size costs nothing until then."""

    has_legacy_tasks = False  # Dask would otherwise make every task, to find that out

    def __init__(self, worker: MemoryWorker, map_name: str, tile: int, flat: bool) -> None:
        super().__init__()
        self._worker, self._map_name, self._tile, self._request = worker, map_name, tile, worker.target.request
        self._flat, self.name = flat, f"{Synthesize.kind}-{digest_of([self._request.id, map_name, tile, flat])}"
        self.canvas = self._request.canvas.region
        self._rows, self._columns = (range(-(-side // tile)) for side in self.canvas.shape)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> set[Any]:
        return set(product([self.name], self._rows, self._columns, *[[0]] * (not self._flat)))

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Layer, dict[Any, set[Any]]]:
        graph = self._graph([key for key in keys if isinstance(key, tuple) and key[0] == self.name])
        return MaterializedLayer(graph, annotations=self.annotations), {key: set() for key in graph}

    def __len__(self) -> int:
        return 1 + len(self._rows) * len(self._columns) + (grid.count if (grid := self._request.grid) else 0)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._whole_graph)

    def __getitem__(self, key: Any) -> Any:
        return self._whole_graph[key]

    @cached_property
    def _whole_graph(self) -> dict[Any, Any]:
        return self._graph(self.get_output_keys())

    def _graph(self, chunks: Collection[Any]) -> dict[Any, Any]:
        def of_cell(key: Key) -> Any:
            return f"{key[0]}-{key[1]}", *key[2:]

        tile, model = self._tile, f"model-{self._request.id}"
        corner = Region(0, 0, tile, tile)
        keys: dict[Any, Any] = {corner.moved(key[1] * tile, key[2] * tile).overlap(self.canvas): key for key in chunks}
        graph: dict[Any, Any] = {model: DataNode(model, self._worker)} if keys else {}
        for task in region_tasks(self._worker.target, keys):
            key, name = (
                (of_cell(task.key), "") if isinstance(task, MakeCell) else (keys[task.block.region], self._map_name)
            )
            perform = partial(_perform, task, name, self._flat)
            graph[key] = Task(key, perform, *map(TaskRef, (model, *map(of_cell, task.needs))))
        return graph


def _perform(
    task: MakeCell | Synthesize, name: str, flat: bool, worker: MemoryWorker, *needed: np.ndarray
) -> np.ndarray:
    cells = dict(zip(task.needs, needed, strict=True))
    if isinstance(task, MakeCell):
        return worker.cell(task, cells)
    return worker.tile(task, cells)[name][..., 0 if flat else slice(None)]


def _sides(length: int, tile: int) -> tuple[int, ...]:
    return tuple(min(tile, length - start) for start in range(0, length, tile))


def _read(image: Readable, window: tuple[slice, ...], **_: Any) -> np.ndarray:
    return np.asarray(image[window[0], window[1]])


class Sampled:
    """A Dask array of (h, w) or (h, w, c) as a `Readable`."""

    def __init__(self, array: Any) -> None:
        self._array = array if array.ndim == 3 else array[..., None]
        self.shape, self.dtype = self._array.shape, array.dtype

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        return np.asarray(self._array[window])
