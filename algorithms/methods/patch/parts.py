"""The exemplar's separate pictures as a table for kernels, with the axes along which each tiles."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import inlined
from texloom.algorithms.filters.wrapping import wraps
from texloom.algorithms.methods.patch.levels import frozen, unpack

START, SIZE, WRAPS = 0, 2, 4  # columns; add the axis, 0 down or 1 across
_SHOWN = 0.5  # the least share of a border that must be usable to tell whether it wraps


def part_table(
    pixels: np.ndarray, parts: Sequence[Region], usable: np.ndarray | None, closes: np.ndarray
) -> np.ndarray:
    """Int64 (parts, 6). `pixels` must have the masked ones painted over. Only an axis that `closes` can tile."""
    rows = []
    for part, may in zip(parts, closes, strict=True):
        tiles = wraps(pixels[part.slices])
        if usable is not None:
            seen = usable[part.slices]
            borders = seen[0] & seen[-1], seen[:, 0] & seen[:, -1]
            tiles = tiles[0] and borders[0].mean() > _SHOWN, tiles[1] and borders[1].mean() > _SHOWN
        rows.append((part.top, part.left, *part.shape, *(may & tiles)))
    return frozen(np.array(rows, np.int64))


@inlined
def _holds(parts: np.ndarray, part: int, y: int, x: int) -> bool:
    down, across = y - parts[part, START], x - parts[part, START + 1]
    return (down >= 0) & (down < parts[part, SIZE]) & (across >= 0) & (across < parts[part, SIZE + 1])


@inlined
def part_at(parts: np.ndarray, position: int, guess: int) -> int:
    """The part that holds a position, or else `guess`."""
    found = guess
    if len(parts) > 1:
        y, x = unpack(position)
        if not _holds(parts, guess, y, x):
            for part in range(len(parts)):
                if _holds(parts, part, y, x):
                    found = part
    return found


@inlined
def folded_into(parts: np.ndarray, part: int, axis: int, at: int) -> int:
    """A row or a column brought into a part: around it where it tiles, and otherwise to its edge."""
    start, size = parts[part, START + axis], parts[part, SIZE + axis]
    at -= start
    if at < 0 or at >= size:
        at = at % size if parts[part, WRAPS + axis] else min(max(at, 0), size - 1)
    return start + at


@inlined
def inside(parts: np.ndarray, part: int, position: int) -> tuple[int, int]:
    y, x = unpack(position)
    return folded_into(parts, part, 0, y), folded_into(parts, part, 1, x)
