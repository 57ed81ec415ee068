"""Closing a lattice around a wrapped canvas: a ring drifts, one pixel at a time, until it spans whole cycles.

A step along the ring drops or doubles a row, and one across it shifts all later rows. Each goes where it shows little:
in a wall, the first amid the bricks and the second in the mortar.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.methods.patch.features import scatter_over
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import BINS, CYCLE, Lattice, Rhythm

_MOST_DRIFT = 4  # steps are at least this many pixels apart
_SHEAR = 5  # a drift across the axis slants lines, which shows this many times more than a stretch
_LINE = 3  # times the mean change between rows
_SLANT = 0.1  # cycles across the exemplar, up to which a wave's crests count as running along the other axis


def find_rhythms(values: np.ndarray, allowed: np.ndarray, lattice: Lattice) -> tuple[Rhythm, Rhythm]:
    """Down and across, from the finest level's features."""
    if lattice.rank == 0:
        return Rhythm(), Rhythm()
    y, x = np.divmod(scatter_over(allowed, 1 << 15), allowed.shape[1])
    bends = lattice.bends[
        tuple(np.minimum(at >> lattice.grain, n - 1) for at, n in zip((y, x), lattice.bends.shape, strict=False))
    ].astype(np.int64)
    changes = [
        np.square(values[y + down, x + across].astype(np.int64) - values[y - down, x - across]).sum(1) * bends[:, 2]
        for down, across in ((1, 0), (0, 1))
    ]
    orders = np.array(list(product(range(-4, 5), repeat=2)))
    waves, rhythms = orders @ np.reshape(lattice.waves, (2, 2)), []
    for axis in range(2):
        level = (waves[:, axis] > 0) & (np.abs(waves[:, 1 - axis]) * allowed.shape[1 - axis] < _SLANT * CYCLE**2)
        if not level.any():
            rhythms.append(Rhythm())
            continue
        lowest = np.flatnonzero(level)[waves[level, axis].argmin()]
        phases = (waves[lowest, 0] * y + waves[lowest, 1] * x >> 16) + bends[:, :2] @ orders[lowest]
        bins = (phases * BINS + CYCLE // 2) // CYCLE % BINS
        counts = np.bincount(bins, bends[:, 2], BINS)
        means = ((np.bincount(bins, change, BINS) + change.mean()) // (counts + 1) for change in changes)
        rhythms.append(Rhythm(int(waves[lowest, axis]), *(tuple(map(int, mean)) for mean in means)))
    return rhythms[0], rhythms[1]


@lru_cache(64)
def fit_axis(
    number: int,
    canvas: Canvas,
    waves: tuple[int, ...],
    periods: tuple[int, ...],
    rhythm: Rhythm,
    origin: int,
    anchor: Region | None,
) -> tuple[Axis, bool]:
    """One axis, and whether it suits the lattice: a ring may be too short to close. `origin` is its first place."""
    length, wrap = int(canvas.region.shape[number]), bool((canvas.wrap_y, canvas.wrap_x)[number])
    rigid = (int(anchor[number]), int(anchor.shape[number])) if anchor else (0, 0)
    axis, free = Axis(number, length, wrap, rigid=rigid), length - rigid[1]
    drifts = [d for d in _drifts(waves[number::2], periods, length) if _MOST_DRIFT * max(map(abs, d)) <= free]
    if not (wrap and drifts):
        return axis, not wrap
    axis = axis._replace(drift=min(drifts, key=lambda d: d[number] ** 2 + (_SHEAR * d[1 - number]) ** 2))
    return axis._replace(steps=tuple(_steps(axis, direction, rhythm, origin) for direction in range(2))), True


def _steps(axis: Axis, direction: int, rhythm: Rhythm, origin: int) -> tuple[int, ...]:
    """Where an axis drifts in one direction: at about even intervals of all but its rigid stretch."""
    count, stretch, held = abs(axis.drift[direction]), axis.drift[axis.number], axis.rigid[1]
    start, length = origin + held, axis.length - held
    if count == 0:
        return ()
    even = (2 * np.arange(count) + 1) * length // (2 * count)
    if rhythm.wave == 0:
        return tuple(even.tolist())
    reach = min((length // count - _MOST_DRIFT) // 2, CYCLE**2 // rhythm.wave // 2 + 1)
    pixels = even[:, None] + np.array(sorted(range(-reach, reach + 1), key=abs))
    places = start + pixels + (2 * stretch * even[:, None] + length) // (2 * length)
    bins = (rhythm.wave * places % CYCLE**2 * BINS + CYCLE**2 // 2) // CYCLE**2 % BINS
    changes = np.array((rhythm.down, rhythm.across)[direction])
    # Only lines are spared: always taking the flattest row would change the pattern's proportions.
    if direction == axis.number:
        changes = np.maximum(changes, _LINE * changes.sum() // BINS)
    return tuple(pixels[np.arange(count), changes[bins].argmin(1)].tolist())


def _drifts(frequencies: tuple[int, ...], periods: tuple[int, ...], length: int) -> Iterator[tuple[int, int]]:
    """Short steps, in pixels, that round a length along an axis to whole cycles of both waves."""
    for more in product(range(-2, 4), repeat=2):
        first, second = (
            cycles * CYCLE**2 - wave * length % CYCLE**2 for cycles, wave in zip(more, frequencies, strict=True)
        )
        y, x = ((first * periods[k] + second * periods[k + 2] + CYCLE**3 // 2) // CYCLE**3 for k in range(2))
        yield y, x
