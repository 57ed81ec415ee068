"""The canvas while it grows, and its front: the empty pixels that touch filled ones. A *pixel* is a flat index."""

import heapq
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.efros_leung.sample import Sample, as_int

EMPTY, GIVEN = -1, -2  # in place of a source
BORDER = 64  # how far past the canvas `rows` and `columns` reach

_PIXEL_BITS = 26
_UNREACHED = -1
_NEVER = 2**31
_UNEVEN_LAYERS = 48  # before two fronts would meet
_LAYER_KEY = 256  # above any count of erasures


class Sheet(NamedTuple):
    """Each array but `rows` and `columns` has an entry for each pixel."""

    values: np.ndarray  # as `Sample.values`
    features: np.ndarray  # the same along `Sample.axes`
    sources: np.ndarray  # the position that was copied
    layers: np.ndarray  # when the front arrives; 0 for the seed and the given pixels
    neighbours: np.ndarray  # how many of the eight around are filled
    erasures: np.ndarray
    rows: np.ndarray  # rows[BORDER + y] + columns[BORDER + x] is a pixel, also across the wrap; negative if none
    columns: np.ndarray
    width: int
    seed: int
    uneven_from: int  # after this layer the pace varies from place to place, so that fronts meet in no straight line

    @classmethod
    def blank(cls, sample: Sample, canvas: Canvas, seed: int) -> "Sheet":
        area = canvas.region.area

        def line(length: int, wrap: bool, step: int) -> np.ndarray:
            places = np.arange(-BORDER, length + BORDER)
            return np.where(wrap | (places == places % length), places % length * step, -area)

        return cls(
            np.zeros((area, sample.values.shape[1]), np.uint16),
            np.zeros((area, len(sample.axes)), np.float32),
            np.full(area, EMPTY, np.int32),
            np.full(area, _UNREACHED, np.int32),
            np.zeros(area, np.int8),
            np.zeros(area, np.uint8),
            line(canvas.height, canvas.wrap_y, canvas.width),
            line(canvas.width, canvas.wrap_x, 1),
            int(canvas.width),
            int(seed),
            _NEVER,
        )

    def lay(self, sample: Sample, pixels: np.ndarray, values: np.ndarray, sources: np.ndarray | int) -> None:
        """Set pixels that growth starts from."""
        self.values[pixels, : values.shape[1]] = values
        self.features[pixels] = self.values[pixels] @ sample.axes.T
        self.sources[pixels], self.layers[pixels] = sources, 0

    def with_uneven_meetings(self, canvas: Canvas) -> "Sheet":
        """Fronts meet halfway across the gap of any row or column that is a ring, or is filled at both ends."""
        filled, meeting = (self.sources != EMPTY).reshape(canvas.region.shape), _NEVER
        for lines, wrap in ((filled, canvas.wrap_x), (filled.T, canvas.wrap_y)):
            closed = lines.any(axis=1) if wrap else lines[:, 0] & lines[:, -1]
            gaps = np.count_nonzero(~lines[closed], axis=1)
            if gaps.any():
                meeting = min(meeting, int(gaps.max()) // 2)
        return self._replace(uneven_from=meeting - _UNEVEN_LAYERS)


@inlined
def luck_of(seed: int, erasures: int, pixel: int) -> np.uint64:
    return mix(mix(seed, erasures), pixel)


@inlined
def _rank(layer: int, neighbours: int, luck: np.uint64, pixel: int) -> int:
    """Layer by layer; within one, the pixel with most filled neighbours; then by chance."""
    return ((as_int(layer) << 4 | 8 - neighbours) << 12 | as_int(below(luck, 4096))) << _PIXEL_BITS | pixel


@kernel
def announce(sheet: Sheet, front: list[int], pixel: int, change: int) -> None:
    """Update the front around a pixel that was just filled (+1) or erased (-1)."""
    sources, layers, neighbours, erasures = sheet.sources, sheet.layers, sheet.neighbours, sheet.erasures
    rows, columns = sheet.rows, sheet.columns
    y, x = pixel // sheet.width + BORDER, pixel % sheet.width + BORDER
    pace = 1
    if layers[pixel] >= sheet.uneven_from:
        pace += as_int(below(mix(luck_of(sheet.seed, _LAYER_KEY, y >> 4), x >> 4), 3))
    for down in range(-1, 2):
        for across in range(-1, 2):
            other = rows[y + down] + columns[x + across]
            if other < 0:
                continue
            if other != pixel:
                neighbours[other] += change
            if sources[other] == EMPTY and neighbours[other]:
                if layers[other] == _UNREACHED:
                    layers[other] = layers[pixel] + pace
                luck = luck_of(sheet.seed, erasures[other], other)
                heapq.heappush(front, _rank(layers[other], neighbours[other], luck, other))


@kernel
def take_next(sheet: Sheet, front: list[int]) -> int:
    """The pixel whose turn it is, or -1 at the end. The front is a heap, in which outdated ranks are passed over."""
    sources, layers, neighbours, erasures = sheet.sources, sheet.layers, sheet.neighbours, sheet.erasures
    while front:
        rank = heapq.heappop(front)
        pixel = rank & (1 << _PIXEL_BITS) - 1
        luck = luck_of(sheet.seed, erasures[pixel], pixel)
        if sources[pixel] == EMPTY and rank == _rank(layers[pixel], neighbours[pixel], luck, pixel):
            return pixel
    return -1
