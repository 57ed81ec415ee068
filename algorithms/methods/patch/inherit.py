"""The sources that a level starts from: those of the level above."""

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.methods.patch.layout import PARENTS
from texloom.algorithms.methods.patch.levels import NEVER, Geometry, Level, gain_at, nearest_address, unpack
from texloom.algorithms.methods.patch.vectors import VALUES, distance, overlay


@kernel
def inherited_sources(parents: np.ndarray, level: Level, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each node continues its nearest parent. One that lies midway between parents puts the join where it shows least.

    Sweeps alone would leave joins straight, since a node beside a straight join has most neighbours on its own side.
    """
    values, geometry, gains = level.features, level.geometry, level.gains
    field = np.empty((len(rows), len(columns)), np.int64)
    target, offers, steps = np.empty(VALUES, np.int16), np.empty(4, np.int64), np.empty(4, np.int64)
    for i in range(len(rows)):
        for j in range(len(columns)):
            for n in range(4):
                row, column = PARENTS + (n & 2), PARENTS + 2 * (n & 1)
                steps[n] = rows[i, row + 1] + columns[j, column + 1]
                offers[n] = parents[rows[i, row], columns[j, column]] + steps[n]
            best, least = offers[0], NEVER
            if offers[1] != best or offers[2] != best or offers[3] != best:
                for n in range(4):
                    tried = (n & 1 and offers[n] == offers[n - 1]) or (n & 2 and offers[n] == offers[n - 2])
                    if not tried and gain_at(gains, geometry, offers[n]):
                        cost = _joins(values, geometry, offers, steps, offers[n], target)
                        if cost < least:
                            best, least = offers[n], cost
            field[i, j] = best
    return field


@inlined
def _joins(
    values: np.ndarray, geometry: Geometry, offers: np.ndarray, steps: np.ndarray, source: int, target: np.ndarray
) -> int:
    """How much a source differs from each parent's, halfway to that parent."""
    total = cost = 0
    for n in range(4):
        if offers[n] != source:
            if not (n & 1 and steps[n] == steps[n - 1] and offers[n] == offers[n - 1]):  # else the same parent again
                y, x = unpack(steps[n])
                half = (y >> 1 << 32) + (x >> 1)
                overlay((target, values, nearest_address(geometry, offers[n] - half), values.shape[1]))
                cost = distance((target, values, nearest_address(geometry, source - half), values.shape[1]))
            total += cost
    return total
