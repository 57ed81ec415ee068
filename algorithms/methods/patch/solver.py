"""From a seed to a source for every node of a window, coarse to fine."""

import hashlib

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.methods.patch.closing import fit_axis
from texloom.algorithms.methods.patch.inherit import inherited_sources
from texloom.algorithms.methods.patch.known import Known
from texloom.algorithms.methods.patch.layout import Solution, lay_out, lay_out_pieces
from texloom.algorithms.methods.patch.levels import NEVER, PLAIN_GAIN, Model, frozen
from texloom.algorithms.methods.patch.parameters import Schedule
from texloom.algorithms.methods.patch.pieces import Aims, planned_sources
from texloom.algorithms.methods.patch.sweep import CONTINUE, Given, Rules, sweep

_ECHO, _TOP_ECHO = 4, 12  # in samples
_JUMPS = (26, 24, 21)  # at the top level, the next, and the rest
_FLOOR, _PIECE_FLOOR = 256, 6  # this part of a level's spread is added to each cost
_STIFFNESS = (32, 256)  # at fine levels, which must be free to join lines, and at the two coarsest
_SMALL_PIECE = 16  # smaller ones try fewer sources, or planning would cost ever more for each pixel
_NOTHING = frozen(np.zeros((0, 0), np.uint8))


def solve(
    model: Model,
    schedule: Schedule,
    canvas: Canvas,
    region: Region,
    seed: int,
    known: Known | None = None,
    finest: int = 0,
) -> Solution:
    """Plan the pieces, and then solve the levels from the top down to `finest`."""
    lattice, top, guide = model.lattice, model.levels[-1], model.levels[-2:][0]
    levels, efforts = model.levels[finest:], schedule.efforts(len(model.levels))[finest:]
    anchor = known.anchor if known else None
    # Courses lie at the same height for every seed, so that variants line up side by side.
    origin = 0 if anchor or not lattice.rank else hashlib.sha256(b"%d" % seed).digest()[0] * top.geometry.width >> 8
    (down_axis, down_closes), (across_axis, across_closes) = (
        fit_axis(k, canvas, lattice.waves, lattice.periods, model.rhythms[k], k * origin, anchor) for k in range(2)
    )
    axes = down_axis, across_axis
    guided = lattice.rank > 0 and ((down_closes and across_closes) or anchor is not None)
    sweeps = tuple(max(effort.sweeps, 1) for effort in efforts)
    rows = lay_out(down_axis, region.top, region.bottom, finest, sweeps)
    columns = lay_out(across_axis, region.left, region.right, finest, sweeps)

    planning = schedule.planning
    piece_rows, piece_columns = (
        lay_out_pieces(axis, nodes.first, len(nodes.table), top.geometry.scale, model.piece_size, planning.sweeps)
        for axis, nodes in zip(axes, (rows[-1], columns[-1]), strict=True)
    )
    aims = Aims(
        seed=int(seed),
        origin=origin,
        anchored=int(bool(anchor)),
        tries=planning.tries * min(model.piece_size, _SMALL_PIECE) ** 2 // _SMALL_PIECE**2,
        floor=guide.spread // _PIECE_FLOOR + 1,
        stiffness=_STIFFNESS[1] * guide.phase_weight**2 if guided else 0,
        beside=model.beside,
    )
    field = planned_sources(piece_rows, piece_columns, top, guide, lattice, model.owners, aims)
    for level, effort, down, across in reversed(list(zip(levels, efforts, rows, columns, strict=True))):
        scale, is_top = level.geometry.scale, level is top
        if not is_top:
            field = inherited_sources(field, level, down.table, across.table)
        rules = Rules(
            repair_only=int(effort.sweeps == 0),
            tries=effort.tries,
            search_above=level.spread * effort.tolerance * CONTINUE * PLAIN_GAIN // 256 if effort.tries else NEVER - 1,
            shifts=int(effort.shifts),
            # Pieces would grow too large if they were preferred wherever a neighbour has run out of exemplar.
            jump=CONTINUE if is_top and not effort.sweeps else _JUMPS[min(top.geometry.scale - scale, 2)],
            echo=(_TOP_ECHO if is_top else _ECHO) << scale,
            echo_factor=2 if is_top else 1,
            floor=level.spread // _FLOOR + 1,
            stiffness=_STIFFNESS[scale >= guide.geometry.scale] * level.phase_weight**2 if guided else 0,
            origin=origin,
            anchored=int(bool(anchor)),
        )
        given = known.given(scale, down, across) if known else Given(_NOTHING, level.geometry, 0, _NOTHING)
        sweep(field, down, across, level, lattice, given, rules)
    return Solution(field, axes, rows[0], columns[0])
