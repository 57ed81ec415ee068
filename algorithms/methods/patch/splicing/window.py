"""A block of the plan while it is being changed: what each of its squares shows, and what its joins cost."""

from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.core.jit import helper, inlined
from texloom.algorithms.methods.patch.levels import unpack
from texloom.algorithms.methods.patch.parts import SIZE, START, part_at
from texloom.algorithms.methods.patch.splicing.features import BYTES, UNIT, Features, address, value_at
from texloom.algorithms.methods.patch.splicing.lanes import least, most
from texloom.algorithms.methods.patch.splicing.objects import OBJECT
from texloom.algorithms.methods.patch.splicing.rarity import RAREST

_FLOOR = 0.08  # what any square of a join costs
_STEEP = 0.01
_RARE = 0.08  # what a join costs for each step of rarity on either side
_HIDING = 3.0  # the edge feature of a line that starts to hide a join along it
_MARKS = OBJECT + RAREST
_LAST = np.uint64(56)
WORST = 3000.0  # the most that a square costs, as one does that may not be copied
FIXED = (
    1e6  # the price of a node that must stay. A square between four of them costs nothing, since nothing can help it
)


class Terms(NamedTuple):
    """What splices must respect, beside their joins."""

    chances: np.ndarray  # int64 (parts,): in proportion to these, each is drawn on
    held: int  # an axis along which nothing may move, or -1
    start: int  # the place on that axis that shows the exemplar's first line
    marks: np.ndarray  # uint64, laid out as the features: what a guide is compared with. Empty without one
    coarse: np.ndarray  # uint8, likewise
    channels: int  # the bytes of a mark that are in use
    weight: float  # what a square pays for each unit of its squared distance from the guide
    pull: int  # and in a search for each unit of distance, in sixteenths of a feature's


class Window(NamedTuple):
    """The nodes on its border stay as they are."""

    sources: np.ndarray  # int64 (h + 1, w + 1), for each node
    worth: np.ndarray  # float32, likewise: the share of the reward for renewing it
    rows: np.ndarray  # int64 (h + 1,): places
    columns: np.ndarray
    shown: np.ndarray  # uint64 (h, w): the features of each square, by its first node
    joins: np.ndarray  # float32 (h, w): the cost of each
    holds: np.ndarray  # float32, for each node: the price of changing it, up to FIXED. Empty if all are free
    wanted: np.ndarray  # uint64, for each node: the guide over the square after it. Empty without one
    unusable: float  # the cost of a square that shows what may not be copied
    terms: Terms


class Box(NamedTuple):
    """The squares in which one splice is sought, and the one that it is sought around."""

    top: int
    left: int
    height: int
    width: int
    row: int
    column: int


@inlined
def join_cost(distance: float) -> float:
    """Convex, so that one broken line outweighs a long, faint join."""
    square = (distance / UNIT) ** 2
    return min(_FLOOR + square + _STEEP * square**4, WORST)


@inlined
def lane_costs(distances: Any) -> Any:
    """`join_cost` in each lane."""
    squares = distances * distances * (1 / UNIT**2)
    fourths = squares * squares
    return least(fourths * fourths * _STEEP + squares + _FLOOR, WORST)


@inlined
def both_costs(compared: Any, shown: np.uint64, crossing: float) -> tuple[Any, Any]:
    """From `compare`, the costs of a level join and of an upright one.

    A join along a line that both sides have hides what lies beside it, though not a difference in the line itself.
    One across it counts more, by `crossing` times the line's strength: a step of two pixels shows in a long edge.
    """
    distance, level, marks, colour = compared
    level, beside = level * (1 / _HIDING), distance - colour
    rare = (least(marks, np.float32(_MARKS)) + np.float32(np.int64(shown) >> 56 & _MARKS)) * _RARE
    return (
        lane_costs((colour + beside / most(level, 1.0)) * most(level * -crossing, 1.0)) + rare,
        lane_costs((colour + beside / most(level * -1.0, 1.0)) * most(level * crossing, 1.0)) + rare,
    )


@helper
def _pair(first: np.uint64, second: np.uint64, way: int, crossing: float) -> float:
    """The distance that `both_costs` would price, for a level join (1) or an upright one (-1)."""
    one, other = np.int64(first), np.int64(second)
    level = min(one >> 24 & 255, other >> 24 & 255) - min(one >> 32 & 255, other >> 32 & 255)
    colour = ((one & 255) - (other & 255)) ** 2 + ((one >> 8 & 255) - (other >> 8 & 255)) ** 2
    along = way * level / _HIDING
    return (colour + (feature_distance(first, second) - colour) / max(along, 1.0)) * max(-along * crossing, 1.0)


@inlined
def feature_distance(first: np.uint64, second: np.uint64) -> int:
    total = 0
    for k in range(BYTES):
        total += ((np.int64(first) >> 8 * k & 255) - (np.int64(second) >> 8 * k & 255)) ** 2  # type: ignore[assignment]
    return total


@helper
def _show(features: Features, sources: np.ndarray, j: int, stop: int, out: np.ndarray) -> None:
    """The features of a row of squares. A run of nodes on one row of the exemplar shares most of the work."""
    values, addresses, parts, half, part = features.values, features.addresses, features.parts, features.gap // 2, 0
    while j < stop:
        part, y = part_at(parts, sources[j], part), unpack(sources[j])[0]
        out[j], j = value_at(values, addresses, parts, part, sources[j] + (half << 32) + half), j + 1
        row, start = address(addresses, part, 0, y + half - parts[part, START]), (y << 32) + parts[part, START + 1]
        columns, width = addresses[part, 1, addresses.shape[2] // 3 + half :], parts[part, SIZE + 1]
        while j < stop and 0 <= sources[j] - start < width:
            out[j], j = values[row + columns[sources[j] - start]], j + 1


@helper
def assess(window: Window, features: Features, top: int, left: int, bottom: int, right: int) -> float:
    """Bring some squares up to date with their nodes. Returns by how much their cost rose."""
    sources, rows, columns, shown, joins = window.sources, window.rows, window.columns, window.shown, window.joins
    values, addresses, parts = features.values, features.addresses, features.parts
    holds, wanted, guide, weight = window.holds, window.wanted, window.terms.marks, window.terms.weight
    half, part, rise = (features.gap // 2 << 32) + features.gap // 2, 0, 0.0
    is_plain = wanted.size == 0
    for i in range(top, bottom):
        upper, lower, down = sources[i], sources[i + 1], rows[i + 1] - rows[i]
        _show(features, upper, left, right, shown[i])
        for j in range(left, right):
            across = columns[j + 1] - columns[j]
            a, b, c, d = upper[j], upper[j + 1] - across, lower[j] - down, lower[j + 1] - across - down
            first, differ, cost = shown[i, j], (a ^ b) | (a ^ c) | (a ^ d), 0.0
            if is_plain and not (differ | np.int64(first) >> 63) and joins[i, j] == 0:
                continue
            marks, part = first, part_at(parts, a, part)
            if differ:
                second = value_at(values, addresses, parts, part_at(parts, upper[j + 1], part), b + half)
                third = value_at(values, addresses, parts, part_at(parts, lower[j], part), c + half)
                fourth = value_at(values, addresses, parts, part_at(parts, lower[j + 1], part), d + half)
                distance = 0.0
                for one, other, way in (
                    (first, third, 1),
                    (second, fourth, 1),
                    (first, second, -1),
                    (third, fourth, -1),
                ):
                    if one != other:
                        distance = max(distance, _pair(one, other, way, features.crossing / 16))
                marks, rarity = first | second | third | fourth, (first >> _LAST) + (fourth >> _LAST)
                cost = join_cost(distance) + _RARE * rarity if distance else 0.0
            if marks >> np.uint64(63):
                cost = window.unusable
            if not is_plain:
                cost += weight * feature_distance(value_at(guide, addresses, parts, part, a + half), wanted[i, j])
            if holds.size and min(holds[i, j], holds[i, j + 1], holds[i + 1, j], holds[i + 1, j + 1]) >= FIXED:
                cost = 0.0
            rise += np.float32(cost) - joins[i, j]
            joins[i, j] = cost
    return rise
