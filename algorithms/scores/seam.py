"""Seam: how far the join across the wrap stands out from the joins between the lines around it, and the exemplar's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.scores.overview import Part
from texloom.algorithms.scores.palette import STEP
from texloom.algorithms.scores.responses import autocorrelation
from texloom.algorithms.scores.sampling import STRIP_DEPTH

_BAND = 4  # a join that is merely blurred still shows between bands of this many lines
_LUCK = 1.5  # over the root of a line's length: how far an honest join may exceed all the others
_PERIODS = (8, 48)  # pixels; a strip holds two of the longest on either side of the wrap
_REGULAR = 0.3  # the least autocorrelation that makes a lattice
_LATTICE_LUCK = 1.15
_LATTICE_SIDE = 512


class Lattice(NamedTuple):
    """A shift that maps a regular texture onto itself: across the lines of a strip, and along them."""

    across: int
    along: int


class Joins(NamedTuple):
    """What the exemplar does between its lines on one axis. A wrap that does no worse is no seam."""

    lattice: Lattice | None
    cuts: np.ndarray  # (2, 2): for lines and for bands, the worst of both measures
    slip: float  # the worst break in its rhythm


def describe_joins(plane: np.ndarray, parts: Sequence[Part]) -> tuple[Joins, Joins]:
    """Between rows, and between columns."""
    down, across = _find_lattice(plane)
    return (
        _joins([(plane[part.region.slices].T, part.wrap[0]) for part in parts], down),
        _joins([(plane[part.region.slices], part.wrap[1]) for part in parts], across),
    )


def _joins(pictures: Sequence[tuple[np.ndarray, bool]], lattice: Lattice | None) -> Joins:
    cuts, slip = np.zeros((2, 2)), 0.0
    for picture, wraps in pictures:
        if wraps:
            depth = min(STRIP_DEPTH, picture.shape[1] // 2)
            picture = np.concatenate([picture[:, picture.shape[1] - depth :], picture, picture[:, :depth]], 1)
        picture = np.ascontiguousarray(picture)
        slip = max(slip, _broken_rhythm(picture, lattice))
        banded = [_bands(picture, first) for first in range(min(_BAND, picture.shape[1] // 2))]
        for worst, lines in [(cuts[0], picture), *((cuts[1], each) for each in banded)]:
            if len(lines) and lines.shape[1] > 1:
                np.fmax(worst, np.fmax.reduce(_measures(lines), 1), out=worst)  # masked lines are NaN
    return Joins(lattice, cuts, slip)


def _find_lattice(plane: np.ndarray) -> tuple[Lattice | None, Lattice | None]:
    """The best such shift that crosses rows, and the best that crosses columns."""
    plane = plane[:_LATTICE_SIDE, :_LATTICE_SIDE]
    shortest, longest = _PERIODS[0], min(_PERIODS[1], min(plane.shape) // 3)
    if longest < shortest:
        return None, None
    detail = plane[3:, 3:] - (2 * plane[:-3, :-3] + plane[3:, :-3] + plane[:-3, 3:]) / 4  # without uneven light
    y, x, likeness = autocorrelation(np.nan_to_num(detail), longest)

    def best(across: np.ndarray, along: np.ndarray) -> Lattice | None:
        at = np.argmax(np.where(across >= shortest, likeness, -1))
        return Lattice(int(across[at]), int(along[at])) if likeness[at] > _REGULAR else None

    return best(y, x), best(np.abs(x), y * np.sign(x))


def seam(strip: np.ndarray, own: Joins) -> float:
    """For a float32 (length, lines) strip whose middle two lines meet across the wrap."""
    middle = strip.shape[1] // 2
    signs = [0.0, (_broken_rhythm(strip, own.lattice) - own.slip) / (1 - own.slip)]
    if middle >= 3:
        signs.append(_cut(strip, own.cuts[0]))
    if middle >= 3 * _BAND and len(strip) >= _BAND:
        signs.append(_cut(_bands(strip, middle % _BAND), own.cuts[1]))
    return max(signs)


def _cut(strip: np.ndarray, own: np.ndarray) -> float:
    joins, at = _measures(strip), strip.shape[1] // 2 - 1
    wrap = joins[:, at].copy()
    joins[:, at] = 0
    return float((1 - np.maximum(joins.max(1), own) * (1 + _LUCK / len(strip) ** 0.5) / wrap).max())


def _measures(strip: np.ndarray) -> np.ndarray:
    """The step between each two lines, and how little of their detail they share.

    The second finds a cut through bricks whose mortar makes larger steps than the cut does.
    """
    step, apart, detail = _mismatches(strip, 1, 0)
    return np.array([step + STEP, (apart + STEP / 4) / (detail + 2 * STEP)])


def _broken_rhythm(strip: np.ndarray, lattice: Lattice | None) -> float:
    """Compare lines one period apart: those with a join between them, and those on either side of it.

    The worst join counts, of those that have a strip's depth on both sides.
    """
    depth = min(STRIP_DEPTH, strip.shape[1] // 2)
    if not lattice or depth < 2 * lattice.across or len(strip) < 2 * (abs(lattice.along) + _BAND):
        return 0.0
    steps, period = _mismatches(strip, *lattice)[0] + STEP, lattice.across
    sums, at = np.cumsum(np.append(0.0, steps)), np.arange(depth, strip.shape[1] - depth + 1)
    beside = np.maximum(sums[at - period] - sums[at - depth], sums[at + depth - period] - sums[at]) / (depth - period)
    return float(np.fmax.reduce(1 - _LATTICE_LUCK * beside * period / (sums[at] - sums[at - period]), initial=0.0))


@kernel
def _bands(strip: np.ndarray, first: int) -> np.ndarray:
    """The means of square blocks."""
    out = np.zeros((len(strip) // _BAND, (strip.shape[1] - 2 * first) // _BAND), np.float32)
    for i in range(len(out) * _BAND):
        row, target = strip[i, first:], out[i // _BAND]
        for j in range(len(target)):
            total = np.float32(0)
            for k in range(_BAND):
                total += row[_BAND * j + k]
            target[j] += total * np.float32(1 / _BAND**2)
    return out


@kernel
def _mismatches(strip: np.ndarray, across: int, along: int) -> np.ndarray:
    """For each line and the one so far on, three means: their difference, that of their detail, and that detail."""
    length, count = strip.shape[0], strip.shape[1] - across
    out = np.zeros((3, count), np.float32)
    step, apart, detail = out[0], out[1], out[2]
    share = np.float32(1 / (length - abs(along)))
    for i in range(max(0, -along), length - max(0, along)):
        ahead = min(_BAND, length - 1 - max(i, i + along))
        ones, ones_ahead = strip[i], strip[i + ahead]
        others, others_ahead = strip[i + along, across:], strip[i + along + ahead, across:]
        for j in range(count):
            step[j] += share * abs(ones[j] - others[j])
        for j in range(count):
            one, other = ones_ahead[j] - ones[j], others_ahead[j] - others[j]
            apart[j] += share * abs(one - other)
            detail[j] += share * (abs(one) + abs(other))
    return out
