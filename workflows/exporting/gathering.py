"""A map that is gathered through stored coordinates or computed as it is read, and its mip levels."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.core.joins import Mending, read_joins
from texloom.algorithms.core.sources import PixelSources
from texloom.pipeline.exemplars.channels import gather_map
from texloom.pipeline.images.maps import Map
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.mips import halve, to_planes
from texloom.pipeline.store.outputs import Output, at_level
from texloom.pipeline.synthesis.request import Request


class _ByChunks(ABC):
    """An image like a map, computed one chunk at a time."""

    def __init__(self, region: Region, map_: Map) -> None:
        self.shape, self.dtype = (*region.shape, map_.pixels.shape[2]), map_.pixels.dtype
        self._map = map_

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        (top, bottom, _), (left, right, _) = window[0].indices(self.shape[0]), window[1].indices(self.shape[1])
        region = Region(top, left, bottom, right)
        out = np.empty((*region.shape, self.shape[2]), self.dtype)
        for part in region.split(CHUNK):
            out[part.within(region)] = self._compute(part)
        return out

    @abstractmethod
    def _compute(self, part: Region) -> np.ndarray: ...


class Computed(_ByChunks):
    def __init__(self, region: Region, like: Map, compute: Callable[[Region], np.ndarray]) -> None:
        super().__init__(region, like)
        self._function = compute

    def _compute(self, part: Region) -> np.ndarray:
        return self._function(part)


class Gathered(_ByChunks):
    """`map_` is prepared as the exemplar was when the coordinates were made."""

    def __init__(self, output: Output, map_: Map, usable: np.ndarray | None, kinds: np.ndarray | None = None) -> None:
        super().__init__(output.region, map_)
        (self._index, self._weight), self._usable, self._kinds = output.coordinates(), usable, kinds
        self._canvas, self._mending = Request.from_record(output.provenance["request"]).canvas, mending_of(output)

    def _compute(self, part: Region) -> np.ndarray:
        mending = self._mending
        joins = read_joins(self._index, self._canvas, part, mending) if mending and mending.levels else None
        sources = PixelSources(self._index[part.slices], self._weight[part.slices], joins, mending is not None)
        return gather_map(sources, self._map, self._usable, self._kinds)


def mending_of(output: Output) -> Mending | None:
    """None if the output's method only blended its taps."""
    return Mending.from_notes(output.provenance.get("notes", {}))


@contextmanager
def with_mips(image: Readable, like: Map, count: int, folder: Path) -> Iterator[Sequence[Readable]]:
    """`count` levels, of which the smaller ones pass through temporary files in `folder`."""
    levels = [image]
    with ExitStack() as stack:
        while len(levels) < count:
            levels.append(Halved(levels[-1], like, stack.enter_context(TemporaryFile(dir=folder))))
        yield levels


class Halved(_ByChunks):
    """The level after `above`. What was computed is kept in `spill`, or each level would gather the whole map anew."""

    def __init__(self, above: Readable, map_: Map, spill: IO[bytes]) -> None:
        super().__init__(at_level(Region(0, 0, *above.shape[:2]), 1), map_)
        self._above, self._spill = above, spill
        self._offsets: dict[Region, int] = {}

    def _compute(self, part: Region) -> np.ndarray:
        if part in self._offsets:
            self._spill.seek(self._offsets[part])
            data = self._spill.read(part.area * self.shape[2] * self.dtype.itemsize)
            return np.frombuffer(data, self.dtype).reshape(*part.shape, -1)
        above = self._above[Region(*(2 * edge for edge in part)).slices]
        pixels = halve(to_planes(above), self._map).transpose(1, 2, 0)
        self._offsets[part] = self._spill.seek(0, os.SEEK_END)
        self._spill.write(pixels.tobytes())
        return pixels
