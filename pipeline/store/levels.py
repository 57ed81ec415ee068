"""Writing one block of one map. Each chunk is stored and halved while it is still in the processor's cache."""

from collections.abc import Callable

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.maps import Map
from texloom.pipeline.store.blocks import Block
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.mips import halve, to_planes
from texloom.pipeline.store.outputs import Output, at_level


def write_levels(output: Output, name: str, like: Map, block: Block, pixels: np.ndarray | None) -> None:
    """`pixels` is the (h, w, c) of a tile. Any other block starts from the stored level before its first."""

    def from_level(level: int, planes_of: Callable[[Region], np.ndarray]) -> None:
        image, next_region = output.image(name, level), at_level(block.region, level + 1)
        halved = np.empty((image.shape[2], *next_region.shape), image.dtype)

        def pass_on(chunk: Region) -> None:
            planes = planes_of(chunk)
            if level >= block.first:
                image.write_chunk(chunk, planes)
            if level < block.last:
                halved[:, *at_level(chunk, 1).within(next_region)] = halve(planes, like)

        image.bucket.each(pass_on, at_level(block.region, level).split(CHUNK))
        if level < block.last:
            from_level(level + 1, lambda chunk: np.ascontiguousarray(halved[:, *chunk.within(next_region)]))

    if pixels is None:
        from_level(block.first - 1, output.image(name, block.first - 1).planes)
    else:
        from_level(0, lambda chunk: to_planes(pixels, chunk.moved(-block.region.top, -block.region.left)))
