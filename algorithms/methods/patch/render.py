"""From the nodes' sources to pixels. A square between four nodes is a copy where they agree, and otherwise a blend.

Where a ring drifts by a pixel its nodes disagree by that much, so the blend spreads the step over a square.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.jit import helper, inlined, kernel
from texloom.algorithms.core.joins import CORNERS, RAMPS, SAMPLES, Joins, Mending, Span, find_spans
from texloom.algorithms.core.nodes import STRIDE, node_at, node_pixel
from texloom.algorithms.core.sources import FULL_WEIGHT
from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.levels import frozen, unpack
from texloom.algorithms.methods.patch.parts import SIZE, START, folded_into, part_at
from texloom.algorithms.methods.patch.vectors import RUN, blend_run

_ROW, _PIXEL, _START = range(3)
_UNCLEAR = -(1 << 62)
_NO_MENDING = Mending(0)


class _Squares(NamedTuple):
    """A region along one axis."""

    nodes: np.ndarray  # int64 (n, 3): row in the field, pixel from the region's first, and that clipped to the region
    shares: np.ndarray  # int64, for each pixel: the share of the node after it


@dataclass(frozen=True)
class PatchSources:
    """The sources of one region, kept as nodes, which are far fewer than pixels."""

    solution: Solution
    canvas: Canvas
    region: Region
    margin: tuple[int, int]  # by how many pixels the solution's axes start before the canvas's
    parts: np.ndarray
    shape: tuple[int, int]  # of the exemplar
    mending: Mending = _NO_MENDING  # which the solution must have room for
    stand_ins: np.ndarray | None = None  # for each pixel of the exemplar, the one to copy in its place
    blends: bool = True

    def unblended(self) -> "PatchSources":
        return replace(self, blends=False, mending=_NO_MENDING)

    def gather(self, image: np.ndarray) -> np.ndarray:
        if image.shape[:2] != self.shape:
            raise ValueError(f"an image of {image.shape[:2]} is not aligned with an exemplar of {self.shape}")
        channels = image.shape[2]
        if self.stand_ins is not None:
            image = image.reshape(-1, channels).take(self.stand_ins, axis=0)
        out = np.empty((*self.region.shape, channels), image.dtype)
        rounding, weights = 0.0 if image.dtype.kind == "f" else 0.5, _run_weights(channels, self.blends)
        _gather(out.reshape(-1), frozen(image).reshape(-1), channels, *self._grid(), weights, rounding)
        return out

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        index, weight = (np.empty((*self.region.shape, CORNERS), kind) for kind in (np.int32, np.uint8))
        _taps(index, weight, *self._grid())
        return self._standing_in(index), weight

    @cached_property
    def joins(self) -> Joins | None:
        if not self.mending.levels:
            return None
        (field, axes, first), spans = self.solution, find_spans(self.canvas, self.region, self.mending)
        tables = (_sampled(*each) for each in zip(axes, spans, self.margin, first, field.shape, strict=True))
        where, taps = _joins(field, self.parts, self.shape[1], *tables)
        return Joins(self.mending, *spans, where, self._standing_in(taps))

    def _standing_in(self, index: np.ndarray) -> np.ndarray:
        return index if self.stand_ins is None else self.stand_ins.ravel()[index]

    def _grid(self) -> tuple[np.ndarray, np.ndarray, int, _Squares, _Squares]:
        (field, axes, first), region = self.solution, self.region.moved(*self.margin)
        down, across = (
            _squares(axis.length, axis.wrap, region[k], region[k + 2], first[k], field.shape[k], self.blends)
            for k, axis in enumerate(axes)
        )
        return field, self.parts, self.shape[1], down, across


def _ramps(blends: bool) -> np.ndarray:
    return RAMPS if blends else 8 * (RAMPS > 4)


@lru_cache(64)
def _squares(length: int, wrap: bool, start: int, stop: int, first: int, count: int, blends: bool) -> _Squares:
    pixels = np.arange(start, stop)
    owners = node_at(length, wrap, pixels)
    nodes = np.arange(owners[0], owners[-1] + 2)
    corners, square = node_pixel(length, wrap, nodes), owners - nodes[0]
    table = np.stack([(nodes - first) % count, corners - start, np.clip(corners, start, stop) - start], 1)
    return _Squares(frozen(table), frozen(_ramps(blends)[np.diff(corners)[square], pixels - corners[square]]))


def _sampled(axis: Axis, span: Span, margin: int, first: int, count: int) -> np.ndarray:
    """Int64 (squares, 3 + SAMPLES): its two nodes' rows, then the pixels from one to the other and to each sample."""
    nodes = span.squares[:, None] + margin // STRIDE + np.arange(2)
    pixels = np.hstack([axis.pixel(nodes, STRIDE), span.samples + margin])
    return np.hstack([(nodes - first) % count, pixels[:, 1:] - pixels[:, :1]])


@cache
def _run_weights(channels: int, blends: bool) -> np.ndarray:
    """Uint8 (square width, the lower nodes' share, CORNERS, RUN): the weights of the values in one row of a square."""
    across = _ramps(blends)[:, None, np.minimum(np.arange(RUN) // channels, STRIDE - 1)]
    down = np.arange(9)[:, None]
    return frozen(np.stack([y * x for y in (8 - down, down) for x in (8 - across, across)], 2).astype(np.uint8))


@inlined
def _weights(down: int, across: int, lines: np.ndarray, y: int, x: int) -> tuple[int, int, int, int]:
    """Of one pixel of a square, from the shares of its later nodes. A plain copy has one tap."""
    differ = False
    for tap in range(1, CORNERS):
        differ |= lines[tap, 0, y] + lines[tap, 1, x] != lines[0, 0, y] + lines[0, 1, x]
    down, across = down * differ, across * differ
    return (8 - down) * (8 - across), (8 - down) * across, down * (8 - across), down * across


@inlined
def _is_clear(parts: np.ndarray, part: int, y: int, x: int) -> bool:
    """Whether all that a node shows lies within its part."""
    y, x = y - parts[part, START], x - parts[part, START + 1]
    return (min(y, x) >= STRIDE) & (y + STRIDE <= parts[part, SIZE]) & (x + STRIDE <= parts[part, SIZE + 1])


@helper
def _lines(parts: np.ndarray, width: int, source: int, down: int, across: int, out: np.ndarray) -> None:
    """Write (2, STRIDE) flat offsets of the rows and columns of a square that starts at a step from a node's source."""
    part, (y, x) = part_at(parts, source, 0), unpack(source)
    for k in range(STRIDE):
        out[0, k], out[1, k] = (
            folded_into(parts, part, 0, y + down + k) * width,
            folded_into(parts, part, 1, x + across + k),
        )


@helper
def _bases(sources: np.ndarray, parts: np.ndarray, width: int, top: int, columns: np.ndarray, out: np.ndarray) -> None:
    """For a row of nodes, the flat index that each would show at the region's corner; _UNCLEAR near a part's edge."""
    part = 0
    for j in range(len(columns)):
        source = sources[columns[j, _ROW]]
        part, (y, x) = part_at(parts, source, part), unpack(source)
        out[j] = (y - top) * width + x - columns[j, _PIXEL] if _is_clear(parts, part, y, x) else _UNCLEAR


@kernel
def _gather(
    out: np.ndarray,
    image: np.ndarray,
    channels: int,
    field: np.ndarray,
    parts: np.ndarray,
    width: int,
    down: _Squares,
    across: _Squares,
    run_weights: np.ndarray,
    rounding: float,
) -> None:
    """Squares go left to right, so a run may spill into the next squares, though not past the end of a row."""
    (rows, ys), (columns, xs) = down, across
    pitch, last, lines = len(xs) * channels, len(image) - RUN, np.empty((CORNERS, 2, STRIDE), np.int64)
    upper, lower = np.empty(len(columns), np.int64), np.empty(len(columns), np.int64)
    _bases(field[rows[0, _ROW]], parts, width, rows[0, _PIXEL], columns, lower)
    for i in range(len(rows) - 1):
        upper, lower, top, bottom, j = lower, upper, rows[i, _START], rows[i + 1, _START], 0
        _bases(field[rows[i + 1, _ROW]], parts, width, rows[i + 1, _PIXEL], columns, lower)
        while j < len(columns) - 1:
            a, b, c, d, first = upper[j], upper[j + 1], lower[j], lower[j + 1], j
            left, span, j = columns[j, _START], columns[j + 1, _PIXEL] - columns[j, _PIXEL], j + 1
            if a == b == c == d != _UNCLEAR:
                while j < len(columns) - 1 and upper[j + 1] == a and lower[j + 1] == a:
                    j += 1
                length = (columns[j, _START] - left) * channels
                for y in range(top, bottom):
                    to, at = y * pitch + left * channels, (a + y * width + left) * channels
                    for k in range(length):
                        out[to + k] = image[at + k] + 0  # as a sum of taps, which never gives -0.0
            elif (
                min(a, b, c, d) != _UNCLEAR
                and left == columns[first, _PIXEL]
                and 0 < span * channels <= RUN <= pitch - left * channels
                and (max(a, b, c, d) + (bottom - 1) * width + left) * channels <= last
            ):
                a, b, c, d = a * channels, b * channels, c * channels, d * channels
                for y in range(top, bottom):
                    to, at, row = y * pitch + left * channels, (y * width + left) * channels, span * 9 + ys[y]
                    blend_run((out, to, image, run_weights, row, at + a, at + b, at + c, at + d))
            else:
                _square(field, parts, width, rows, columns, i, first, lines)
                for y in range(top, bottom):
                    for x in range(left, columns[j, _START]):
                        weights = _weights(ys[y], xs[x], lines, y - top, x - left)
                        for k in range(channels):
                            total = 0.0
                            for tap in range(CORNERS):
                                if weights[tap]:
                                    index = lines[tap, 0, y - top] + lines[tap, 1, x - left]
                                    total += np.float64(weights[tap]) * image[index * channels + k]
                            out[y * pitch + x * channels + k] = total / FULL_WEIGHT + rounding


@helper
def _square(
    field: np.ndarray,
    parts: np.ndarray,
    width: int,
    rows: np.ndarray,
    columns: np.ndarray,
    i: int,
    j: int,
    lines: np.ndarray,
) -> None:
    """Write the `_lines` of each corner, from the first of a square's pixels that lies in the region."""
    for tap in range(CORNERS):
        row, column = i + tap // 2, j + tap % 2
        down, across = rows[i, _START] - rows[row, _PIXEL], columns[j, _START] - columns[column, _PIXEL]
        _lines(parts, width, field[rows[row, _ROW], columns[column, _ROW]], down, across, lines[tap])


@kernel
def _taps(
    index: np.ndarray,
    weight: np.ndarray,
    field: np.ndarray,
    parts: np.ndarray,
    width: int,
    down: _Squares,
    across: _Squares,
) -> None:
    (rows, ys), (columns, xs), lines = down, across, np.empty((CORNERS, 2, STRIDE), np.int64)
    for i in range(len(rows) - 1):
        for j in range(len(columns) - 1):
            _square(field, parts, width, rows, columns, i, j, lines)
            top, left = rows[i, _START], columns[j, _START]
            for y in range(top, rows[i + 1, _START]):
                for x in range(left, columns[j + 1, _START]):
                    weights = _weights(ys[y], xs[x], lines, y - top, x - left)
                    for tap in range(CORNERS):
                        index[y, x, tap] = lines[tap, 0, y - top] + lines[tap, 1, x - left]
                        weight[y, x, tap] = weights[tap]


@kernel
def _joins(
    field: np.ndarray, parts: np.ndarray, width: int, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    where, count = np.empty((len(rows) * len(columns) + 1, 2), np.int32), 0
    for i in range(len(rows)):
        upper, lower, rise = field[rows[i, 0]], field[rows[i, 1]], rows[i, 2] << 32
        for j in range(len(columns)):
            before, after, run = columns[j, 0], columns[j, 1], columns[j, 2]
            a = upper[before]
            where[count, 0], where[count, 1] = i, j
            count += (a != upper[after] - run) | (a != lower[before] - rise) | (a != lower[after] - run - rise)
    taps, lines, part = np.empty((count, CORNERS, SAMPLES), np.int32), np.empty((2, STRIDE), np.int64), 0
    for n in range(count):
        i, j = where[n, 0], where[n, 1]
        for tap in range(CORNERS):
            source = field[rows[i, tap // 2], columns[j, tap % 2]]
            down, across = -(tap // 2) * rows[i, 2], -(tap % 2) * columns[j, 2]
            part, (y, x) = part_at(parts, source, part), unpack(source)
            if _is_clear(parts, part, y, x):
                for k in range(SAMPLES):
                    taps[n, tap, k] = (y + down + rows[i, 3 + k]) * width + x + across + columns[j, 3 + k]
            else:
                _lines(parts, width, source, down, across, lines)
                for k in range(SAMPLES):
                    taps[n, tap, k] = lines[0, rows[i, 3 + k]] + lines[1, columns[j, 3 + k]]
    return where[:count], taps
