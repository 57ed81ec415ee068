"""From the sources of a synthesis pyramid to pixels."""

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.method import Analysis
from texloom.algorithms.methods.debonet.layout import Samples

_SMALLEST_BLOCK, _BLOCKS_PER_REPEAT = 8, 16


def collapse(
    bands: list[np.ndarray], sources: list[np.ndarray], rows: list[Samples], columns: list[Samples]
) -> np.ndarray:
    pixels = np.ascontiguousarray(bands[-1][sources[-1] >> 16, sources[-1] & 0xFFFF])
    for level in reversed(range(len(bands) - 1)):
        pixels = _add_band(pixels, bands[level], sources[level], rows[level][1:], columns[level][1:])
    return pixels


def feather(pixels: np.ndarray, analysis: Analysis, sources: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    """Where two large blocks meet, mix into each side's finest band how the other side would have gone on.

    `rows` and `columns` are the keys of adjacent pixels. Blocks that continue each other stay exactly as they are.
    """
    band = analysis["band_0"]
    repeat = min(band.shape[:2])
    block = max(repeat // _BLOCKS_PER_REPEAT, min(_SMALLEST_BLOCK, repeat))
    _feather(pixels, band, sources, rows % block == 0, columns % block == 0, analysis["feather"])


@kernel
def _feather(
    pixels: np.ndarray,
    band: np.ndarray,
    sources: np.ndarray,
    first_rows: np.ndarray,
    first_columns: np.ndarray,
    shares: np.ndarray,
) -> None:
    for y in range(1, len(first_rows)):
        for x in range(1, len(first_columns)):
            if first_rows[y]:
                _lean(pixels, band, sources, y, x, -1, 0, shares[0])
                _lean(pixels, band, sources, y - 1, x, 1, 0, shares[0])
            if first_columns[x]:
                _lean(pixels, band, sources, y, x, 0, -1, shares[1])
                _lean(pixels, band, sources, y, x - 1, 0, 1, shares[1])


@inlined
def _lean(
    pixels: np.ndarray, band: np.ndarray, sources: np.ndarray, y: int, x: int, down: int, across: int, share: float
) -> None:
    own, other = sources[y, x], sources[y + down, x + across]
    other_y = min(max((other >> 16) - down, 0), band.shape[0] - 1)
    other_x = min(max((other & 0xFFFF) - across, 0), band.shape[1] - 1)
    for c in range(band.shape[2]):
        pixels[y, x, c] += share * (band[other_y, other_x, c] - band[own >> 16, own & 0xFFFF, c])


@kernel
def _add_band(
    coarse: np.ndarray,
    band: np.ndarray,
    sources: np.ndarray,
    rows: tuple[np.ndarray, ...],
    columns: tuple[np.ndarray, ...],
) -> np.ndarray:
    """One step of the collapse: interpolate the level above, and add the band's value at each source."""
    (row_parent, row_neighbour, row_share), (parent, neighbour, share) = rows, columns
    height, width = sources.shape
    channels = band.shape[2]
    fine = np.empty((height, width, channels), np.float32)
    line = np.empty((coarse.shape[1], channels), np.float32)
    for y in range(height):
        for x in range(len(line)):
            for c in range(channels):
                near = coarse[row_parent[y], x, c]
                line[x, c] = near + (coarse[row_neighbour[y], x, c] - near) * row_share[y]
        for x in range(width):
            source_y, source_x = sources[y, x] >> 16, sources[y, x] & 0xFFFF
            for c in range(channels):
                near = line[parent[x], c]
                fine[y, x, c] = near + (line[neighbour[x], c] - near) * share[x] + band[source_y, source_x, c]
    return fine
