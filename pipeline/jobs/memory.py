"""Performing tasks without a store, into arrays. This loads neither Dask nor Zarr, and so starts fast."""

import threading
from collections.abc import Mapping
from functools import partial

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.synthesizer import Notes
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.tasks import Key, TaskQueue
from texloom.pipeline.executors.threads import run_on_threads
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.jobs.choices import Choices
from texloom.pipeline.jobs.tasks import Choose, MakeCell, Pilot, Synthesize, Target, cell_key, region_tasks
from texloom.pipeline.synthesis.makers import maker_for
from texloom.pipeline.synthesis.model import Images, Maps, Model
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import DEFAULT_TILE, Request

_SMALLEST_SHARE = 512 * 512  # below this a halo costs more than another core gives
_SMALLEST_TILE = 16


def decide(texture: Texture, asked: Recipe, images: Images, threads: int) -> Recipe:
    """The recipe with every "auto" decided, as a run would decide it."""
    choices = Choices([] if asked.is_chosen else [(texture.digest, asked)])
    for task, result in run_on_threads(
        lambda task: task.trial(texture, images) if isinstance(task, Pilot) else None, choices.queue, threads
    ):
        if isinstance(task, Choose):
            return task.chosen
        choices.report(task, result)
    return asked


class MemoryWorker:
    """One request with its analysis done."""

    def __init__(self, texture: Texture, request: Request, images: Images) -> None:
        self.target, self.model = Target(request, analysis="in memory"), Model.analyse(texture, request.recipe, images)
        self._maker = maker_for(self.model, request, images, partial(_itself, texture))
        self.notes: Notes = {}  # of the last tile

    def cell(self, task: MakeCell, cells: Mapping[Key, np.ndarray]) -> np.ndarray:
        return self._maker.synthesizer.cell(task.cell, lambda cell: cells[cell_key(self.target, cell)])[0]

    def tile(self, task: Synthesize, cells: Mapping[Key, np.ndarray]) -> Maps:
        maps, self.notes, _ = self._maker.region(task.block.region, lambda cell: cells[cell_key(self.target, cell)])
        return maps

    def whole(self, threads: int, tile: int | None = None) -> Maps:
        """Every map of the whole canvas."""
        request = self.target.request
        canvas, grid = request.canvas.region, request.grid
        regions = list(canvas.split(max(tile, _SMALLEST_TILE))) if tile else _shares(canvas, threads)
        if request.is_one_piece:
            regions = [canvas]
        cells: dict[Key, np.ndarray] = {}
        maps: Maps = {}
        lock = threading.Lock()

        def perform(task: MakeCell | Synthesize) -> int:
            """Returns how many pixels it computed."""
            if isinstance(task, MakeCell):
                cells[task.key] = self.cell(task, cells)
                return grid.core(task.cell).area if grid else 0
            for name, pixels in self.tile(task, cells).items():
                with lock:
                    if name not in maps:
                        maps[name] = np.empty((*canvas.shape, pixels.shape[2]), pixels.dtype) if regions[1:] else pixels
                if regions[1:]:
                    maps[name][task.block.region.slices] = pixels
            return 0 if grid else task.block.region.area

        progress = Progress(canvas.area)
        for _, pixels in run_on_threads(perform, TaskQueue(region_tasks(self.target, regions)), threads):
            progress.advance(pixels, pixels)
        return maps


def _itself(texture: Texture) -> Texture:
    return texture


def _shares(canvas: Region, threads: int) -> list[Region]:
    """Tiles of the default size, halved until every thread has one."""
    regions = list(canvas.split(DEFAULT_TILE))
    while len(regions) < threads and (largest := max(regions, key=lambda r: r.area)).area >= 2 * _SMALLEST_SHARE:
        regions.remove(largest)
        if largest.shape[0] >= largest.shape[1]:
            middle = (largest.top + largest.bottom) // 2
            regions += [largest._replace(bottom=middle), largest._replace(top=middle)]
        else:
            middle = (largest.left + largest.right) // 2
            regions += [largest._replace(right=middle), largest._replace(left=middle)]
    return regions
