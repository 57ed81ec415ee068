"""The largest rectangle of a surface that a picture shows, found from the surface's own texture."""

import math
from itertools import combinations

import numpy as np

from texloom.algorithms.filters.perspective.camera import USUAL_FOCAL, Quad, likeliest_focal, skew, surprise
from texloom.algorithms.filters.perspective.lines import Family, find_families
from texloom.algorithms.filters.perspective.scale import Windows

SIDE = 900  # the pictures that this was made for have about as many pixels as a square of this side, or fewer

_CLEAR, _FAINT = 0.12, 0.04  # the strength of lines that are no accident, and of those that may complete them
_LEAST_SLOPE = 0.06  # a surface that is less slanted than this is frontal
_SQUARE = math.radians(5)
_DEEPEST = 2.5  # how many times farther than the nearest part of the picture a part may be, and still be kept
_STEPS = 128

Axes = tuple[np.ndarray, np.ndarray]  # the vanishing points of two directions at a right angle


def find_corners(plane: np.ndarray, usable: np.ndarray) -> Quad | None:
    """None for a frontal picture, or one that does not tell. `plane` holds the logarithm of its brightness."""
    axes = _axes(plane, usable) if min(plane.shape) >= 64 and usable.any() else None
    if axes is None:
        return None
    rows, columns = (np.flatnonzero(usable.any(axis)) for axis in (1, 0))
    middle, side = np.array(plane.shape[::-1]) / 2, max(plane.shape)
    box = (np.array([[columns[0], rows[0]], [columns[-1] + 1, rows[-1] + 1]]) - middle) / side
    corners = _largest_rectangle(axes, box)
    return None if corners is None else [(x, y) for x, y in (corners * side + middle).tolist()]


def _axes(plane: np.ndarray, usable: np.ndarray) -> Axes | None:
    families = find_families(plane, usable)
    clear = [each.point for each in families if each.strength > _CLEAR]
    converge = any(map(_converges, families))
    if axes := _squarest([*_mirrored(families), *combinations(clear, 2)]):
        return axes if converge else None
    horizon = Windows(plane, usable).horizon(clear[0] if clear else None)
    if not converge and not (horizon.is_clear and np.hypot(*horizon.slope) > 3 * _LEAST_SLOPE):
        return None
    first = clear[0] if clear else np.array([1, 0, -horizon.slope[0]])
    if clear and (axes := _squarest([(first, each.point) for each in families[1:] if each.strength > 1.5 * _FAINT])):
        return axes
    slope, lens = horizon.slope if horizon.is_clear else -first[2] * first[:2], np.array([1, 1, USUAL_FOCAL])
    return first, np.cross(np.append(slope, 1) / lens, first * lens) / lens


def _converges(family: Family) -> bool:
    """Faint lines, such as a grain, must do so markedly."""
    needed = 0.012 if family.strength > 2 * _CLEAR else _FAINT
    return family.strength > _CLEAR and family.strength * family.gain > needed and abs(family.point[2]) > _LEAST_SLOPE


def _mirrored(families: list[Family]) -> list[Axes]:
    """Of three equal families, as hexagons have: the most upright, and the direction that halves the others' angle."""
    if len(families) < 3 or families[2].strength < max(_CLEAR, 0.6 * families[0].strength):
        return []
    first, *others = sorted((each.point for each in families[:3]), key=lambda point: -np.abs(point[:2]).max())
    parts = np.linalg.lstsq(np.transpose(others)[:2], first[:2], rcond=None)[0]
    return [(first, parts[0] * others[0] - parts[1] * others[1])]


def _squarest(pairs: list[Axes]) -> Axes | None:
    """The pair that is likeliest to meet at a right angle, if any does. The earlier ones are preferred."""
    focals = [likeliest_focal(*pair) for pair in pairs]
    square = [k for k, pair in enumerate(pairs) if skew(*pair, focals[k]) < _SQUARE and 0.4 < focals[k] < 4]
    return pairs[min(square, key=lambda k: surprise(*pairs[k], focals[k]) + 2 * min(k, 2))] if square else None


def _largest_rectangle(axes: Axes, box: np.ndarray) -> np.ndarray | None:
    """The corners of the one along the axes that covers most of a box, which is given by its two extreme corners."""
    across, down = sorted(axes, key=lambda point: abs(point[1]) / math.hypot(*point[:2]))
    to_picture = np.column_stack([across * np.sign(across[0]), down * np.sign(down[1]), [0, 0, 1]])
    to_plane = np.linalg.inv(to_picture)
    nearest = max(to_plane[2] @ (x, y, 1) for x in box[:, 0] for y in box[:, 1])
    limits = [[1, 0, -box[0, 0]], [-1, 0, box[1, 0]], [0, 1, -box[0, 1]], [0, -1, box[1, 1]]]
    sides = np.array([*limits, to_plane[2] - (0, 0, nearest / _DEEPEST)]) @ to_picture  # inside, each is positive
    meetings = np.array([np.cross(one, other) for one, other in combinations(sides, 2)])
    meetings = meetings[np.abs(meetings[:, 2]) > 1e-9]
    meetings /= meetings[:, 2:]
    reached = meetings[(meetings @ sides.T > -1e-9).all(1), 1]
    if not len(reached):
        return None
    levels = np.linspace(reached.min(), reached.max(), _STEPS)
    ends = -(np.outer(levels, sides[:, 1]) + sides[:, 2]) / np.where(np.abs(sides[:, 0]) > 1e-9, sides[:, 0], np.nan)
    lefts, rights = ends[:, sides[:, 0] > 1e-9].max(1), ends[:, sides[:, 0] < -1e-9].min(1)
    top, bottom = np.triu_indices(_STEPS, 1)
    left, right = np.maximum(lefts[top], lefts[bottom]), np.minimum(rights[top], rights[bottom])
    u, v = np.array([left, right, right, left]), levels[np.array([top, top, bottom, bottom])]
    x, y, w = np.tensordot(to_picture, [u, v, np.ones_like(u)], 1)
    x, y = x / w, y / w
    best = (np.roll(x, 1, 0) * y - x * np.roll(y, 1, 0)).sum(0).argmax()
    return np.clip(np.column_stack([x[:, best], y[:, best]]), *box)
