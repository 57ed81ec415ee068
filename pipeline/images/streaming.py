"""Reading a large image piece by piece, along the store's chunks."""

from collections.abc import Iterator

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region

CHUNK = 512  # the side of the store's chunks, and so part of its format
_BAND_BYTES = 2**27
_PIECE_BYTES = 2**19  # stays in the processor's cache while it is encoded
_COLUMNS_PER_READ = 8 * CHUNK


def read(image: Readable, region: Region) -> np.ndarray:
    """One region, in reads that are small enough to convert cheaply."""
    if region.shape[0] <= CHUNK and region.shape[1] <= _COLUMNS_PER_READ:
        return np.ascontiguousarray(image[region.slices])
    out = np.empty((*region.shape, image.shape[2]), image.dtype)
    for top in range(region.top, region.bottom, CHUNK):
        for left in range(region.left, region.right, _COLUMNS_PER_READ):
            part = Region(top, left, min(top + CHUNK, region.bottom), min(left + _COLUMNS_PER_READ, region.right))
            out[part.within(region)] = image[part.slices]
    return out


def whole(image: Readable) -> np.ndarray:
    return read(image, Region(0, 0, *image.shape[:2]))


def bands(image: Readable) -> Iterator[np.ndarray]:
    """All rows from the top, a few at a time."""
    height, width, channels = image.shape
    row_bytes, rows = width * channels * image.dtype.itemsize, CHUNK
    while rows > 1 and rows * row_bytes > _BAND_BYTES:
        rows //= 2
    step = max(1, _PIECE_BYTES // row_bytes)
    for top in range(0, height, rows):
        band = read(image, Region(top, 0, min(top + rows, height), width))
        for start in range(0, len(band), step):
            yield band[start : start + step]


def tiles(image: Readable) -> Iterator[np.ndarray]:
    """All chunks, row by row."""
    for region in Region(0, 0, *image.shape[:2]).split(CHUNK):
        yield read(image, region)
