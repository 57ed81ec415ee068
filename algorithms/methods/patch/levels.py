"""What an analysis holds, and how kernels address it.

Positions are in the exemplar's own pixels at every level, so a piece keeps its exact place from coarse to fine. A
position is a patch's centre, packed as y * 2**32 + x; steps between positions are packed alike and simply add.
"""

from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.methods.patch.vectors import CHANNELS

PLAIN_GAIN = 64
CYCLE = 1 << 16  # the unit of a lattice's phase
BINS = 32  # of a cycle
NEVER = 1 << 62  # above any cost


class Geometry(NamedTuple):
    """How a level's features are laid out. Its samples are 2**scale pixels apart, and may start every 2**grain pixels.

    Each such start has a plane of its own, so that a patch's rows are contiguous wherever it lies.
    """

    scale: int
    grain: int
    rows: int  # of one plane, with its padding
    columns: int
    height: int  # of the picture, in pixels
    width: int
    period_y: int = 0  # the height, if positions go on around the picture
    period_x: int = 0


class Index(NamedTuple):
    """A balanced tree over the descriptors of some patches. Each leaf has as many blocks of LANES members."""

    basis: np.ndarray  # int16 (VALUES / 2, DIMS, 2)
    axes: np.ndarray  # int16 (leaves, DIMS), for the inner nodes in heap order from 1
    cuts: np.ndarray  # int32 (leaves,), likewise
    points: np.ndarray  # int16 (blocks, DIMS / 2, LANES, 2)
    members: np.ndarray  # int64 (blocks * LANES,), their positions
    member_gains: np.ndarray  # uint8, likewise


class Level(NamedTuple):
    features: np.ndarray  # uint8 (planes down * rows, planes across * columns * CHANNELS)
    geometry: Geometry
    gains: np.ndarray  # uint8, for every 2**grain pixels: a factor on a patch's cost, or 0 where it may not be used
    tree: Index
    spread: int  # the mean squared distance of a patch from the mean patch
    phase_weight: int  # the amplitude of a phase in a descriptor


class Lattice(NamedTuple):
    """The exemplar's courses, as up to two waves. A phase is wave . position / CYCLE, plus the bend there."""

    bends: np.ndarray  # int16 (h, w, 3), for every 2**grain pixels; the last value is 1 where the lattice holds
    grain: int = 0
    waves: tuple[int, ...] = (0, 0, 0, 0)  # (y, x) of each, in cycles per pixel times CYCLE**2
    periods: tuple[int, ...] = (0, 0, 0, 0)  # (y, x) of the step that adds one cycle to each alone, times CYCLE
    rank: int = 0  # how many waves there are


class Rhythm(NamedTuple):
    """How the lattice repeats along one axis, if it has lines that run along the other."""

    wave: int = 0  # cycles per pixel times CYCLE**2
    down: tuple[int, ...] = (0,) * BINS  # at each phase, the mean squared change of features in this direction
    across: tuple[int, ...] = (0,) * BINS


class Owners(NamedTuple):
    """Which of several exemplars each position lies in."""

    numbers: np.ndarray  # int32, for every 2**grain pixels
    grain: int


class Model(NamedTuple):
    """An analysis, ready for the kernels."""

    levels: list[Level]  # finest first
    lattice: Lattice
    rhythms: tuple[Rhythm, Rhythm]  # down, and across
    owners: Owners
    piece_size: int  # in pixels
    beside: int  # how much an upright join shows against a level one, out of 32


def pack(y: Any, x: Any) -> Any:
    return (y << 32) + x


@inlined
def unpack(position: int) -> tuple[int, int]:
    y = (position + (1 << 31)) >> 32
    return y, position - (y << 32)


@inlined
def apart(position: int, other: int) -> int:
    """In pixels, along the axis on which they differ more."""
    y, x = unpack(position - other)
    return max(abs(y), abs(x))


@inlined
def around(geometry: Geometry, position: int) -> tuple[int, int]:
    """A position's y and x, brought back into a picture that tiles from up to one period beyond it."""
    y, x = unpack(position)
    y += geometry.period_y * (np.int64(y < 0) - np.int64(y >= geometry.height))  # type: ignore[assignment]
    x += geometry.period_x * (np.int64(x < 0) - np.int64(x >= geometry.width))  # type: ignore[assignment]
    return y, x


@kernel
def bring_around(field: np.ndarray, geometry: Geometry) -> None:
    for i in range(field.shape[0]):
        for j in range(field.shape[1]):
            y, x = around(geometry, field[i, j])
            field[i, j] = (y << 32) + x


@inlined
def nearest_address(geometry: Geometry, position: int) -> int:
    """Where in a level's features the patch starts that is nearest to a position."""
    scale, grain, rows, columns, height, width, _, _ = geometry
    y, x = around(geometry, position)
    nudge, bits = ((1 << scale) >> 1) + ((1 << grain) >> 1), scale - grain
    y, x = (min(max(y, 0), height - 1) + nudge) >> grain, (min(max(x, 0), width - 1) + nudge) >> grain
    plane = (1 << bits) - 1
    return (((((y & plane) * rows + (y >> bits)) << bits) + (x & plane)) * columns + (x >> bits)) * CHANNELS


@inlined
def gain_at(gains: np.ndarray, geometry: Geometry, position: int) -> np.int64:
    y, x = around(geometry, position)
    inside = (np.uint64(y) < np.uint64(geometry.height)) & (np.uint64(x) < np.uint64(geometry.width))
    return inside * np.int64(gains[inside * y >> geometry.grain, inside * x >> geometry.grain])


@inlined
def owner_at(owners: Owners, position: int) -> int:
    (y, x), (height, width) = unpack(position), owners.numbers.shape
    return int(owners.numbers[min(max(y >> owners.grain, 0), height - 1), min(max(x >> owners.grain, 0), width - 1)])


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba compiles anew for each mix of writable and read-only arrays, so kernels get these."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
