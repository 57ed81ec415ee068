"""Where a canvas's nodes lie, and which of them a window depends on. The two axes are laid out separately."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.core.nodes import STRIDE, node_at, node_count, node_pixel
from texloom.algorithms.methods.patch.levels import frozen, pack

# The columns of a table of nodes. Steps are packed, and lead from the other node to this one.
PIXEL, PLACE, BEFORE, STEP_BEFORE, AFTER, STEP_AFTER = range(6)
PARENTS = 6  # two pairs of a row and a step; they are equal unless the node lies about midway
_COLUMNS = 10
_UNITS = pack(1, 0), pack(0, 1)
_LEEWAY = 24  # a piece may be larger by one part in this many, to spare a ring two more of them

# A sweep takes nodes in four colours, by the parity of their row and column. In this order each parity changes only
# twice a sweep, so a sweep carries information two nodes along each axis.
PARITIES = ((0, 0, 1, 1), (0, 1, 1, 0))


class Axis(NamedTuple):
    """One axis of a canvas.

    A pixel's *place* is its packed position on the plane from which pieces are cut. Around a ring, places drift by
    whole pixels from the canvas's own, so that one turn spans whole cycles of the lattice.
    """

    number: int  # 0 down, 1 across
    length: int
    wrap: bool
    drift: tuple[int, int] = (0, 0)  # (y, x) over one turn
    rigid: tuple[int, int] = (0, 0)  # the start and length of a stretch that must not drift, and whose start is place 0
    steps: tuple[tuple[int, ...], ...] = ((), ())  # where y and x drift by one, in pixels from the end of that stretch

    def places(self, pixels: np.ndarray) -> np.ndarray:
        start, held = self.rigid
        places = (pixels - start) * _UNITS[self.number]
        if self.drift != (0, 0):
            turns, within = np.divmod(pixels, self.length)
            free = self.length - held
            passed = turns * free + within - start - np.clip(within - start, 0, held)
            rounds, rest = np.divmod(passed, free)
            for drift, steps, unit in zip(self.drift, self.steps, _UNITS, strict=True):
                places += (rounds * drift + np.sign(drift) * np.searchsorted(steps, rest, "right")) * unit
        return places

    def without_drift(self) -> "Axis":
        return Axis(self.number, self.length, self.wrap, rigid=self.rigid)

    def count(self, gap: int) -> int:
        return node_count(self.length, self.wrap, gap)

    def pixel(self, node: Any, gap: int) -> Any:
        return node_pixel(self.length, self.wrap, node, gap)

    def node(self, pixel: Any, gap: int) -> Any:
        return node_at(self.length, self.wrap, pixel, gap)


class Nodes(NamedTuple):
    """The nodes of one level along one axis that a window depends on."""

    table: np.ndarray  # int64 (n, _COLUMNS)
    passes: np.ndarray  # int64 (4 * sweeps, 2): the range of rows that each pass must update, in steps of two
    first: int  # the number of the first node; it may lie outside a ring, which then goes on around


class Pieces(NamedTuple):
    """The pieces along one axis that a window depends on. Each belongs to a node of a grid, but is shifted from it."""

    nodes: Nodes
    total: int  # along the whole axis
    size: int  # in pixels
    nearby: np.ndarray  # int64 (top nodes, 4, 2): the row of each piece that may cover a node, and the step from it


class Solution(NamedTuple):
    """A source for each of a block of nodes. One that holds all of a ring's nodes goes on around."""

    field: np.ndarray  # int64, packed
    axes: tuple[Axis, Axis]
    first: tuple[int, int]  # the numbers of its first row and column


@lru_cache(64)
def lay_out(axis: Axis, start: int, stop: int, finest: int, sweeps: tuple[int, ...]) -> list[Nodes]:
    """The nodes that pixels [start, stop) depend on, at each level from `finest` up; `sweeps` begins at that level."""
    low, last = axis.node(np.array([start, stop - 1]), STRIDE << finest).tolist()
    levels = [_widen(axis, STRIDE << finest, low, last + 1, sweeps[0])]
    for scale, count in enumerate(sweeps[1:], finest + 1):
        children, gap = levels[-1].table, STRIDE << scale
        pixels = axis.pixel(levels[-1].first + np.arange(len(children)), gap // 2)
        parents = [axis.node(pixels + quarters * gap // 4, gap) for quarters in (1, 3)]
        levels.append(_widen(axis, gap, int(parents[0][0]), int(parents[1][-1]), count))
        for column, parent in zip((PARENTS, PARENTS + 2), parents, strict=True):
            children[:, column] = (parent - levels[-1].first) % len(levels[-1].table)
            children[:, column + 1] = axis.places(pixels) - axis.places(axis.pixel(parent, gap))
    return [nodes._replace(table=frozen(nodes.table), passes=frozen(nodes.passes)) for nodes in levels]


@lru_cache(64)
def lay_out_pieces(axis: Axis, first: int, count: int, scale: int, size: int, sweeps: int) -> Pieces:
    """The pieces of about `size` pixels that `count` nodes of a level depend on, from node `first`."""
    pixels = axis.pixel(first + np.arange(count), STRIDE << scale)
    if axis.wrap:
        size += size // _LEEWAY
    else:  # pieces are shifted, so there must be some beyond the border
        pixels, (start, held) = pixels + size, axis.rigid
        axis = axis._replace(length=axis.length + 2 * size, rigid=(start + size, held))
    nearby = axis.node(pixels, size)[:, None] + np.arange(-1, 3)
    if not axis.wrap:
        nearby = np.clip(nearby, 0, axis.count(size) - 1)
    table, passes, low = _widen(axis, size, int(nearby[0, 0]), int(nearby[-1, -1]), sweeps)
    steps = axis.places(pixels)[:, None] - axis.places(axis.pixel(nearby, size))
    return Pieces(
        Nodes(frozen(table), frozen(passes), low),
        axis.count(size),
        max(axis.length // axis.count(size), 1) if axis.wrap else size,
        frozen(np.stack([(nearby - low) % len(table), steps], 2)),
    )


def _widen(axis: Axis, gap: int, low: int, high: int, sweeps: int) -> Nodes:
    """Nodes `low` to `high`, and all that they depend on: work back from the last pass to the first."""
    count, parities = axis.count(gap), PARITIES[axis.number] * sweeps
    spans = []
    for parity in reversed(parities):
        spans.append((low, high))
        low, high = low - (low % 2 == parity), high + (high % 2 == parity)
        if not axis.wrap:
            low, high = max(low, 0), min(high, count - 1)
    if axis.wrap and high - low + 1 >= count:
        low, high, spans = 0, count - 1, [(0, count - 1)] * len(spans)
    passes = [(a + (a + parity) % 2 - low, b + 1 - low) for parity, (a, b) in zip(parities, spans[::-1], strict=True)]

    nodes = np.arange(low, high + 1)
    pixels, table = axis.pixel(nodes, gap), np.zeros((len(nodes), _COLUMNS), np.int64)
    table[:, PIXEL] = pixels % axis.length if axis.wrap else pixels
    table[:, PLACE] = axis.places(table[:, PIXEL])
    for column, others in ((BEFORE, nodes - 1), (AFTER, nodes + 1)):
        if not axis.wrap:  # at the canvas's border, the neighbour on the other side stands in
            others = count - 1 - np.abs(count - 1 - np.abs(others))
        table[:, column] = (others - low) % len(nodes)
        table[:, column + 1] = axis.places(pixels) - axis.places(axis.pixel(others, gap))
    return Nodes(table, np.array(passes, np.int64).reshape(-1, 2), low)
