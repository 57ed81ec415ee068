"""An even use of the exemplar. Left alone, matching favours bland patches, and colours lose their shares.

Pilot runs count how often each area wins, and make the overused ones dearer. So synthesis needs no global state.
"""

import math

import numpy as np

from texloom.algorithms.geometry import Canvas
from texloom.algorithms.patch.levels import PLAIN_GAIN, STRIDE, Lattice, Level
from texloom.algorithms.patch.parameters import SCHEDULES
from texloom.algorithms.patch.search import with_gains
from texloom.algorithms.patch.solver import solve

_MOST_CELLS = 2048  # areas whose use is counted
_PILOTS = (6, 3)  # for the top level, and the one below
_GAINS = (0.4, 2.5)


def balance(levels: list[Level], lattice: Lattice) -> list[Level]:
    """The levels with gains for the two coarsest, which decide what is shown."""
    levels, efforts = list(levels), SCHEDULES["normal"].efforts(len(levels))
    top = levels[-1].geometry
    area, cell = np.count_nonzero(levels[-1].gains) << 2 * top.grain, top.scale
    while area >> 2 * cell > _MOST_CELLS:
        cell += 1
    nodes = max(math.isqrt(3 * area >> 2 * cell) // 4 * 4, 32)
    for scale, pilots in zip(range(top.scale, -1, -1), _PILOTS, strict=False):
        side = nodes * STRIDE << top.scale
        canvas = Canvas(side, side, False, False)
        allowed, grain = levels[scale].gains > 0, levels[scale].geometry.grain
        rows, columns = (np.arange(length) >> cell - grain for length in allowed.shape)
        room = np.add.reduceat(allowed, np.flatnonzero(np.diff(rows, prepend=-1)), 0, np.int64)
        room = np.add.reduceat(room, np.flatnonzero(np.diff(columns, prepend=-1)), 1)
        rounds = 4 if scale == top.scale else 2
        fair, gains = _smooth(room / room.sum(), rounds) + 1e-12, np.ones(room.shape)
        for seed in range(pilots):
            field = solve(levels[scale:], lattice, efforts[scale:], canvas, canvas.region, seed).field.ravel()
            cells = (field >> 32 >> cell) * room.shape[1] + ((field & 0xFFFFFFFF) >> cell)
            use = np.bincount(cells, minlength=room.size).reshape(room.shape) / len(field)
            gains *= np.sqrt(np.sqrt(_smooth(use, rounds) / fair + 0.1))  # unlike a power, the same on every CPU
            gains = np.clip(gains / np.median(gains[room > 0]), *_GAINS)
            table = np.rint(gains * PLAIN_GAIN).astype(np.uint8)
            levels[scale] = with_gains(levels[scale], table[rows][:, columns] * allowed)
    return levels


def _smooth(values: np.ndarray, rounds: int) -> np.ndarray:
    padded = np.pad(values, rounds)
    for _ in range(2 * rounds):
        padded = (padded[:-2] + 2 * padded[1:-1] + padded[2:]).T / 4
    return padded
