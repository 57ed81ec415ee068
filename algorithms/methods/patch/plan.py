"""From a seed to the sources of a region: a layout, splices that renew or repair it, and then the finer nodes."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.grids import Margin, finer, nodes_under, on_margins, sources_at, with_margins
from texloom.algorithms.methods.patch.layout import Solution, lay_out
from texloom.algorithms.methods.patch.levels import Model
from texloom.algorithms.methods.patch.loops import Loops
from texloom.algorithms.methods.patch.parameters import LEAST_FREE, SCHEDULES, PatchParams
from texloom.algorithms.methods.patch.repeat import Repeater
from texloom.algorithms.methods.patch.solver import Solver
from texloom.algorithms.methods.patch.splicing.features import Features
from texloom.algorithms.methods.patch.splicing.rounds import ByNode, Spliced, Splicer, Stage, block_of, plain_terms
from texloom.algorithms.methods.patch.trims import held_axis, holding, in_line
from texloom.algorithms.methods.patch.vectors import PATCH

_SHARED_FROM, _MOST_SHARED = 0.3, 1_300_000  # the share of a canvas that a tile depends on; its nodes
_RECENT = 2


class Planner(NamedTuple):
    """All that the analysis found."""

    model: Model | None  # for the free layout and for holes, if either can be asked for
    features: Features  # for splices
    loops: Callable[[], Sequence[Sequence[Loops]]]  # for the kept layout: each picture's, down and across
    pictures: int
    keeps: bool  # whether that layout is the one to use


class Plan(NamedTuple):
    solution: Solution  # of the finest nodes, on a canvas with margins
    margin: Margin


class RecentPlans:
    """The last few whole canvases. A tile that would depend on much of one takes it from here, as the others will."""

    def __init__(self) -> None:
        self._plans: dict[Hashable, Future[Spliced]] = {}
        self._lock = threading.Lock()

    def run(
        self, key: Hashable, splicer: Splicer, stages: Sequence[Stage], start: ByNode, wanted: Sequence[range]
    ) -> Spliced:
        """As `splicer.run`. The key stands for all but `wanted`."""
        tall, wide = (axis.count(splicer.features.gap) for axis in splicer.axes)
        rows, columns = splicer.needs(stages, wanted)
        is_much = len(rows) * len(columns) >= _SHARED_FROM * tall * wide and tall * wide <= _MOST_SHARED
        if not is_much and key not in self._plans:
            return splicer.run(stages, start, wanted)
        with self._lock:
            is_new = key not in self._plans
            future = self._plans.pop(key, None) or Future()
            self._plans = {**dict(list(self._plans.items())[1 - _RECENT :]), key: future}
        if is_new:
            try:
                future.set_result(splicer.run(stages, start, [range(tall), range(wide)]))
            except BaseException as error:
                self._plans.pop(key, None)
                future.set_exception(error)
        return future.result()


class Arrangement:
    """The exemplar laid over one canvas with one seed."""

    def __init__(self, planner: Planner, params: PatchParams, canvas: Canvas, seed: int, recent: RecentPlans) -> None:
        model, features, loops, pictures, suits = planner
        wider, self.margin = with_margins(features, canvas)
        self.canvas, self.recent, self.key = canvas, recent, (params, canvas, seed)
        terms, held = plain_terms(features), held_axis(features, canvas)
        self.keeps = params.keeps(suits) or held >= 0
        self._stages = [Stage(params.rounds(self.keeps), seed)]
        self._scale, self._is_spliced = (features.gap // STRIDE).bit_length() - 1, True
        self._layout: Repeater | Solver
        if self.keeps:
            used = loops()[: 1 if params.edges == "exemplar" else None]
            moves, slides = seed if params.variation else None, params.variation >= LEAST_FREE
            self._layout = Repeater(features, used, wider, self.margin, moves, slides, held)
            if self._layout.borders.size:
                self._stages = [self._stages[0]._replace(holds=self._layout.holds)]
        else:
            assert model is not None
            self._is_spliced = bool(self._stages[0].rounds) and self._scale < len(model.levels)
            self._layout = Solver(_with_pieces_for(model, params.variation), SCHEDULES[params.quality], wider, seed)
        self.splicer = Splicer(features, self._layout.axes, terms)
        if held >= 0:
            self.splicer = holding(self.splicer, held, self.margin[held], len(features.parts) // pictures)

    def plan(self, region: Region) -> Plan:
        """`region` may reach past the canvas."""
        layout, inner = self._layout, on_margins(region, self.canvas, self.margin)
        if isinstance(layout, Repeater):
            return self.changed(region, [], None)
        if not self._is_spliced:
            return Plan(layout.solve(inner), self.margin)
        rows, columns = (
            lay_out(axis, inner[k], inner[k + 2], 0, (*layout.sweeps[: self._scale], 0))
            for k, axis in enumerate(layout.axes)
        )
        wanted = [range(nodes.first, nodes.first + len(nodes.table)) for nodes in (rows[-1], columns[-1])]
        if self._scale == 0:
            return Plan(self.spliced(wanted).solution, self.margin)
        return Plan(layout.refine(self.nodes(*wanted), rows, columns), self.margin)

    def changed(self, region: Region, stages: Sequence[Stage], key: Hashable, splicer: Splicer | None = None) -> Plan:
        """After further stages of splices, for which `key` stands."""
        splicer = splicer or self.splicer
        inner = on_margins(region, self.canvas, self.margin)
        levels = nodes_under(splicer.axes, inner, splicer.features.gap, splicer.unrolled)
        if not stages:
            spliced = self.spliced(levels[-1])
        elif splicer.unrolled:
            spliced = splicer.run(stages, self.nodes, levels[-1])
        else:
            spliced = self.recent.run((self.key, key), splicer, stages, self.nodes, levels[-1])
        return Plan(in_line(finer(spliced.solution, splicer.features, levels), splicer), self.margin)

    def spliced(self, wanted: Sequence[range]) -> Spliced:
        stages = self._stages if self._is_spliced else []
        return self.recent.run(self.key, self.splicer, stages, self._laid, wanted)

    def nodes(self, rows: range, columns: range) -> np.ndarray:
        """Sources on the splices' grid."""
        return block_of(self.spliced([rows, columns]).solution, rows, columns)

    def _laid(self, rows: range, columns: range) -> np.ndarray:
        gap, axes = self.splicer.features.gap, self.splicer.axes
        down, across = (axis.pixel(np.array(nodes), gap) for axis, nodes in zip(axes, (rows, columns), strict=True))
        top, left = int(down[0]), int(across[0])
        region = Region(top, left, max(int(down[-1]), top + 1), max(int(across[-1]), left + 1))
        if self._is_spliced:
            return block_of(self._layout.solve(region, self._scale), rows, columns)
        ends = (end if axis.wrap else min(end, axis.length) for axis, end in zip(axes, region[2:], strict=True))
        return sources_at(self._layout.solve(Region(*region[:2], *ends), 0), down, across)


def _with_pieces_for(model: Model, variation: float) -> Model:
    """From half as wide again as the analysis chose, but within two thirds of the exemplar, down to half as wide."""
    geometry = model.levels[-1].geometry
    largest = max(2 * min(geometry.height, geometry.width) // 3, model.piece_size)
    size = min(int(model.piece_size * (1.5 - variation)), largest, 3 * PATCH << geometry.scale)
    return model._replace(piece_size=max(size, PATCH << geometry.scale))
