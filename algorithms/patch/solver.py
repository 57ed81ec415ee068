"""From a seed to a source for every node of a window, coarse to fine."""

import hashlib

import numpy as np

from texloom.algorithms.geometry import Canvas, Region
from texloom.algorithms.patch.inherit import inherited_sources, random_sources
from texloom.algorithms.patch.known import Known
from texloom.algorithms.patch.layout import Axis, Solution, lay_out
from texloom.algorithms.patch.levels import CYCLE, NEVER, PLAIN_GAIN, Lattice, Level, frozen, pack
from texloom.algorithms.patch.parameters import Effort
from texloom.algorithms.patch.sweep import Given, Rules, sweep

_MOST_DRIFT = 4  # a ring drifts by at most one pixel in this many
_ECHO, _TOP_ECHO = 4, 8  # in samples
_FLOOR = 256  # this part of a level's spread is added to each cost
_STIFFNESS = 32  # at which a small miss of phase costs what it does between descriptors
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
    axes, closes = fit_axes(canvas, lattice, anchor)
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
            search_above=level.spread * effort.tolerance * 2 * PLAIN_GAIN // 256 if effort.tries else NEVER - 1,
            shifts=int(effort.shifts),
            echo=(_TOP_ECHO if is_top else _ECHO) << scale,
            echo_factor=2 if is_top else 1,
            floor=level.spread // _FLOOR + 1,
            stiffness=_STIFFNESS * level.phase_weight**2 if guided else 0,
            origin=origin,
            anchored=int(bool(anchor)),
        )
        given = known.given(scale, down, across) if known else Given(_NOTHING, level.geometry, 0, _NOTHING)
        sweep(field, down, across, level, lattice, given, rules)
    return Solution(field, axes, rows[0], columns[0])


def fit_axes(canvas: Canvas, lattice: Lattice, anchor: Region | None) -> tuple[tuple[Axis, Axis], bool]:
    """The canvas's axes, and whether each ring could be made to span whole cycles of the lattice."""
    axes, closes = [], True
    for number, (length, wrap) in enumerate(((canvas.height, canvas.wrap_y), (canvas.width, canvas.wrap_x))):
        length, rigid = int(length), (int(anchor[number]), anchor.shape[number]) if anchor else (0, 0)
        first, second = (
            (CYCLE**2 // 2 - wave * length) % CYCLE**2 - CYCLE**2 // 2 for wave in lattice.waves[number::2]
        )
        y, x = (
            (first * lattice.periods[k] + second * lattice.periods[k + 2] + CYCLE**3 // 2) // CYCLE**3 for k in (0, 1)
        )
        fits = _MOST_DRIFT * max(abs(y), abs(x)) <= length - rigid[1]
        axes.append(Axis(number, length, bool(wrap), (y, x) if wrap and fits else (0, 0), rigid))
        closes &= fits or not wrap
    return (axes[0], axes[1]), closes
