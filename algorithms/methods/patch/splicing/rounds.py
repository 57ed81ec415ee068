"""Splices over a whole canvas, in an order that lets any part of it be computed alone.

Each round cuts the canvas into windows, which cannot affect each other, and the rounds' grids are shifted so that each
covers the borders of the others. So a node depends only on a window of the last round, and on those under that.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.levels import frozen
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.splicing.attempts import Round, splice_window
from texloom.algorithms.methods.patch.splicing.features import LARGEST, Features
from texloom.algorithms.methods.patch.splicing.window import FIXED, Terms, Window
from texloom.algorithms.methods.patch.vectors import LANES

_SMALLEST_WINDOW = 96  # squares a side, so that the calls cost little beside the work

Span = tuple[int, int]  # a first and a last node
Runs = list[tuple[slice, slice]]  # of nodes, in a field and in a window that may go around it
ByNode = Callable[[range, range], np.ndarray]  # a new array for some rows and columns of nodes


class Stage(NamedTuple):
    """Rounds that share a seed and a record of what has been renewed."""

    rounds: Sequence[Round]
    seed: int
    limits: tuple[Span | None, Span | None] = (None, None)  # only the nodes between these change
    holds: ByNode | None = None  # as `Window` has them
    wanted: Callable[[np.ndarray, range, range], np.ndarray] | None = None  # likewise; it also gets the sources
    first: Callable[[np.ndarray, range, range], None] | None = None  # changes the sources, each by itself


class Spliced(NamedTuple):
    solution: Solution
    joins: np.ndarray  # the cost of each square after the last round


@dataclass(frozen=True)
class Splicer:
    features: Features
    axes: tuple[Axis, Axis]
    terms: Terms
    unrolled: bool = False  # a ring's turns may differ, so its nodes are not taken around

    def needs(self, stages: Sequence[Stage], wanted: Sequence[range]) -> list[range]:
        """The rows and columns of nodes that the wanted ones depend on."""
        return self._windows(stages, wanted)[1]

    def run(self, stages: Sequence[Stage], start: ByNode, wanted: Sequence[range]) -> Spliced:
        """The wanted nodes are right; others around them may be unfinished."""
        windows, (rows, columns) = self._windows(stages, wanted)
        field = np.ascontiguousarray(start(rows, columns))
        result = Spliced(Solution(field, self.axes, (rows[0], columns[0])), np.zeros(field.shape, np.float32))
        for number, (stage, by_round) in enumerate(zip(stages, windows, strict=True)):
            if stage.first:  # only where this stage and the later ones read
                down, across = map(_among, self.needs(stages[number:], wanted), (rows, columns))
                stage.first(field[down, across], rows[down], columns[across])
            holds = stage.holds(rows, columns) if stage.holds else None
            guide = stage.wanted(field, rows, columns) if stage.wanted else None
            worth = np.ones(field.shape, np.float32)
            for turn, both in enumerate(by_round):
                self._round(result, stage, turn, both, worth, holds, guide)
        return result

    def _round(
        self,
        result: Spliced,
        stage: Stage,
        turn: int,
        both: Sequence[Sequence[Span]],
        worth: np.ndarray,
        holds: np.ndarray | None,
        guide: np.ndarray | None,
    ) -> None:
        (field, axes, firsts), joins, features, work = *result, self.features, stage.rounds[turn]
        tall, wide = (features.parts[:, SIZE : SIZE + 2].min(0) / features.gap).tolist()
        room = np.empty((4, (int(LARGEST * tall) + 1) * (int(LARGEST * wide) + 1), LANES), np.float32)
        windows = [
            [_window(axis, features.gap, *span, first, count) for span in spans]
            for axis, spans, first, count in zip(axes, both, firsts, field.shape, strict=True)
        ]
        for (top, rows, down), (left, columns, across) in product(*windows):
            prices, wanted = (
                frozen(np.zeros((0, 0), kind) if array is None else _cut(array, rows, columns).astype(kind, copy=False))
                for array, kind in ((holds, np.float32), (guide, np.uint64))
            )
            if prices.size and prices.min() >= FIXED:
                continue
            sources, worths = _cut(field, rows, columns), _cut(worth, rows, columns)
            shape = len(down) - 1, len(across) - 1
            squares = np.empty(shape, np.uint64), np.zeros(shape, np.float32)
            window = Window(sources, worths, down, across, *squares, prices, wanted, work.unusable, self.terms)
            splice_window(window, features, work, tall, wide, key_of(stage.seed, turn, top, left), room)
            _paste(field, rows, columns, sources)
            _paste(worth, rows, columns, worths)
            if turn == len(stage.rounds) - 1:
                costs = _cut(joins, rows, columns)
                costs[:-1, :-1] = window.joins
                _paste(joins, rows, columns, costs)

    def _windows(self, stages: Sequence[Stage], wanted: Sequence[range]) -> tuple[list[list[Any]], list[range]]:
        """For each round of each stage, its windows along both axes; and all the nodes under them."""
        spans, windows = [(nodes[0], nodes[-1]) for nodes in wanted], []
        for stage in reversed(stages):
            by_round = []
            for turn in reversed(range(len(stage.rounds))):
                both = [self._along(k, spans[k], stage, turn) for k in range(2)]
                if all(both):
                    spans = [(min(spans[k][0], both[k][0][0]), max(spans[k][1], both[k][-1][1])) for k in range(2)]
                by_round.append(both)
            windows.append(by_round[::-1])
        nodes = [range(low, high + 1) for low, high in spans]
        for k, axis in enumerate(self.axes):
            if axis.wrap and not self.unrolled and len(nodes[k]) >= axis.count(self.features.gap):
                nodes[k] = range(axis.count(self.features.gap))
        return windows[::-1], nodes

    def _along(self, number: int, span: Span, stage: Stage, turn: int) -> list[Span]:
        """One round's windows along one axis that hold some node of a span."""
        features, axis, rounds, (low, high) = self.features, self.axes[number], len(stage.rounds), span
        total, share = axis.count(features.gap), max(each.window for each in stage.rounds)
        side = max(int(share * features.parts[:, SIZE + number].min()) // features.gap, _SMALLEST_WINDOW)
        goes_around = axis.wrap and not self.unrolled
        if limits := stage.limits[number]:
            length = limits[1] - limits[0]
            count = max((length + side // 2) // side, 1)
            inner = (limits[0] + (k * rounds + turn) * length // (count * rounds) for k in range(count * (count > 1)))
            turns = range(low // total - 1, high // total + 2) if goes_around else [0]
            spans = list(pairwise(sorted({*limits, *inner})))
            found = [(a + n * total, b + n * total) for n in turns for a, b in spans]
            return [(a, b) for a, b in found if a < high and b > low][: len(spans)]
        windows, squares = (max((total + side // 2) // side, 1), total) if axis.wrap else (1, side)
        shift = key_of(stage.seed, number) % side + turn * squares // (windows * rounds)
        first, last = (((node - shift + 1) * windows - 1) // squares for node in span)
        last = min(last, first + windows - 1) if goes_around else last
        nodes = [shift + k * squares // windows for k in range(first, last + 2)]
        return list(pairwise(nodes if axis.wrap else sorted({min(max(node, 0), total - 1) for node in nodes})))


def plain_terms(features: Features) -> Terms:
    """Each part is drawn on by its area, and nothing is held or guided."""
    areas, marks = features.parts[:, SIZE : SIZE + 2].prod(1), np.zeros(0, np.uint64)
    return Terms(frozen(areas), -1, 0, frozen(marks), frozen(np.zeros((0, 0, 0, 0), np.uint8)), 0, 0.0, 0)


def block_of(solution: Solution, rows: range, columns: range) -> np.ndarray:
    """A copy of some of its nodes."""
    field, _, first = solution
    down, across = ((np.array(nodes) - first[k]) % field.shape[k] for k, nodes in enumerate((rows, columns)))
    return field.take(down, 0).take(across, 1)


def _among(some: range, nodes: range) -> slice:
    """Where some nodes lie; everywhere if they cross the end of a ring that is held whole."""
    return slice(some[0] - nodes[0], some.stop - nodes[0]) if some[0] in nodes and some[-1] in nodes else slice(None)


def _window(axis: Axis, gap: int, low: int, high: int, first: int, count: int) -> tuple[int, Runs, np.ndarray]:
    """Along one axis: a window's own number, its rows in the field, and their places."""
    nodes, start = np.arange(low, high + 1), (low - first) % count
    edges = [0, *range(count - start, len(nodes), count), len(nodes)]
    runs = [(slice(at := (start + a) % count, at + b - a), slice(a, b)) for a, b in pairwise(edges)]
    return low % axis.count(gap), runs, axis.places(axis.pixel(nodes, gap))


def _cut(array: np.ndarray, rows: Runs, columns: Runs) -> np.ndarray:
    out = np.empty((rows[-1][1].stop, columns[-1][1].stop), array.dtype)
    for (y, own_y), (x, own_x) in product(rows, columns):
        out[own_y, own_x] = array[y, x]
    return out


def _paste(array: np.ndarray, rows: Runs, columns: Runs, values: np.ndarray) -> None:
    for (y, own_y), (x, own_x) in product(rows, columns):
        array[y, x] = values[own_y, own_x]


def key_of(*numbers: int) -> int:
    return int.from_bytes(hashlib.sha256(repr(list(map(int, numbers))).encode()).digest()[:7])
