"""The steps that put one output into the store. Each can run twice, and beside another run that does the same."""

import io
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from texloom.algorithms.core.cells import PHASES, Cell, CellGrid, CellReader
from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Readable
from texloom.algorithms.core.method import Synthesis
from texloom.algorithms.core.synthesizer import Notes, Synthesizer
from texloom.pipeline import VERSION
from texloom.pipeline.executors.flows import Flow, Step
from texloom.pipeline.store.blocks import Block, Coverage, block_stages, whole_chunks
from texloom.pipeline.store.chunks import CHUNK, get_checked, put_checked
from texloom.pipeline.store.levels import write_levels
from texloom.pipeline.store.mips import to_planes
from texloom.pipeline.store.models import get_images, get_model, map_layout
from texloom.pipeline.store.outputs import Output, at_level, is_complete
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.model import Model
from texloom.pipeline.synthesis.request import Request

STORING_SECONDS_PER_PIXEL = 1e-8
STEP_SECONDS = 2e-3


def cell_grid(request: Request) -> CellGrid | None:
    """The output's cells, where it has several."""
    cells = request.recipe.method.cells(request.recipe.params)
    grid = CellGrid(request.canvas, cells) if cells else None
    return grid if grid and grid.count > 1 else None


@dataclass(frozen=True)
class Build:
    store: Store
    request: Request
    analysis: str  # the digest of the analysis to use
    scores: bool = True
    coordinates: bool = False
    repairing: bool = False  # the output is marked done, and some chunks are written again

    @property
    def work(self) -> str:
        """Progress counts only for the analysis that made it, and only with the same arrays."""
        return f"work/{self.request.id}/{self.analysis}{'-coordinates' if self.coordinates else ''}"

    def flow(self, tile: int, seconds_per_pixel: float) -> Flow[bool]:
        """Make what is missing. Returns whether this run finished the output, rather than finding it done."""
        canvas = self.request.canvas.region
        if max(canvas.shape) <= whole_chunks(tile) and not cell_grid(self.request):
            seconds = STEP_SECONDS + canvas.area * (seconds_per_pixel + STORING_SECONDS_PER_PIXEL)
            return any((yield [self._step(self._make_whole, seconds=seconds, pixels=canvas.area)]))
        yield (self._step(self._check_block, block, seconds=_storing_seconds(block)) for block in self._blocks())
        yield from self.missing_chunks(self._coverage(), tile, seconds_per_pixel)
        return any((yield [self._step(self._commit_blocks, seconds=STEP_SECONDS)]))

    def missing_chunks(self, coverage: Coverage, tile: int, seconds_per_pixel: float) -> Flow[None]:
        canvas = self.request.canvas.region
        if grid := cell_grid(self.request):
            tiles = (rest for block in block_stages(canvas, tile)[0] for rest in coverage.remainder(block))
            needed = {cell for block in tiles if block.first == 0 for cell in grid.needed_for(block.region)}
            stored = set(self.store.bucket.children(f"{self.work}/cells"))
            for phase in range(PHASES):
                yield (
                    self._step(self._make_cell, cell, seconds=grid.core(cell).area * seconds_per_pixel)
                    for cell in grid.in_phase(phase)
                    if cell in needed and _cell_name(cell) not in stored
                )
            seconds_per_pixel = 0
        for blocks in block_stages(canvas, tile):
            yield self._block_steps(blocks, coverage, seconds_per_pixel)

    def add_scores(self) -> None:
        """Score an output that was made with scores off."""
        if output := Output.find(self.store, self.request.id):
            scores = self._score(output.image(self._model().texture.main))
            self.store.put_record(output.path, output.provenance | {"scores": scores})

    def _block_steps(self, blocks: Iterable[Block], coverage: Coverage, seconds_per_pixel: float) -> Iterator[Step]:
        for whole in blocks:
            for block in coverage.remainder(whole):
                pixels = block.region.area if block.first == 0 else 0
                seconds = pixels * seconds_per_pixel + _storing_seconds(block)
                yield self._step(self._make_block, block, seconds=seconds, pixels=pixels)

    def _step(self, action: Callable[..., bool | None], *args: Any, seconds: float, pixels: int = 0) -> Step:
        return Step(partial(self._unless_done, action, *args), seconds, pixels)

    def _unless_done(self, action: Callable[..., bool | None], *args: Any) -> bool | None:
        """False if the output is done: another run may finish it at any moment, and clear away what we would read."""
        try:
            result = False if self._is_done() else action(*args)
        except DamageError:
            if not self._is_done():
                self.store.bucket.remove(self.work)  # or every later run would resume from the damaged part
                raise
            result = False
        if result is False and action == self._commit_blocks:
            self.clear_work()
        return result

    def _is_done(self) -> bool:
        if self.repairing or not (output := Output.find(self.store, self.request.id)):
            return False
        if is_complete(output.provenance, self.coordinates):
            return True
        if output.provenance["analysis"]["digest"] != self.analysis:  # its pixels are about to change
            self.store.discard(output.path)
        return False

    def _make_whole(self) -> bool:
        output = self._output()
        made = self._synthesizer().region(output.region)
        maps = self._write(output, Block(0, output.levels - 1, output.region), made)
        self._commit(output, dict(made.notes), maps[self._model().texture.main])
        return True

    def _make_cell(self, cell: Cell) -> None:
        piece, notes = self._synthesizer().cell(cell, self._pieces())
        if cell == (0, 0):
            self._keep_notes(notes)
        buffer = io.BytesIO()
        np.save(buffer, piece)
        put_checked(self.store.bucket, f"{self.work}/cells/{_cell_name(cell)}", buffer.getbuffer(), piece.itemsize)

    def _make_block(self, block: Block) -> None:
        made, has_cells = None, cell_grid(self.request) is not None
        if block.first == 0:
            made = self._synthesizer().region(block.region, self._pieces() if has_cells else None)
            if not has_cells and block.region[:2] == (0, 0):
                self._keep_notes(dict(made.notes))
        self._write(self._output(), block, made)
        self.store.bucket.put(f"{self.work}/blocks/{block.name}", b"")

    def _check_block(self, block: Block) -> None:
        """What an earlier run marked as written may have been lost since, as in a power cut."""
        try:
            for level, image in self._output().images():
                if block.first <= level <= block.last:
                    for chunk in at_level(block.region, level).split(CHUNK):
                        image.planes(chunk)
        except DamageError:
            self.store.bucket.remove(f"{self.work}/blocks/{block.name}")

    def _commit_blocks(self) -> bool:
        if not self._coverage().is_whole:
            raise DamageError(f"progress under {self.work} was removed during the run. Run the job again.")
        output, notes = self._output(), json.loads(get_checked(self.store.bucket, f"{self.work}/notes"))
        self._commit(output, notes, output.image(self._model().texture.main))
        return True

    def _write(self, output: Output, block: Block, made: Synthesis | None) -> dict[str, np.ndarray]:
        maps = self._model().maps(made) if made else {}
        for name, map_ in self._model().texture.maps.items():
            write_levels(output, name, map_, block, maps.get(name))
        if made and made.sources and self.coordinates:
            for image, values in zip(output.coordinates(), made.sources.taps(), strict=True):
                for chunk in block.region.split(CHUNK):
                    image.write_chunk(chunk, to_planes(values, chunk.moved(-block.region.top, -block.region.left)))
        return maps

    def _commit(self, output: Output, notes: Notes, main: Readable) -> None:
        earlier = Output.find(self.store, output.id) if self.coordinates else None
        scores = self._score(main) if self.scores else earlier.provenance.get("scores") if earlier else None
        replace(output, provenance=output.provenance | {"notes": notes, "scores": scores}).commit()
        self.clear_work()

    def _score(self, main: Readable) -> dict[str, float]:
        from texloom.algorithms.scores import score

        return score(self._model().score_reference, main)

    def _keep_notes(self, notes: Notes) -> None:
        put_checked(self.store.bucket, f"{self.work}/notes", json.dumps(notes).encode())

    def _blocks(self) -> list[Block]:
        return [Block.named(name) for name in self.store.bucket.children(f"{self.work}/blocks")]

    def _coverage(self) -> Coverage:
        return Coverage(self.request.canvas.region, self._blocks())

    def clear_work(self) -> None:
        """Only our own: another run may be at work on this output's coordinates."""
        self.store.bucket.remove(self.work)
        self.store.bucket.remove_if_empty(f"work/{self.request.id}")

    def _pieces(self) -> CellReader:
        return lambda cell: np.load(io.BytesIO(get_checked(self.store.bucket, f"{self.work}/cells/{_cell_name(cell)}")))

    def _model(self) -> Model:
        return get_model(self.store, self.request.texture, self.request.recipe, self.analysis)

    def _synthesizer(self) -> Synthesizer:
        request = self.request
        return self._model().synthesizer(
            request.recipe, request.canvas, request.seed, get_images(self.store, request.recipe)
        )

    def _output(self) -> Output:
        recipe, texture = self.request.recipe, self._model().texture
        provenance = {
            "request": self.request.record,
            "params": recipe.complete,
            "analysis": {"key": recipe.analysis_key(self.request.texture), "digest": self.analysis},
            "texloom": VERSION,
            "maps": {name: map_layout(map_) for name, map_ in texture.maps.items()},
            "exemplar_size": list(texture.shape[::-1]),
            "taps": recipe.method.taps if self.coordinates else None,
        }
        return Output(self.store, self.request.id, provenance)


def _storing_seconds(block: Block) -> float:
    return (block.region.area >> 2 * block.first) * STORING_SECONDS_PER_PIXEL


def _cell_name(cell: Cell) -> str:
    return f"{cell.row}-{cell.column}"
