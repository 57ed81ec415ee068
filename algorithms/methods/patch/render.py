"""From the nodes' sources to pixels. A *cell* lies between four nodes: a copy where they agree, or else a blend."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.sources import FULL_WEIGHT
from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.levels import STRIDE, frozen
from texloom.algorithms.methods.patch.vectors import RUN, blend_run, copy_run

TAPS = 4
# The later node's share of each pixel of a cell, in eighths, by the cell's width. A wider blend would blur.
_RAMPS = np.array([(0, 0, 0, 0), (4, 0, 0, 0), (2, 6, 0, 0), (1, 4, 7, 0), (0, 2, 6, 8)], np.int64)
_ROW, _OFFSET, _START, _WIDTH = range(4)
_SHIFT, _SHARE = range(2)


class _Cells(NamedTuple):
    """A window along one axis. Offsets and shifts are places as flat indices of the exemplar."""

    nodes: np.ndarray  # int64 (n, 4): row in the field, offset, first pixel, and width if the cell is one straight run
    pixels: np.ndarray  # int64 (length, 2): shift, and share of the later node


@dataclass(frozen=True)
class PatchSources:
    """The sources of one region, kept as nodes, which are far fewer than pixels."""

    solution: Solution
    region: Region
    shape: tuple[int, int]  # of the exemplar
    stand_ins: np.ndarray | None = None  # for each pixel of the exemplar, the one to copy in its place

    def gather(self, image: np.ndarray) -> np.ndarray:
        if image.shape[:2] != self.shape:
            raise ValueError(f"an image of {image.shape[:2]} is not aligned with an exemplar of {self.shape}")
        channels = image.shape[2]
        if self.stand_ins is not None:
            image = image.reshape(-1, channels).take(self.stand_ins, axis=0)
        out = np.empty((*self.region.shape, channels), image.dtype)
        rounding = 0.0 if image.dtype.kind == "f" else 0.5
        _gather(out.reshape(-1), frozen(image).reshape(-1), channels, *self._grid(), _run_weights(channels), rounding)
        return out

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        index, weight = np.empty((*self.region.shape, TAPS), np.int32), np.empty((*self.region.shape, TAPS), np.uint8)
        _taps(index, weight, *self._grid())
        return index if self.stand_ins is None else self.stand_ins.ravel()[index], weight

    def _grid(self) -> tuple[np.ndarray, int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        (field, (down, across), rows, columns), width = self.solution, self.shape[1]
        top, left, bottom, right = self.region
        return (
            field,
            width,
            *_cells(down, top, bottom, rows.first, field.shape[0], width),
            *_cells(across, left, right, columns.first, field.shape[1], width),
        )


@lru_cache(64)
def _cells(axis: Axis, start: int, stop: int, first: int, count: int, width: int) -> _Cells:
    def flat(pixels: np.ndarray) -> np.ndarray:
        places = axis.places(pixels)
        return places - ((places + (1 << 31)) >> 32) * ((1 << 32) - width)

    pixels = np.arange(start, stop)
    owners = axis.node(pixels, STRIDE)
    nodes = np.arange(owners[0], owners[-1] + 2)
    corners = axis.pixel(nodes, STRIDE)
    widths, offsets, cell = np.diff(corners, append=corners[-1]), flat(corners), owners - nodes[0]
    shifts, past = flat(pixels), pixels - corners[cell]
    straight = np.bincount(cell, shifts - offsets[cell] == past, len(nodes)) == widths
    table = np.stack([(nodes - first) % count, offsets, np.clip(corners, start, stop) - start, widths * straight], 1)
    return _Cells(frozen(table), frozen(np.stack([shifts, _RAMPS[widths[cell], past]], 1)))


@cache
def _run_weights(channels: int) -> np.ndarray:
    """Uint8 (cell width, the lower nodes' share, TAPS, RUN): the weights of the values in one row of a cell."""
    across = _RAMPS[:, None, np.minimum(np.arange(RUN) // channels, STRIDE - 1)]
    down = np.arange(9)[:, None]
    return frozen(np.stack([y * x for y in (8 - down, down) for x in (8 - across, across)], 2).astype(np.uint8))


@inlined
def _base(source: int, width: int, offset: int) -> int:
    """What to add to a pixel's shifts for its flat index in the exemplar, according to one node."""
    return (source >> 32) * width + (source & 0xFFFFFFFF) - offset


@inlined
def _weights(down: int, across: int) -> tuple[int, int, int, int]:
    return (8 - down) * (8 - across), (8 - down) * across, down * (8 - across), down * across


@kernel
def _gather(
    out: np.ndarray,
    image: np.ndarray,
    channels: int,
    field: np.ndarray,
    width: int,
    rows: np.ndarray,
    ys: np.ndarray,
    columns: np.ndarray,
    xs: np.ndarray,
    run_weights: np.ndarray,
    rounding: float,
) -> None:
    """Cells go left to right, so a run may spill into the next cells, though not past the end of a row."""
    pitch = len(xs) * channels
    last_run = np.uint64(max(len(image) - RUN, 0))
    for i in range(len(rows) - 1):
        upper, lower, top, bottom = field[rows[i, _ROW]], field[rows[i + 1, _ROW]], rows[i, _START], rows[i + 1, _START]
        b = d = lowest = highest = 0
        for y in range(top, bottom):
            shift = ys[y, _SHIFT]
            lowest, highest = (shift, shift) if y == top else (min(lowest, shift), max(highest, shift))
        for j in range(len(columns)):
            a, c, node = b, d, np.uint64(columns[j, _ROW])
            b = _base(upper[node], width, rows[i, _OFFSET] + columns[j, _OFFSET])
            d = _base(lower[node], width, rows[i + 1, _OFFSET] + columns[j, _OFFSET])
            if j == 0:
                continue
            cell = np.uint64(j - 1)
            left, span, offset = columns[cell, _START], columns[cell, _WIDTH], columns[cell, _OFFSET]
            agree = a == b and a == c and a == d
            if (
                0 < span * channels <= RUN <= pitch - left * channels
                and np.uint64((min(a, b, c, d) + offset + lowest) * channels) <= last_run
                and np.uint64((max(a, b, c, d) + offset + highest) * channels) <= last_run
            ):
                for y in range(top, bottom):
                    to, at = y * pitch + left * channels, (ys[np.uint64(y), _SHIFT] + offset) * channels
                    if agree:
                        copy_run((out, to, image, at + a * channels))
                    else:
                        row = span * 9 + ys[np.uint64(y), _SHARE]
                        first, second = at + a * channels, at + b * channels
                        blend_run(
                            (out, to, image, run_weights, row, first, second, at + c * channels, at + d * channels)
                        )
                continue
            for y in range(top, bottom):
                for x in range(left, columns[j, _START]):
                    weights = (FULL_WEIGHT, 0, 0, 0) if agree else _weights(ys[y, _SHARE], xs[x, _SHARE])
                    at = ys[y, _SHIFT] + xs[x, _SHIFT]
                    for k in range(channels):
                        total = 0.0
                        for tap, base in enumerate((a, b, c, d)):
                            if weights[tap]:
                                total += np.float64(weights[tap]) * image[np.uint64((base + at) * channels + k)]
                        out[np.uint64(y * pitch + x * channels + k)] = total / FULL_WEIGHT + rounding


@kernel
def _taps(
    index: np.ndarray,
    weight: np.ndarray,
    field: np.ndarray,
    width: int,
    rows: np.ndarray,
    ys: np.ndarray,
    columns: np.ndarray,
    xs: np.ndarray,
) -> None:
    bases = np.empty(TAPS, np.int64)
    for i in range(len(rows) - 1):
        for j in range(len(columns) - 1):
            agree = True
            for tap in range(TAPS):
                row, column = i + tap // 2, j + tap % 2
                offset = rows[row, _OFFSET] + columns[column, _OFFSET]
                bases[tap] = _base(field[rows[row, _ROW], columns[column, _ROW]], width, offset)
                agree &= bases[tap] == bases[0]
            for y in range(rows[i, _START], rows[i + 1, _START]):
                for x in range(columns[j, _START], columns[j + 1, _START]):
                    weights = (FULL_WEIGHT, 0, 0, 0) if agree else _weights(ys[y, _SHARE], xs[x, _SHARE])
                    nearest = 2 * (ys[y, _SHARE] > 4) + (xs[x, _SHARE] > 4)
                    for tap in range(TAPS):  # a tap without weight repeats one that is sure to be usable
                        index[y, x, tap] = bases[tap if weights[tap] else nearest] + ys[y, _SHIFT] + xs[x, _SHIFT]
                        weight[y, x, tap] = weights[tap]
