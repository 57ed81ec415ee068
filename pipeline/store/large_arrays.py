"""The arrays of a large texture. They are stored in square chunks, so that a region costs only itself."""

from functools import partial

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.regions import ByRegion, rows_of
from texloom.pipeline.store.buckets import Bucket
from texloom.pipeline.store.chunks import CHUNK, array_json, array_layout, chunk_key, get_chunk, put_chunk
from texloom.pipeline.store.paths import METADATA


def put_in_squares(bucket: Bucket, path: str, array: np.ndarray) -> list[str]:
    """An (h, w) or (h, w, c) array. Returns its keys under `path`."""
    chunk_shape, keys = (CHUNK, CHUNK, *array.shape[2:]), [METADATA]

    def put(row: np.ndarray, chunk: Region) -> str:
        key = chunk_key((chunk.top // CHUNK, chunk.left // CHUNK), array.ndim)
        put_chunk(bucket, f"{path}/{key}", row[:, chunk.left : chunk.right], chunk_shape, "lz4")
        return key

    for region in rows_of(array.shape):
        keys += bucket.each(partial(put, array[region.slices]), region.split(CHUNK))
    bucket.put(f"{path}/{METADATA}", array_json(array.shape, chunk_shape, array.dtype))
    return keys


def open_in_squares(bucket: Bucket, path: str) -> ByRegion | None:
    """None for an array in any other chunks."""
    shape, chunk_shape, dtype = array_layout(bucket, path)
    if chunk_shape != (CHUNK, CHUNK, *shape[2:]):
        return None

    def read(region: Region) -> np.ndarray:
        out = np.empty((*region.shape, *shape[2:]), dtype)

        def read_chunk(part: Region) -> None:
            row, column = part.top // CHUNK, part.left // CHUNK
            chunk = get_chunk(bucket, f"{path}/{chunk_key((row, column), len(shape))}", chunk_shape, dtype)
            out[part.within(region)] = chunk[part.moved(-row * CHUNK, -column * CHUNK).slices]

        bucket.each(read_chunk, region.split(CHUNK))
        return out

    return ByRegion(shape, dtype, read)
