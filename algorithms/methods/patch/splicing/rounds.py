"""Splices over a whole canvas, in an order that lets any part of it be computed alone.

Each round cuts the canvas into windows, which cannot affect each other, and the rounds' grids are shifted so that each
covers the borders of the others. So a node depends only on a window of the last round, and on those under that.
"""

import hashlib
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.methods.patch.layout import Axis, Solution
from texloom.algorithms.methods.patch.parameters import Round
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.splicing.attempts import splice_window
from texloom.algorithms.methods.patch.splicing.features import LARGEST, Features
from texloom.algorithms.methods.patch.splicing.window import Window
from texloom.algorithms.methods.patch.vectors import LANES

_SMALLEST_WINDOW = 96  # squares a side, so that the calls cost little beside the work


class Reach(NamedTuple):
    """The nodes along one axis that a region depends on."""

    borders: list[list[int]]  # for each round, the nodes between its windows
    first: int
    last: int


def find_reach(features: Features, axis: Axis, span: range, rounds: Sequence[Round], seed: int) -> Reach:
    """For the nodes of the plan in `span`."""
    total, wrap, share = axis.count(features.gap), axis.wrap, max((each.window for each in rounds), default=0)
    side = max(int(share * features.parts[:, SIZE + axis.number].min()) // features.gap, _SMALLEST_WINDOW)
    windows, squares = (max((total + side // 2) // side, 1), total) if wrap else (1, side)
    low, high, borders = span[0], span[-1], []
    for turn in reversed(range(len(rounds))):
        shift = key_of(seed, axis.number) % side + turn * squares // (windows * len(rounds))
        first, last = (((node - shift + 1) * windows - 1) // squares for node in (low, high))
        last = min(last, first + windows - 1) if wrap else last
        nodes = [shift + k * squares // windows for k in range(first, last + 2)]
        borders.append(nodes if wrap else sorted({min(max(node, 0), total - 1) for node in nodes}))
        low, high = borders[-1][0], borders[-1][-1]
    return Reach(borders[::-1], low, high)


def splice_all(
    start: Solution, reaches: Sequence[Reach], features: Features, rounds: Sequence[Round], seed: int
) -> np.ndarray:
    """Change the plan in place, which must cover the reaches. Returns the cost of the last round's joins by square."""
    field, gap = start.field, features.gap
    worth, joins = np.ones(field.shape, np.float32), np.zeros(field.shape, np.float32)
    tall, wide = (features.parts[:, SIZE : SIZE + 2].min(0) / gap).tolist()
    room = np.empty((4, int(LARGEST * tall) * int(LARGEST * wide), LANES), np.float32)
    for turn, work in enumerate(rounds):
        windows = [
            [_window(axis, gap, low, high, first, count) for low, high in pairwise(reach.borders[turn])]
            for axis, reach, first, count in zip(start.axes, reaches, start.first, field.shape, strict=True)
        ]
        for (top, rows, down), (left, columns, across) in product(*windows):
            at: Any = (rows if isinstance(rows, slice) or isinstance(columns, slice) else rows[:, None]), columns
            shape = len(down) - 1, len(across) - 1
            sources, worths, costs = (np.ascontiguousarray(array[at]) for array in (field, worth, joins))
            window = Window(sources, worths, down, across, np.empty(shape, np.uint64), np.zeros(shape, np.float32))
            splice_window(window, features, work, tall, wide, key_of(seed, turn, top, left), room)
            field[at], worth[at] = sources, worths
            if turn == len(rounds) - 1:
                costs[:-1, :-1] = window.joins
                joins[at] = costs
    return joins


def _window(
    axis: Axis, gap: int, low: int, high: int, first: int, count: int
) -> tuple[int, slice | np.ndarray, np.ndarray]:
    """Along one axis: a window's own number, its rows in the field, and their places."""
    nodes, start = np.arange(low, high + 1), (low - first) % count
    rows = slice(start, start + len(nodes)) if start + len(nodes) <= count else (nodes - first) % count
    return low % axis.count(gap), rows, axis.places(axis.pixel(nodes, gap))


def key_of(*numbers: int) -> int:
    return int.from_bytes(hashlib.sha256(repr(list(map(int, numbers))).encode()).digest()[:7])
