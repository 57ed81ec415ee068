"""The work that makes an output, described once. Threads, lazy arrays, Dask graphs and streamed runs all read this.

    analyse -> cell... -> synthesize... -> mips... -> commit

Nothing here computes or writes. `worker.py` performs a task on a store, and `memory.py` without one.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum

from texloom.algorithms.core.cells import Cell, CellGrid
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.executors.tasks import Key, Task
from texloom.pipeline.jobs.auto import Trial
from texloom.pipeline.store.blocks import Block, Coverage, block_stages
from texloom.pipeline.store.chunks import Codec
from texloom.pipeline.store.records import Record
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import Request

COMMIT_SECONDS = 2e-3
STORING_SECONDS_PER_PIXEL = 1e-8


class Result(Enum):
    MADE = "made"
    FOUND = "found"  # an earlier run, or one beside this, had made it


@dataclass(frozen=True)
class Target:
    """An output to make, and what to store beside its pixels."""

    request: Request
    seconds_per_pixel: float = 0.0
    analysis: str | None = None  # its digest; None for whichever the store holds once the `Analyse` task is done
    scores: bool = False
    coordinates: bool = False
    codec: Codec = None
    repairing: bool = False  # the output is marked done, and some chunks are written again

    @property
    def after_analysis(self) -> tuple[Key, ...]:
        return () if self.analysis else ((Analyse.kind, self.request.analysis_key),)


@dataclass(frozen=True, eq=False)
class Pilot(Task):
    kind = "pilot"
    texture: str
    asked: Recipe
    trial: Trial


@dataclass(frozen=True, eq=False)
class Choose(Task):
    """Keeps what the pilots came to."""

    kind = "choose"
    texture: str
    asked: Recipe
    chosen: Recipe
    evidence: Record


@dataclass(frozen=True, eq=False)
class Analyse(Task):
    kind = "analyse"
    request: Request  # any that has this analysis


@dataclass(frozen=True, eq=False)
class OutputTask(Task):
    target: Target
    is_last: bool = False  # it needs all the others of its output, and leaves the output done

    @property
    def shares(self) -> str | None:
        return self.target.request.analysis_key if self.is_last else None


@dataclass(frozen=True, eq=False, kw_only=True)
class MakeCell(OutputTask):
    kind = "cell"
    cell: Cell


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockTask(OutputTask):
    block: Block


class Synthesize(BlockTask):
    """One tile. Where that is the whole output, it is also the last task."""

    kind = "synthesize"


class Mips(BlockTask):
    kind = "mips"


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(BlockTask):
    """Reads what an earlier run marked as written, which a power cut may have lost, and makes what is not there."""

    kind = "check"
    marked_levels: range


class Commit(OutputTask):
    kind = "commit"


class Score(OutputTask):
    """For an output that is done, and whose scores are missing or stale."""

    kind = "score"


def output_tasks(
    target: Target, tile: int, written: Coverage | None = None, stored_cells: Collection[Cell] = ()
) -> Iterator[OutputTask]:
    """Every task of one output but its analysis, each after those that it needs. They are made on demand."""
    request, grid = target.request, target.request.grid
    tiles, *_ = stages = block_stages(request.canvas.region, max(tile, *request.size) if request.is_one_piece else tile)
    if max(request.size) <= tiles.side and not (grid and grid.count > 1) and not target.repairing:
        (whole,) = tiles.blocks()
        seconds = COMMIT_SECONDS + whole.region.area * (target.seconds_per_pixel + STORING_SECONDS_PER_PIXEL)
        yield Synthesize(
            target, is_last=True, block=whole, name=(request.id,), needs=target.after_analysis, seconds=seconds
        )
        return

    def left_to_do(stage: int, under: Region | None = None) -> Iterator[tuple[Block, type[BlockTask], Block | None]]:
        """Each block that gets a task, the task's kind, and the part of the block that is not marked as written."""
        for block in stages[stage].blocks(under):
            rest = written.remainder(block) if written else block
            if rest != block and not target.repairing:
                yield block, Check, rest
            elif rest:
                yield rest, Mips if rest.first else Synthesize, rest

    def keys(stage: int, under: Region | None = None) -> tuple[Key, ...]:
        return tuple((kind.kind, request.id, block.name) for block, kind, _ in left_to_do(stage, under))

    lost = (block.region for block, kind, _ in left_to_do(0) if kind is Synthesize) if target.repairing else None
    yield from (task for task in cell_tasks(target, lost) if task.cell not in stored_cells)
    for stage in range(len(stages)):
        for block, kind, rest in left_to_do(stage):
            needs = keys(stage - 1, block.region) if stage else _tile_needs(target, grid, block.region)
            name, seconds = (request.id, block.name), (block.region.area >> 2 * block.first) * STORING_SECONDS_PER_PIXEL
            if kind is Check:
                marked = range(block.first, rest.first if rest else block.last + 1)
                yield Check(target, block=block, marked_levels=marked, name=name, needs=needs, seconds=seconds)
            else:
                seconds += block.region.area * target.seconds_per_pixel if kind is Synthesize and not grid else 0
                yield kind(target, block=block, name=name, needs=needs, seconds=seconds)
    if not target.repairing:
        yield Commit(target, is_last=True, name=(request.id,), needs=keys(len(stages) - 1), seconds=COMMIT_SECONDS)


def region_tasks(target: Target, regions: Collection[Region]) -> Iterator[MakeCell | Synthesize]:
    """The part of `output_tasks` that computes the pixels of some regions, which need not lie on chunks."""
    yield from cell_tasks(target, regions)
    request, grid = target.request, target.request.grid
    for block in (Block(0, 0, region) for region in regions):
        yield Synthesize(
            target, block=block, name=(request.id, block.name), needs=_tile_needs(target, grid, block.region)
        )


def cell_tasks(target: Target, regions: Iterable[Region] | None) -> Iterator[MakeCell]:
    if grid := target.request.grid:
        for cell in grid.schedule(regions):
            needs = tuple(cell_key(target, earlier) for earlier in grid.needs(cell)) or target.after_analysis
            seconds = grid.core(cell).area * target.seconds_per_pixel
            yield MakeCell(target, cell=cell, name=cell_key(target, cell)[1:], needs=needs, seconds=seconds)


def cell_key(target: Target, cell: Cell) -> Key:
    return MakeCell.kind, target.request.id, *cell


def _tile_needs(target: Target, grid: CellGrid | None, region: Region) -> tuple[Key, ...]:
    return tuple(cell_key(target, cell) for cell in grid.under(region)) if grid else target.after_analysis
