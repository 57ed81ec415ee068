"""Similarity: whether small patches of each kind are as common in the output as in the exemplar, at five scales."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.scores import responses
from texloom.algorithms.scores.palette import STEP, Planes
from texloom.algorithms.scores.responses import ACROSS, BLOB, DOWN, SECOND_TINT, SPOT, TINT, TINT_SPOT, VALUE

_LEVELS = 5
_HALF_TRUSTED = 1000  # a level at which the exemplar has this many pixels counts half
_PATCH_PAIRS = (
    (ACROSS, DOWN, 0, 0),  # direction and strength of edges
    (VALUE, SPOT, 0, 0),  # whether the detail lies in the light or in the dark
    (SPOT, BLOB, 0, 0),  # whether small features line up with larger ones
    (ACROSS, ACROSS, 0, 1),  # how sharp edges are
    (DOWN, DOWN, 1, 0),
    (ACROSS, ACROSS, 3, 0),  # whether they go on
    (DOWN, DOWN, 0, 3),
)
_COLOUR_PAIRS = ((VALUE, TINT, 0, 0), (TINT, SECOND_TINT, 0, 0), (SPOT, TINT_SPOT, 0, 0))
_LEAST_SCALES = STEP * np.array([6, 1.5, 1.5, 1, 1, 4, 4, 2])  # fainter responses than these hardly show
_ECHO_RANGE = (5, 24)
_TILE, _MOST_TILES = 512, 9
_PAIRS_COUNTED = 12_000  # for each pair, level and window
_ROWS_AMONG_MANY = 128  # of each level, where several windows give plenty of fine detail
_ENOUGH = 40  # pairs, for a histogram to count
_LUCK = 1.1  # times the scatter, forgiven: else a small output would lose for being a small sample
_SHIFTS, _SHIFTED_SIDE = ((0, 0), (1, 3), (2, 6), (4, 12), (7, 9), (13, 5)), 320
_UNTRIED = 1.25  # a phase that was not tried may be worse
_COLOUR_WEIGHT = 0.5
_SHARPNESS = 6.0
_SPREAD = (np.eye(responses.GRADES, k=-1) + np.eye(responses.GRADES, k=1)) / 4
_SPREAD += np.diag(1 - _SPREAD.sum(0))


@dataclass(frozen=True)
class Level:
    weight: float
    scales: np.ndarray
    pairs: np.ndarray
    roots: np.ndarray  # (pairs, bins): square roots of the exemplar's shares
    known: np.ndarray  # (pairs,): whether the exemplar has enough of each
    scatter: np.ndarray  # (pairs,): n pairs from one part of the exemplar differ from the whole by about scatter / n
    aliasing: np.ndarray  # (pairs,): what a mere shift can change, where a pattern is in step with the pyramid


@dataclass(frozen=True)
class Appearance:
    levels: tuple[Level, ...]
    colour: np.ndarray

    @classmethod
    def of(cls, planes: Planes) -> "Appearance":
        pyramids = [list(responses.pyramid(tile, _LEVELS)) for tile in _tiles(planes)]
        depth = max(map(len, pyramids))
        images = [[each[i] for each in pyramids if i < len(each)] for i in range(depth)]
        phases = len(pyramids) if max(planes.main.shape) <= _TILE else 1
        shifted = [list(responses.pyramid(crop, depth)) for crop in _shifted(planes)]
        levels = [
            _describe_level(each, phases, [crop[i] for crop in shifted if i < len(crop)])
            for i, each in enumerate(images)
        ]
        return cls(tuple(levels), _mean_colour(planes))

    @cached_property
    def _all_pairs(self) -> list[np.ndarray]:
        """The number of each pair's level, and the levels' arrays joined, so that all are compared at once."""
        none = np.zeros(0, int), np.zeros((0, responses.GRADES**2)), np.zeros(0, bool), np.zeros(0), np.zeros(0)
        each = (
            (np.full(len(level.pairs), number), level.roots, level.known, level.scatter, level.aliasing)
            for number, level in enumerate(self.levels)
        )
        return [np.concatenate(arrays) for arrays in zip(none, *each, strict=True)]

    def similarity(self, windows: Sequence[Planes]) -> float:
        numbers, roots, known, scatter, aliasing = self._all_pairs
        counts = np.zeros(roots.shape)
        for window in windows:
            start = 0
            for level, image in zip(self.levels, responses.pyramid(window, len(self.levels)), strict=False):
                part, end = _middle_rows(image) if len(windows) > 2 else image, start + len(level.pairs)
                counts[start:end] += _count(responses.grade(part, level.scales), level.pairs)
                start = end
        seen = counts.sum(1)
        excess = np.maximum(_divergence(counts, roots) - aliasing - _LUCK * scatter / np.maximum(seen, 1), 0)
        judged = known & (seen >= _ENOUGH)
        sums, sizes = (np.bincount(numbers, each, len(self.levels)).tolist() for each in (excess * judged, judged))
        distances = [(total / size) ** 0.5 for total, size in zip(sums, sizes, strict=True) if size]
        weights = [level.weight for level, size in zip(self.levels, sizes, strict=True) if size]
        colour = np.mean([_mean_colour(window) for window in windows], axis=0)
        distance = fmean(distances, weights) if distances else 0.0
        return float(np.exp(-_SHARPNESS * (distance + _COLOUR_WEIGHT * np.linalg.norm(colour - self.colour))))


def _mean_colour(planes: Planes) -> np.ndarray:
    """Of the pixels that count."""
    means = [(plane, plane.mean()) for plane in (planes.main, *planes.tints)]
    return np.array([m if m == m else np.nanmean(plane) if np.isfinite(plane).any() else 0 for plane, m in means])


def _tiles(planes: Planes) -> Iterator[Planes]:
    """The exemplar in pieces of a window's size. One that fits a window is taken at four phases of the pyramid."""
    height, width = planes.main.shape
    regions = [r for r in Region(0, 0, height, width).split(_TILE) if np.isfinite(planes.main[r.slices]).any()]
    if len(regions) == 1 and min(height, width) >= 32:
        regions += [
            regions[0]._replace(top=regions[0].top + y, left=regions[0].left + x) for y, x in ((1, 3), (2, 6), (7, 1))
        ]
    for region in regions:
        yield planes.crop(region.top, region.left, *np.maximum(region.shape, 1))


def _shifted(planes: Planes) -> list[Planes]:
    """The middle of the exemplar, at several phases of the pyramid."""
    height, width = (min(side - _SHIFTS[-1][0], _SHIFTED_SIDE) for side in planes.main.shape)
    top, left = (max(0, side - _SHIFTS[-1][0] - _SHIFTED_SIDE) // 32 * 16 for side in planes.main.shape)
    return [planes.crop(top + y, left + x, height, width) for y, x in _SHIFTS] if min(height, width) > 0 else []


def _aliasing(crops: Sequence[np.ndarray], scales: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The largest divergence between two phases, less what samples of that size differ by anyway."""
    if not crops:
        return np.zeros(len(pairs))
    counts = np.array([_count(responses.grade(crop, scales), pairs) for crop in crops])
    seen = np.maximum(counts.sum(2), 1)
    roots = np.sqrt(_smoothed(counts) / seen[..., None])
    largest = np.square(roots[:, None] - roots).sum(3).max((0, 1)) / 2
    chance = np.count_nonzero(counts, 2).max(0) / (4 * seen.min(0))
    return _UNTRIED * np.maximum(largest - chance, 0) * (seen.min(0) >= _ENOUGH)


def _describe_level(images: Sequence[np.ndarray], phases: int, crops: Sequence[np.ndarray]) -> Level:
    sums, counts = np.sum([responses.mean_sizes(image) for image in images], axis=0)
    scales = np.hypot(1.5 * sums / np.maximum(counts, 1), _LEAST_SCALES).astype(np.float32)
    graded = [responses.grade(image, scales) for image in images]
    echoes = [(BLOB, BLOB, *shift) for shift in _echoes(graded[0][BLOB])]
    pairs = np.array([*_PATCH_PAIRS, *echoes, *(_COLOUR_PAIRS if len(images[0]) > 1 else ())])
    total = np.sum([responses.count_pairs(grades, pairs, 1) for grades in graded], axis=0)
    roots = np.sqrt(_smoothed(total) / np.maximum(total.sum(1, keepdims=True), 1))
    parts = [_count(part, pairs) for grades in graded[:_MOST_TILES] for part in _quarters(grades)]
    scatter = np.mean([_divergence(part, roots) * part.sum(1) for part in parts], axis=0)
    pixels = counts[VALUE] / phases
    weight, known = pixels / (pixels + _HALF_TRUSTED), total.sum(1) >= 4 * _ENOUGH
    return Level(weight, scales, pairs, roots, known, scatter, _aliasing(crops, scales, pairs))


def _quarters(grades: np.ndarray) -> list[np.ndarray]:
    return [part.copy() for half in np.array_split(grades, 2, axis=1) for part in np.array_split(half, 2, axis=2)]


def _echoes(grades: np.ndarray) -> list[tuple[int, int]]:
    """Two shifts, in different directions, at which the exemplar most resembles itself: along a lattice, if any."""
    centred = np.where(grades < responses.GRADES, grades - float(responses.GRADES // 2), 0)
    near, far = _ECHO_RANGE[0], min(_ECHO_RANGE[1], min(grades.shape) // 2)
    y, x, likeness = responses.autocorrelation(centred, far)
    allowed = (np.hypot(y, x) >= near) & ((y > 0) | (x > 0))
    shifts: list[tuple[int, int]] = []
    while allowed.any() and len(shifts) < 2:
        best = np.argmax(np.where(allowed, likeness, -np.inf))
        shifts.append((int(y[best]), int(x[best])))
        allowed &= np.abs(y * x[best] - x * y[best]) > 0.5 * np.hypot(y, x) * np.hypot(y[best], x[best])
    return shifts


def _middle_rows(image: np.ndarray) -> np.ndarray:
    top = max(0, (image.shape[1] - _ROWS_AMONG_MANY) // 2)
    return np.ascontiguousarray(image[:, top : top + _ROWS_AMONG_MANY])


def _count(grades: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return responses.count_pairs(grades, pairs, max(1, round(grades[0].size / _PAIRS_COUNTED)))


def _smoothed(counts: np.ndarray) -> np.ndarray:
    """Spread each count over the grades next to it, so that a near miss costs less than a far one."""
    grid = counts.reshape(-1, responses.GRADES, responses.GRADES)
    return (_SPREAD @ grid @ _SPREAD).reshape(counts.shape)  # sixteenths of integers: exact in any order


def _divergence(counts: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """The squared Hellinger distance of each histogram from the exemplar's."""
    return 1 - (np.sqrt(_smoothed(counts)) * roots).sum(1) / np.sqrt(np.maximum(counts.sum(1), 1))
