"""How an output is cut into blocks of work, and which of its chunks are already there. Pure data."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.outputs import at_level, level_count

_LARGEST_MIP_READ = 4 * CHUNK


class Block(NamedTuple):
    """One task's chunks: those under `region` (in full-size pixels) at the levels from `first` to `last`.

    A block whose first level is 0 is a tile, and is synthesized. Any other is averaged from the level before it.
    """

    first: int
    last: int
    region: Region

    @property
    def name(self) -> str:
        return "-".join(map(str, (self.first, self.last, *self.region)))

    @classmethod
    def named(cls, name: str) -> "Block":
        first, last, *edges = map(int, name.split("-"))
        return cls(first, last, Region(*edges))


class Stage(NamedTuple):
    """The blocks of one size that cover the canvas at some levels."""

    first: int
    last: int
    side: int
    canvas: Region

    def blocks(self, under: Region | None = None) -> Iterator[Block]:
        for part in (under or self.canvas).split(self.side):
            top, left = part.top - part.top % self.side, part.left - part.left % self.side
            bottom, right = min(top + self.side, self.canvas.bottom), min(left + self.side, self.canvas.right)
            yield Block(self.first, self.last, Region(top, left, bottom, right))


def whole_chunks(tile: int) -> int:
    return -(-tile // CHUNK) * CHUNK


def block_stages(canvas: Region, tile: int) -> list[Stage]:
    """The tiles, each with the mip levels whose chunks lie wholly inside it; then stages for the other levels."""
    tile, top = whole_chunks(tile), level_count(*canvas.shape) - 1
    chunks = tile // CHUNK
    stages = [Stage(0, top if tile >= max(canvas.shape) else (chunks & -chunks).bit_length() - 1, tile, canvas)]
    while (done := stages[-1].last) < top:
        last = min(done + (2 if tile >= _LARGEST_MIP_READ else 1), top)
        stages.append(Stage(done + 1, last, CHUNK << last, canvas))
    return stages


class Coverage:
    """Which chunks of each level are written. Progress is kept in chunks, so any tile size can resume any other."""

    def __init__(self, canvas: Region, blocks: Iterable[Block] = ()) -> None:
        self._written = [
            np.zeros([-(-side // CHUNK) for side in at_level(canvas, level).shape], bool)
            for level in range(level_count(*canvas.shape))
        ]
        for block in blocks:
            for chunks in self._under(block):
                chunks[:] = True

    @classmethod
    def all_but(cls, canvas: Region, lost: Iterable[tuple[int, Region]]) -> "Coverage":
        """Everything except some chunks, each given by its level and its region at that level."""
        coverage = cls(canvas, [Block(0, level_count(*canvas.shape) - 1, canvas)])
        for level, chunk in lost:
            coverage._written[level][chunk.top // CHUNK, chunk.left // CHUNK] = False
        return coverage

    @property
    def is_whole(self) -> bool:
        return all(level.all() for level in self._written)

    @property
    def share(self) -> float:
        return float(self._written[0].mean())

    def remainder(self, block: Block) -> Block | None:
        """What is left to do of a block: itself, nothing, or only its mip levels where its pixels are all there."""
        missing = [not chunks.all() for chunks in self._under(block)]
        return block._replace(first=block.first + missing.index(True)) if any(missing) else None

    def _under(self, block: Block) -> Iterator[np.ndarray]:
        for level in range(block.first, block.last + 1):
            top, left, bottom, right = at_level(block.region, level)
            yield self._written[level][top // CHUNK : -(-bottom // CHUNK), left // CHUNK : -(-right // CHUNK)]
