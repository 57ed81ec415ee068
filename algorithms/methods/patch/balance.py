"""An even use of the exemplar. Left alone, matching favours bland patches, and colours lose their shares.

Pilot runs count how often each area wins, and make the overused ones dearer. So synthesis needs no global state.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.levels import PLAIN_GAIN, Model
from texloom.algorithms.methods.patch.parameters import SCHEDULES
from texloom.algorithms.methods.patch.search import with_gains
from texloom.algorithms.methods.patch.shares import fair_shares, smooth
from texloom.algorithms.methods.patch.solver import Solver

_MOST_CELLS = 2048  # areas whose use is counted
_FIRST_STEP, _CALMING = 0.4, 0.5  # a cell's step shrinks whenever it overshoots
_PILOTS = (8, 4)  # for the top level, and the one below
_GAINS = (0.4, 2.5)


def balance(model: Model, tones: Mapping[int, np.ndarray], parts: Sequence[Region]) -> Model:
    """The model with gains for its two coarsest levels, which decide what is shown.

    `tones` has the first principal colour of those two, by scale.
    """
    levels = list(model.levels)
    model, top = model._replace(levels=levels), levels[-1].geometry
    area, cell = np.count_nonzero(levels[-1].gains) << 2 * top.grain, top.scale
    while area >> 2 * cell > _MOST_CELLS:
        cell += 1
    side = max(math.isqrt(3 * area >> 2 * cell) // 4 * 4, 32) * STRIDE << top.scale
    canvas, wraps = Canvas(side, side, False, False), (top.period_y > 0, top.period_x > 0)
    for scale, pilots in zip(range(top.scale, -1, -1), _PILOTS, strict=False):
        allowed, grain = levels[scale].gains > 0, levels[scale].geometry.grain
        rows, columns = (np.arange(length) >> cell - grain for length in allowed.shape)
        room, tone = (_cell_sums(values, 1 << cell - grain) for values in (allowed, tones[scale] * allowed))
        rounds = 4 if scale == top.scale else 2
        fair = (
            smooth(fair_shares(room, tone / np.maximum(room, 1), parts, model.lattice, cell, wraps), rounds, wraps)
            + 1e-12
        )
        gains, steps, excess = np.ones(room.shape), np.full(room.shape, _FIRST_STEP), np.zeros(room.shape)
        for seed in range(pilots):
            field = Solver(model, SCHEDULES["normal"], canvas, seed).solve(canvas.region, scale).field.ravel()
            y = field + (1 << 31) >> 32
            cells = (y % top.height >> cell) * room.shape[1] + ((field - (y << 32)) % top.width >> cell)
            use = np.bincount(cells, minlength=room.size).reshape(room.shape) / len(field)
            share = smooth(use, rounds, wraps) / fair
            excess, before = (share - 1) / (share + 1), excess
            steps = np.where(excess * before < 0, steps * _CALMING, steps)  # areas of like colour win or lose together
            gains *= 1 + steps * excess
            gains = np.clip(gains / np.median(gains[room > 0]), *_GAINS)
            table = np.rint(gains * PLAIN_GAIN).astype(np.uint8)
            levels[scale] = with_gains(levels[scale], table[rows][:, columns] * allowed)
    return model


def _cell_sums(values: np.ndarray, side: int) -> np.ndarray:
    for axis, length in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, length, side), axis, np.int64)
    return values
