"""Around known pixels: splices close the hole from its edge inwards, with pieces as large as will match.

What they cannot reach is solved coarse to fine. A picture that tiles is repeated instead, and then varied.
Last, the nodes on the hole's edge are fitted to the known pixels.
"""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Analysis, Constraints
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.courses import Courses, find_courses
from texloom.algorithms.methods.patch.grids import finer, nodes_under, on_margins, sources_at, with_margins
from texloom.algorithms.methods.patch.known import Known, read_known
from texloom.algorithms.methods.patch.layout import Axis, Solution, lay_out
from texloom.algorithms.methods.patch.levels import pack
from texloom.algorithms.methods.patch.parameters import CLOSING, FILLING, MATCHING, PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS, part_at
from texloom.algorithms.methods.patch.plan import Plan, Planner, RecentPlans
from texloom.algorithms.methods.patch.solver import Solver
from texloom.algorithms.methods.patch.splicing.features import Features, value_at
from texloom.algorithms.methods.patch.splicing.rounds import Splicer, Stage, block_of, key_of, plain_terms
from texloom.algorithms.methods.patch.splicing.window import FIXED
from texloom.algorithms.methods.patch.sweep import BOUND, FREE, IDLE

_WITH_CONTEXT = 0.5  # the least share of the known nodes beside a hole that must be usable, for splices to match them


class Filler:
    def __init__(
        self, planner: Planner, analysis: Analysis, params: PatchParams, canvas: Canvas, seed: int, given: Constraints
    ) -> None:
        assert planner.model is not None
        self._features, self._params, self._canvas, self._seed = planner.features, params, canvas, seed
        wider, self._margin = with_margins(planner.features, canvas)
        self._known = read_known(given, canvas, self._margin, analysis, planner.model.levels)
        self._solver = Solver(planner.model, FILLING[params.quality], wider, seed, self._known)
        self._has_lattice = planner.model.lattice.rank == 2  # whose phases only the solver follows
        self._recent, self._varying = RecentPlans(), params.varying(planner.keeps)
        self._continues_itself = self._is_spliced = False
        if self._known.anchor is not None and len(planner.features.parts) == 1:
            if self._fits_whole():  # a drift that closes the estimated lattice would open the tiling
                self._solver.axes = self._solver.axes[0].without_drift(), self._solver.axes[1].without_drift()
            rows, columns = nodes_under(self._solver.axes, self._known.anchor, self._features.gap)[-1]
            usable = _usable(self._in_place(rows, columns), self._features)
            self._continues_itself = bool(self._features.parts[0, WRAPS:].all() and usable.all())
            self._is_spliced = self._continues_itself or self._has_context(rows, columns, usable)

    def plan(self, region: Region) -> Plan:
        features, solver, inner = self._features, self._solver, on_margins(region, self._canvas, self._margin)
        if not self._is_spliced:
            return Plan(solver.solve(inner), self._margin)
        rows, columns = (lay_out(solver.axes[k], inner[k], inner[k + 2], 0, solver.sweeps[:1])[0] for k in range(2))
        wanted = [range(nodes.first, nodes.first + len(nodes.table)) for nodes in (rows, columns)]
        levels = nodes_under(solver.axes, _region(solver.axes, wanted, STRIDE), features.gap)
        quality, holds, courses = self._params.quality, partial(self._holds, self._known), self._courses
        guide = courses and partial(self._wanted, courses)
        stages = [
            Stage(() if self._has_lattice else CLOSING[quality], self._seed, holds=holds, wanted=guide),
            Stage(MATCHING[quality], key_of(self._seed, 1), holds=holds, wanted=guide, first=self._solve_the_rest),
        ]
        if self._continues_itself and self._fits_whole():  # there is nothing to close or to match
            stages = []
        if self._repeats():
            stages.append(Stage(self._varying, key_of(self._seed, 2), holds=holds, wanted=guide))
        splicer = Splicer(features, solver.axes, courses.terms if courses else plain_terms(features))
        spliced = self._recent.run((), splicer, stages, self._in_place, levels[-1])
        field = block_of(finer(spliced.solution, features, levels), *wanted)
        if not self._continues_itself:
            swept = field.copy()
            field = np.where(solver.sweep_finest(swept, rows, columns) == BOUND, swept, field)
        return Plan(Solution(field, solver.axes, (rows.first, columns.first)), self._margin)

    @cached_property
    def _courses(self) -> Courses | None:
        features = self._features
        return find_courses(features, plain_terms(features), self._covered_axes()) if self._params.lattice else None

    def _fits_whole(self) -> bool:
        """Whether the picture tiles, and goes into each ring a whole number of times."""
        parts, canvas = self._features.parts, self._canvas
        return all(parts[0, WRAPS + k] and not (canvas[2 + k] and canvas[k] % parts[0, SIZE + k]) for k in range(2))

    def _repeats(self) -> bool:
        """Whether the picture grows along an axis on which it tiles, and so starts as a plain tiling."""
        parts = self._features.parts
        return any(parts[0, WRAPS + k] and parts[0, SIZE + k] < self._canvas[k] for k in range(2))

    def _covered_axes(self) -> list[int]:
        """Those along which the picture fills the canvas."""
        return [k for k in range(2) if self._features.parts[0, SIZE + k] == self._canvas[k]]

    def _wanted(self, courses: Courses, _: np.ndarray, *both: range) -> np.ndarray:
        gap, axes = self._features.gap, self._solver.axes
        return courses.wanted(*(_pixels(axes[k], both[k], gap) + gap // 2 - self._margin[k] for k in range(2)))

    def _in_place(self, rows: range, columns: range) -> np.ndarray:
        """The exemplar where it lies, and on around it where it tiles."""
        parts, lines = self._features.parts, []
        for axis, nodes in zip(self._solver.axes, (rows, columns), strict=True):
            lines.append(axis.places(_pixels(axis, nodes, self._features.gap)))
        places = lines[0][:, None] + lines[1]
        y = places + (1 << 31) >> 32
        both = y, places - (y << 32)
        return pack(*(at % parts[0, SIZE + k] if parts[0, WRAPS + k] else at for k, at in enumerate(both)))  # type: ignore[no-any-return]

    def _holds(self, known: Known, rows: range, columns: range, reach: int = 0) -> np.ndarray:
        """A node is free if what it shows is too near a hole to be compared. A picture that tiles keeps its rim."""
        gap = self._features.gap
        down, across = (
            _pixels(axis, nodes, gap) for axis, nodes in zip(self._solver.axes, (rows, columns), strict=True)
        )
        roles = known.roles(down, across, reach or 3 * gap // 2 + 2)
        return np.where(roles != FREE if self._continues_itself else roles == IDLE, FIXED, 0)

    def _has_context(self, rows: range, columns: range, usable: np.ndarray) -> bool:
        """A mask may forbid what lies around a hole. Splices then have nothing to match."""
        near, far = (self._holds(self._known, rows, columns, reach * self._features.gap) > 0 for reach in (2, 4))
        beside = usable[near & ~far]
        return bool(beside.size) and beside.mean() >= _WITH_CONTEXT

    def _solve_the_rest(self, field: np.ndarray, rows: range, columns: range) -> None:
        axes, gap = self._solver.axes, self._features.gap
        is_left = ~_usable(field, self._features) & (self._holds(self._known, rows, columns) == 0)
        if is_left.any():
            down, across = (np.flatnonzero(is_left.any(1 - k)) for k in range(2))
            part = np.s_[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
            rows, columns = rows[part[0]], columns[part[1]]
            solved = self._solver.solve(_region(axes, (rows, columns), gap))
            sources = sources_at(solved, axes[0].pixel(np.array(rows), gap), axes[1].pixel(np.array(columns), gap))
            np.copyto(field[part], sources, where=is_left[part])


def _pixels(axis: Axis, nodes: range, gap: int) -> np.ndarray:
    pixels = axis.pixel(np.array(nodes), gap)
    return pixels % axis.length if axis.wrap else pixels


def _region(axes: Sequence[Axis], nodes: Sequence[range], gap: int) -> Region:
    """The pixels from the first of some nodes to the last."""
    (top, bottom), (left, right) = (
        (first, max(last, first + 1)) if axis.wrap else (min(first, axis.length - 1), min(last + 1, axis.length))
        for axis, each in zip(axes, nodes, strict=True)
        for first, last in [(axis.pixel(each[0], gap), axis.pixel(each[-1], gap))]
    )
    return Region(top, left, bottom, right)


@kernel
def _usable(field: np.ndarray, features: Features) -> np.ndarray:
    out, half = np.empty(field.shape, np.bool_), (features.gap // 2 << 32) + features.gap // 2
    values, addresses, parts = features.values, features.addresses, features.parts
    for i in range(field.shape[0]):
        for j in range(field.shape[1]):
            word = value_at(values, addresses, parts, part_at(parts, field[i, j], 0), field[i, j] + half)
            out[i, j] = word >> np.uint64(63) == 0
    return out
