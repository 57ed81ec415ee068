"""Synthesis into arrays, on this process's threads. It loads neither Dask nor Zarr, and so starts fast."""

import threading
from functools import partial

import numpy as np

from texloom.algorithms.core.cells import PHASES, Cell
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.pipeline.executors.flows import Flow, Step, run_in_threads
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.model import Images, Model
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import DEFAULT_TILE

_SMALLEST_SHARE = 512 * 512  # below this a halo costs more than another core gives
_SMALLEST_TILE = 16


def decide(texture: Texture, asked: Recipe, images: Images, threads: int) -> Recipe:
    """The recipe with every "auto" decided, as a run would decide it."""
    if asked.is_chosen:
        return asked
    from texloom.pipeline.jobs.auto import choose

    chosen, _ = run_in_threads(choose(asked, lambda trial, _: Step(partial(trial, texture, images))), threads)
    return chosen


def synthesize_maps(
    model: Model, synthesizer: Synthesizer, threads: int, tile: int | None = None
) -> dict[str, np.ndarray]:
    """Every map of the whole canvas."""
    canvas, grid = synthesizer.canvas.region, synthesizer.grid
    if synthesizer.given and not grid:
        regions = [canvas]
    else:
        regions = list(canvas.split(max(tile, _SMALLEST_TILE))) if tile else _shares(canvas, threads)
    pieces: dict[Cell, np.ndarray] = {}
    maps: dict[str, np.ndarray] = {}
    lock = threading.Lock()

    def make_cell(cell: Cell) -> None:
        pieces[cell], _ = synthesizer.cell(cell, pieces.__getitem__)

    def make_region(region: Region) -> None:
        for name, pixels in model.maps(synthesizer.region(region, pieces.__getitem__)).items():
            if region == canvas:
                maps[name] = pixels
                continue
            with lock:
                if name not in maps:
                    maps[name] = np.empty((*canvas.shape, pixels.shape[2]), pixels.dtype)
            maps[name][region.slices] = pixels

    def flow() -> Flow[None]:
        if grid:
            for phase in range(PHASES):
                yield (Step(partial(make_cell, cell), pixels=grid.core(cell).area) for cell in grid.in_phase(phase))
        yield (Step(partial(make_region, region), pixels=0 if grid else region.area) for region in regions)

    progress = Progress(canvas.area)
    run_in_threads(flow(), threads, lambda step: progress.advance(step.pixels, step.pixels))
    return maps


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
