"""The free layout: from a seed to a source for every node of a region, coarse to fine."""

import hashlib
from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.methods.patch.closing import fit_axis
from texloom.algorithms.methods.patch.inherit import inherited_sources
from texloom.algorithms.methods.patch.known import Known
from texloom.algorithms.methods.patch.layout import Nodes, Solution, lay_out, lay_out_pieces
from texloom.algorithms.methods.patch.levels import NEVER, PLAIN_GAIN, Level, Model, bring_around, frozen
from texloom.algorithms.methods.patch.parameters import Schedule
from texloom.algorithms.methods.patch.pieces import Aims, planned_sources
from texloom.algorithms.methods.patch.sweep import CONTINUE, Given, Rules, sweep

_ECHO, _TOP_ECHO = 4, 12  # in samples
_JUMPS = (26, 24, 21)  # at the top level, the next, and the rest
_FLOOR, _PIECE_FLOOR = 256, 6  # this part of a level's spread is added to each cost
_STIFFNESS = (32, 256)  # at fine levels, which must be free to join lines, and at the two coarsest
_SMALL_PIECE = 16  # smaller ones try fewer sources, or planning would cost ever more for each pixel
_NOTHING = frozen(np.zeros((0, 0), np.uint8))


class Solver:
    def __init__(self, model: Model, schedule: Schedule, canvas: Canvas, seed: int, known: Known | None = None) -> None:
        self._model, self._schedule, self._seed, self._known = model, schedule, int(seed), known
        self._efforts = schedule.efforts(len(model.levels))
        lattice, width, anchor = model.lattice, model.levels[0].geometry.width, known.anchor if known else None
        # Courses lie at the same height for every seed, so that variants line up side by side.
        self._origin = 0 if anchor or not lattice.rank else hashlib.sha256(b"%d" % seed).digest()[0] * width >> 8
        (down, down_closes), (across, across_closes) = (
            fit_axis(k, canvas, lattice.waves, lattice.periods, model.rhythms[k], k * self._origin, anchor)
            for k in range(2)
        )
        self.axes, self._anchored = (down, across), int(bool(anchor))
        self._in_phase = lattice.rank > 0 and ((down_closes and across_closes) or anchor is not None)
        self.sweeps = tuple(max(effort.sweeps, 1) for effort in self._efforts)

    def solve(self, region: Region, finest: int = 0) -> Solution:
        """Plan the pieces, and then solve the levels from the top down to `finest`."""
        rows, columns = (
            lay_out(axis, region[k], region[k + 2], finest, self.sweeps[finest:]) for k, axis in enumerate(self.axes)
        )
        field = self._pieces(rows[-1], columns[-1])
        self._sweep(field, self._model.levels[-1], rows[-1], columns[-1])
        return self.refine(field, rows, columns, finest)

    def refine(self, field: np.ndarray, rows: Sequence[Nodes], columns: Sequence[Nodes], finest: int = 0) -> Solution:
        """From the sources of the last of these levels' nodes to those of the first."""
        for level, down, across in reversed(list(zip(self._model.levels[finest:], rows[:-1], columns, strict=False))):
            field = inherited_sources(field, level, down.table, across.table)
            self._sweep(field, level, down, across)
        if any(self._model.levels[0].geometry[-2:]):
            bring_around(field, self._model.levels[0].geometry)
        return Solution(field, self.axes, (rows[0].first, columns[0].first))

    def sweep_finest(self, field: np.ndarray, rows: Nodes, columns: Nodes) -> np.ndarray:
        """In place. Returns the nodes' roles."""
        return self._sweep(field, self._model.levels[0], rows, columns)

    def _pieces(self, rows: Nodes, columns: Nodes) -> np.ndarray:
        model, planning = self._model, self._schedule.planning
        top, second = model.levels[-1], model.levels[-2:][0]
        down, across = (
            lay_out_pieces(axis, nodes.first, len(nodes.table), top.geometry.scale, model.piece_size, planning.sweeps)
            for axis, nodes in zip(self.axes, (rows, columns), strict=True)
        )
        aims = Aims(
            seed=self._seed,
            origin=self._origin,
            anchored=self._anchored,
            tries=planning.tries * min(model.piece_size, _SMALL_PIECE) ** 2 // _SMALL_PIECE**2,
            floor=second.spread // _PIECE_FLOOR + 1,
            stiffness=_STIFFNESS[1] * second.phase_weight**2 if self._in_phase else 0,
            beside=model.beside,
        )
        return planned_sources(down, across, top, second, model.lattice, model.owners, aims)

    def _sweep(self, field: np.ndarray, level: Level, down: Nodes, across: Nodes) -> np.ndarray:
        scale, known = level.geometry.scale, self._known
        effort, depth = self._efforts[scale], len(self._efforts) - 1 - scale
        rules = Rules(
            repair_only=int(effort.sweeps == 0),
            tries=effort.tries,
            search_above=level.spread * effort.tolerance * CONTINUE * PLAIN_GAIN // 256 if effort.tries else NEVER - 1,
            shifts=int(effort.shifts),
            # Pieces would grow too large if they were preferred wherever a neighbour has run out of exemplar.
            jump=_JUMPS[min(depth, 2)] if depth or effort.sweeps else CONTINUE,
            echo=(_ECHO if depth else _TOP_ECHO) << scale,
            echo_factor=1 if depth else 2,
            floor=level.spread // _FLOOR + 1,
            stiffness=_STIFFNESS[depth < 2] * level.phase_weight**2 if self._in_phase else 0,
            origin=self._origin,
            anchored=self._anchored,
        )
        given = known.given(scale, down, across) if known else Given(_NOTHING, level.geometry, 0, _NOTHING)
        sweep(field, down, across, level, self._model.lattice, given, rules)
        return given.roles
