"""From a seed to the sources of a region: a layout, splices that renew or repair it, and then the finer nodes."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.layout import Solution, lay_out
from texloom.algorithms.methods.patch.levels import Model
from texloom.algorithms.methods.patch.loops import Loops
from texloom.algorithms.methods.patch.parameters import LEAST_FREE, SCHEDULES, PatchParams
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.repeat import Repeater
from texloom.algorithms.methods.patch.solver import Solver
from texloom.algorithms.methods.patch.splicing.features import Features
from texloom.algorithms.methods.patch.splicing.rounds import Reach, find_reach, splice_all
from texloom.algorithms.methods.patch.vectors import PATCH

Spliced = tuple[Solution, np.ndarray]
_SHARED_FROM, _MOST_SHARED = 0.3, 1_300_000  # the share of a canvas that a tile depends on; its nodes


class Planner(NamedTuple):
    """All that the analysis found."""

    model: Model  # for the free layout
    features: Features  # for splices
    loops: Sequence[Sequence[Loops]]  # for the kept layout: each picture's, down and across
    keeps: bool  # whether that suits the exemplar


class Plan(NamedTuple):
    solution: Solution  # on a canvas with margins
    margin: tuple[int, int]
    joins: np.ndarray  # what each square of the splices' grid costs; empty if none were tried


class RecentPlans:
    """The last few whole canvases. A tile that would depend on much of one takes it from here, as the others will."""

    def __init__(self) -> None:
        self._plans: dict[Hashable, Future[Spliced]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Spliced]) -> Spliced:
        with self._lock:
            if is_new := key not in self._plans:
                self._plans = {**dict(list(self._plans.items())[-1:]), key: Future()}
            future = self._plans[key]
        if is_new:
            try:
                future.set_result(make())
            except BaseException as error:
                self._plans.pop(key, None)
                future.set_exception(error)
        return future.result()


def plan(
    planner: Planner, params: PatchParams, canvas: Canvas, region: Region, seed: int, recent: RecentPlans | None = None
) -> Plan:
    """`region` may reach past the canvas."""
    model, features, loops, suits = planner
    rounds = params.rounds(suits)
    gap, scale = features.gap, (features.gap // STRIDE).bit_length() - 1
    # A splice needs room for its border, also at the edge of a canvas that does not wrap.
    rim, wraps = max(int(features.parts[:, SIZE : SIZE + 2].min()) // (8 * gap), 2) * gap, canvas[2:]
    margin = 0 if wraps[0] else rim, 0 if wraps[1] else rim
    spans = [
        (region[k], region[k + 2]) if wraps[k] else (max(region[k], 0) + rim, min(region[k + 2], canvas[k]) + rim)
        for k in range(2)
    ]
    is_part = any(stop - start < canvas[k] for k, (start, stop) in enumerate(spans))
    canvas = canvas._replace(height=canvas.height + 2 * margin[0], width=canvas.width + 2 * margin[1])
    layout: Repeater | Solver
    if params.keeps(suits):
        layout = Repeater(
            features, loops, canvas, margin, seed if params.variation else None, params.variation >= LEAST_FREE
        )
    else:
        layout = Solver(_with_pieces_for(model, params.variation), SCHEDULES[params.quality], canvas, seed)
        if not rounds or scale >= len(model.levels):
            return Plan(layout.solve(_region(spans)), margin, np.zeros((0, 0), np.float32))

    rows, columns = (
        lay_out(axis, *span, 0, (*layout.sweeps[:scale], 0)) for axis, span in zip(layout.axes, spans, strict=True)
    )
    wanted = [range(nodes.first, nodes.first + len(nodes.table)) for nodes in (rows[-1], columns[-1])]

    def reaches(spans: Sequence[range]) -> list[Reach]:
        return [find_reach(features, axis, span, rounds, seed) for axis, span in zip(layout.axes, spans, strict=True)]

    def spliced(both: Sequence[Reach]) -> Spliced:
        ends = (
            axis.pixel(np.array([each.first, each.last]), gap) for axis, each in zip(layout.axes, both, strict=True)
        )
        start = layout.solve(_region([pixels.tolist() for pixels in ends]), scale)
        return start, splice_all(start, both, features, rounds, seed)

    needed, (tall, wide) = reaches(wanted), (axis.count(gap) for axis in layout.axes)
    share = min((needed[0].last - needed[0].first) / tall, 1) * min((needed[1].last - needed[1].first) / wide, 1)
    if recent is not None and share >= _SHARED_FROM and tall * wide <= _MOST_SHARED and is_part:
        key = params, canvas, seed
        start, joins = recent.get(key, lambda: spliced(reaches([range(tall), range(wide)])))
    else:
        start, joins = spliced(needed)
    if scale == 0:
        return Plan(start, margin, joins)
    at = (
        (np.array(nodes) - first) % count for nodes, first, count in zip(wanted, start.first, joins.shape, strict=True)
    )
    return Plan(layout.refine(start.field[np.ix_(*at)], rows, columns), margin, joins)


def _with_pieces_for(model: Model, variation: float) -> Model:
    """From half as wide again as the analysis chose, but within two thirds of the exemplar, down to half as wide."""
    geometry = model.levels[-1].geometry
    largest = max(2 * min(geometry.height, geometry.width) // 3, model.piece_size)
    size = min(int(model.piece_size * (1.5 - variation)), largest, 3 * PATCH << geometry.scale)
    return model._replace(piece_size=max(size, PATCH << geometry.scale))


def _region(spans: Sequence[Sequence[int]]) -> Region:
    return Region(spans[0][0], spans[1][0], spans[0][1], spans[1][1])
