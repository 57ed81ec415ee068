"""An even use of the exemplar. Left alone, matching favours bland patches, and colours lose their shares.

Pilot runs count how often each area wins, and make the overused ones dearer. So synthesis needs no global state.
"""

import math
from collections.abc import Mapping

import numpy as np

from texloom.algorithms.geometry import Canvas
from texloom.algorithms.patch.levels import CYCLE, PLAIN_GAIN, STRIDE, Lattice, Level
from texloom.algorithms.patch.parameters import SCHEDULES
from texloom.algorithms.patch.search import with_gains
from texloom.algorithms.patch.solver import solve

_MOST_CELLS = 2048  # areas whose use is counted
_FIRST_STEP, _CALMING = 0.45, 0.5  # a cell's step shrinks whenever it overshoots
_PILOTS = (8, 4)  # for the top level, and the one below
_LEAN = 0.04  # the slope of courses at which an area's share is halved
_TONE_NOISE = 100  # a tenth of the colours' spread; smaller differences between areas are not worth steering by
_GAINS = (0.4, 2.5)


def balance(levels: list[Level], tones: Mapping[int, np.ndarray], lattice: Lattice) -> list[Level]:
    """The levels with gains for the two coarsest, which decide what is shown.

    `tones` has the first principal colour of those two, by scale; its mean over the exemplar is zero.
    """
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
        room, tone = (_cell_sums(values, 1 << cell - grain) for values in (allowed, tones[scale] * allowed))
        room = _with_mean_tone(room * _straightness(lattice, room.shape, cell), tone / np.maximum(room, 1))
        rounds = 4 if scale == top.scale else 2
        fair, gains = _smooth(room / room.sum(), rounds) + 1e-12, np.ones(room.shape)
        steps, excess = np.full(room.shape, _FIRST_STEP), np.zeros(room.shape)
        for seed in range(pilots):
            field = solve(levels[scale:], lattice, efforts[scale:], canvas, canvas.region, seed).field.ravel()
            cells = (field >> 32 >> cell) * room.shape[1] + ((field & 0xFFFFFFFF) >> cell)
            use = np.bincount(cells, minlength=room.size).reshape(room.shape) / len(field)
            share = _smooth(use, rounds) / fair
            excess, before = (share - 1) / (share + 1), excess
            steps = np.where(excess * before < 0, steps * _CALMING, steps)  # areas of like colour win or lose together
            gains *= 1 + steps * excess
            gains = np.clip(gains / np.median(gains[room > 0]), *_GAINS)
            table = np.rint(gains * PLAIN_GAIN).astype(np.uint8)
            levels[scale] = with_gains(levels[scale], table[rows][:, columns] * allowed)
    return levels


def _cell_sums(values: np.ndarray, side: int) -> np.ndarray:
    for axis, length in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, length, side), axis, np.int64)
    return values


def _with_mean_tone(shares: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Coarse patches cannot reach the exemplar's rim, so areas of a like tone make up for it."""
    mean = (shares * tones).sum() / shares.sum()
    variance = (shares * (tones - mean) ** 2).sum() / shares.sum()
    return shares * np.clip(1 - mean * (tones - mean) / (variance + _TONE_NOISE**2), 0.3, 3)


def _straightness(lattice: Lattice, shape: tuple[int, ...], cell: int) -> np.ndarray:
    """For each cell, 1 where the courses run as the lattice does, and less where they lean, as under perspective.

    Pieces that lean different ways would join into wavy lines, so they are due a smaller share.
    """
    if lattice.rank == 0:
        return np.ones(shape)
    at = [
        np.minimum((np.arange(n + 1) << cell) >> lattice.grain, most - 1)
        for n, most in zip(shape, lattice.bends.shape, strict=False)
    ]
    corners, lean = lattice.bends[np.ix_(*at)], np.zeros(shape)
    down, across = np.diff(corners, axis=0)[:, :-1], np.diff(corners, axis=1)[:-1]  # int16 wraps as phases do
    for k in range(lattice.rank):
        y, x = (wave / CYCLE for wave in lattice.waves[2 * k : 2 * k + 2])
        lean += ((down[..., k] * x - across[..., k] * y) / (y * y + x * x) / (_LEAN * 2**cell)) ** 2
    holds = (corners[:-1, :-1, 2] & corners[1:, 1:, 2]) > 0
    return np.where(holds, 1 / (1 + np.minimum(lean, 8)), 1)


def _smooth(values: np.ndarray, rounds: int) -> np.ndarray:
    padded = np.pad(values, rounds)
    for _ in range(2 * rounds):
        padded = (padded[:-2] + 2 * padded[1:-1] + padded[2:]).T / 4
    return padded
