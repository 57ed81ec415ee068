"""From a seed to a source for every node of a window, coarse to fine."""

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from texloom.algorithms.geometry import Canvas, Region
from texloom.algorithms.patch.inherit import inherited_sources, random_sources
from texloom.algorithms.patch.known import Known
from texloom.algorithms.patch.layout import Axis, Solution, lay_out
from texloom.algorithms.patch.levels import CYCLE, NEVER, PLAIN_GAIN, Lattice, Level, frozen, pack
from texloom.algorithms.patch.parameters import Effort
from texloom.algorithms.patch.sweep import CONTINUE, Given, Rules, sweep

_MOST_DRIFT = 4  # a ring drifts by at most one pixel in this many
_SHEAR = 5  # a drift across the axis slants lines, which shows this many times more than a stretch
_ECHO, _TOP_ECHO = 4, 12  # in samples
_JUMPS = (26, 24, 20)  # at the top level, the next, and the rest
_FLOOR = 256  # this part of a level's spread is added to each cost
_STIFFNESS = (32, 256)  # at fine levels, which must be free to join lines, and at the two coarsest
_NOTHING = frozen(np.zeros((0, 0), np.uint8))


def solve(
    levels: list[Level],
    lattice: Lattice,
    efforts: list[Effort],
    canvas: Canvas,
    region: Region,
    seed: int,
    known: Known | None = None,
) -> Solution:
    """Solve `levels`, which are an analysis's coarsest ones or all, finest first, each with its effort."""
    anchor = known.anchor if known else None
    axes, closes = _fit_axes(canvas, lattice.waves, lattice.periods, anchor)
    finest, sweeps = levels[0].geometry.scale, tuple(max(effort.sweeps, 1) for effort in efforts)
    rows = lay_out(axes[0], region.top, region.bottom, finest, sweeps)
    columns = lay_out(axes[1], region.left, region.right, finest, sweeps)
    digest = hashlib.sha256(b"%d" % seed).digest()
    origin = 0 if anchor else pack(int.from_bytes(digest[:2]), int.from_bytes(digest[2:4]))
    guided = lattice.rank > 0 and (closes or anchor is not None)

    field = random_sources(levels[-1], lattice, rows[-1].table, columns[-1].table, int(seed), origin, bool(anchor))
    for level, effort, down, across in reversed(list(zip(levels, efforts, rows, columns, strict=True))):
        scale, is_top = level.geometry.scale, level is levels[-1]
        if not is_top:
            field = inherited_sources(field, level, down.table, across.table)
        rules = Rules(
            repair_only=int(effort.sweeps == 0),
            tries=effort.tries,
            search_above=level.spread * effort.tolerance * CONTINUE * PLAIN_GAIN // 256 if effort.tries else NEVER - 1,
            shifts=int(effort.shifts),
            jump=_JUMPS[min(levels[-1].geometry.scale - scale, 2)],
            echo=(_TOP_ECHO if is_top else _ECHO) << scale,
            echo_factor=2 if is_top else 1,
            floor=level.spread // _FLOOR + 1,
            stiffness=_STIFFNESS[scale >= levels[-1].geometry.scale - 1] * level.phase_weight**2 if guided else 0,
            origin=origin,
            anchored=int(bool(anchor)),
        )
        given = known.given(scale, down, across) if known else Given(_NOTHING, level.geometry, 0, _NOTHING)
        sweep(field, down, across, level, lattice, given, rules)
    return Solution(field, axes, rows[0], columns[0])


@lru_cache(64)
def _fit_axes(
    canvas: Canvas, waves: tuple[int, ...], periods: tuple[int, ...], anchor: Region | None
) -> tuple[tuple[Axis, Axis], bool]:
    """The canvas's axes, and whether each ring could be made to span whole cycles of the lattice."""
    axes, closes = [], True
    for number, (length, wrap) in enumerate(((int(canvas.height), canvas.wrap_y), (int(canvas.width), canvas.wrap_x))):
        rigid = (int(anchor[number]), int(anchor.shape[number])) if anchor else (0, 0)
        drifts = [
            d for d in _drifts(waves[number::2], periods, length) if _MOST_DRIFT * max(map(abs, d)) <= length - rigid[1]
        ]
        costs = [drift[number] ** 2 + (_SHEAR * drift[1 - number]) ** 2 for drift in drifts]
        axes.append(
            Axis(number, length, bool(wrap), drifts[costs.index(min(costs))] if wrap and drifts else (0, 0), rigid)
        )
        closes &= bool(drifts) or not wrap
    return (axes[0], axes[1]), closes


def _drifts(frequencies: tuple[int, ...], periods: tuple[int, ...], length: int) -> Iterator[tuple[int, int]]:
    """Short steps, in pixels, that round a length along an axis to whole cycles of both waves."""
    for more in product(range(-2, 4), repeat=2):
        first, second = (
            cycles * CYCLE**2 - wave * length % CYCLE**2 for cycles, wave in zip(more, frequencies, strict=True)
        )
        y, x = ((first * periods[k] + second * periods[k + 2] + CYCLE**3 // 2) // CYCLE**3 for k in range(2))
        yield y, x
