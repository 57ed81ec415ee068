"""The phase of a regular texture's lattice at each pixel. It follows the courses where they bend."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.patch.levels import CYCLE, Lattice, frozen
from texloom.algorithms.methods.patch.periods import box_mean, find_waves

NO_LATTICE = Lattice(frozen(np.zeros((1, 1, 3), np.int16)))
SLIP = 0.12  # cycles by which a length may miss whole repeats, and still close

_AREA = 320**2  # a part is reduced to this many pixels
_CELL = 4  # of those pixels, along each side, share one bend
_BEND_WIDTH = 0.5  # periods over which a bend is averaged
_FINEST_WAVE = 0.28  # cycles per pixel
_ROUNDS = 3
_RIGID = 0.98  # where straight courses fit this well against bent ones, the bends are only noise
_UNSURE, _SURE = 0.5, 0.9  # usable shares of a cell's surroundings, between which its own bend comes to count
_EVEN = 4  # pixels around each over which contrast is evened
_HARMONICS = 8
_TRIED = 4  # parts in which a lattice is looked for


class _Picture(NamedTuple):
    """One part, reduced."""

    bands: np.ndarray  # (3, h, w): two colours and edges, without the light's slow changes; zero where masked
    weights: np.ndarray  # (h, w), the usable share of each pixel
    lines: np.ndarray  # the bands at an even contrast, so that a brick of odd colour does not pull at the lattice

    @property
    def seen(self) -> np.ndarray:
        """The usable share of each cell."""
        return _cell_means(self.weights, _CELL)


class _Pattern(NamedTuple):
    """One cell of the lattice as a short Fourier series, lowest harmonics first."""

    orders: np.ndarray  # (harmonics, waves) whole numbers
    filters: np.ndarray  # complex (harmonics, 3): the conjugate amplitudes, over the noise around each


def find_lattice(image: np.ndarray, parts: Sequence[Region], usable: np.ndarray | None) -> Lattice:
    """The first lattice that one of the parts of int16 colours shows, and where the others agree with it."""
    shrink = 0
    while max(part.area for part in parts) >> 2 * shrink > _AREA:
        shrink += 1
    parts = [part for part in parts if min(part.shape) >> shrink >= 16]
    pictures = [_picture(image[part.slices], None if usable is None else usable[part.slices], shrink) for part in parts]
    for first in range(min(len(pictures), _TRIED)):
        if len(waves := find_waves(pictures[first].bands, pictures[first].weights)):
            break
    else:
        return NO_LATTICE

    waves, pattern = _learn(pictures[first], waves)
    steps = np.linalg.pinv(waves).T * (1 << shrink)
    repeats = np.hypot(*waves.T)[:, None] * max(pictures[first].weights.shape)
    steps = np.where(np.abs(steps - np.rint(steps)) * repeats < 0.4, np.rint(steps), steps)  # as in drawn patterns
    steps = np.rint(steps * CYCLE)
    exact = np.linalg.pinv(steps / CYCLE).T

    grain = shrink + 1
    bends = np.zeros((*(-(-side >> grain) for side in image.shape[:2]), 3), np.int16)
    waves = exact * (1 << shrink)
    fits = [
        _fit(_demodulate(picture, waves, pattern.orders), picture.seen, waves, pattern, may_be_rigid=True)
        for picture in pictures
    ]
    for part, (bend, strengths) in zip(parts, fits, strict=True):
        if _agrees(strengths, fits[first][1]):
            rows, columns = (np.arange(-(-part[k] >> grain), -(-part[k + 2] >> grain)) for k in range(2))
            turns = _enlarge(
                bend, *((((at + 0.5) * 2**grain - part[k]) / (_CELL << shrink)) for k, at in enumerate((rows, columns)))
            )
            turns -= np.median(fits[first][0], (1, 2), keepdims=True)  # so that whole pixels can be exactly in phase
            turns -= (exact * (part.top, part.left)).sum(1)[:, None, None]
            window = bends[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            window[..., : len(waves)] = np.rint(turns * 4096).astype(np.int64).transpose(1, 2, 0) * (CYCLE // 4096)
            window[..., 2] = 1
    if not bends.any():
        return NO_LATTICE
    whole_waves, periods = ((*map(int, numbers.flat), 0, 0)[:4] for numbers in (np.rint(exact * CYCLE**2), steps))
    return Lattice(frozen(bends), grain, whole_waves, periods, len(waves))


def bond_waves(lattice: Lattice, parts: Sequence[Region]) -> np.ndarray:
    """Int64 (parts, axes, 2): both waves, for each part that repeats in two directions. Otherwise zero."""
    middles = (np.array([(part.top + part.bottom, part.left + part.right) for part in parts]) >> lattice.grain + 1).T
    holds = lattice.bends[..., 2][tuple(middles)] if lattice.rank == 2 else np.zeros(len(parts), np.int64)
    return np.multiply.outer(holds, np.reshape(lattice.waves, (2, 2)).T, dtype=np.int64)


def slips(waves: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """From 0 to 0.5: the most that some lengths lack of whole cycles of two waves, which lie along the last axis."""
    cycles = waves * lengths[..., None] / CYCLE**2
    return np.abs(cycles - np.rint(cycles)).max(-1)  # type: ignore[no-any-return]


def _cell_means(values: np.ndarray, side: int) -> np.ndarray:
    """Means over whole cells of the first two axes."""
    height, width = values.shape[0] // side, values.shape[1] // side
    rows = (
        values[: height * side].reshape(height, side, *values.shape[1:]).sum(1, dtype=np.result_type(values, np.int32))
    )
    return np.einsum("ijk...->ij...", rows[:, : width * side].reshape(height, width, side, *rows.shape[2:])) / side**2


def _picture(image: np.ndarray, usable: np.ndarray | None, shrink: int) -> _Picture:
    colours = np.ascontiguousarray(_cell_means(image, 1 << shrink).transpose(2, 0, 1)[:2])
    weights = np.ones(colours.shape[1:]) if usable is None else _cell_means(usable, 1 << shrink)
    colours = box_mean(colours, 1) / box_mean(np.ones_like(weights), 1)
    edges = np.sqrt(np.square(np.gradient(colours, axis=(1, 2))).sum((0, 1)))
    bands, reach = np.concatenate([colours, edges[None]]), max(min(weights.shape) // 12, 4)
    bands = (bands - box_mean(bands * weights, reach) / (box_mean(weights, reach) + 1e-9)) * weights
    bands[2] *= np.sqrt(((bands[:2] ** 2).sum() + 1) / ((bands[2] ** 2).sum() + 1))
    lines = bands / np.sqrt(box_mean(bands**2, _EVEN) + 0.1 * (bands**2).mean((1, 2), keepdims=True) + 1)
    inside = box_mean(weights, reach // 2 + 2)  # an abrupt border would leak into every harmonic
    taper = np.maximum(2 * inside / (inside.max() + 1e-9) - 1, 0.05) ** 2
    return _Picture(np.rint(bands), weights, lines * 256 * taper)


def _enlarge(cells: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Linear interpolation of (n, h, w) phases in cycles, at positions counted in cells from the corner."""
    for at in (rows, columns):
        at = np.clip(at - 0.5, 0, cells.shape[1] - 1)
        before = np.minimum(at.astype(int), cells.shape[1] - 2)
        rise = cells[:, before + 1] - cells[:, before]
        cells = (cells[:, before] + (rise - np.rint(rise)) * (at - before)[:, None]).swapaxes(1, 2)
    return cells


def _demodulate(picture: _Picture, waves: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Complex (harmonics, 3, cells down, cells across): how much of each harmonic each cell shows."""
    height, width = (side // _CELL for side in picture.weights.shape)
    cells = picture.lines[:, : height * _CELL, : width * _CELL].reshape(3, height, _CELL, width, _CELL)
    frequencies = -2j * np.pi * (orders @ waves)
    inner = np.exp(frequencies @ np.indices((_CELL, _CELL)).reshape(2, -1)).T
    flat = cells.transpose(0, 1, 3, 2, 4).reshape(-1, _CELL**2)
    sums = (flat @ np.ascontiguousarray(inner).view(np.float64)).view(complex).T.reshape(-1, 3, height, width)
    down, across = (
        np.exp(frequencies[:, k, None] * np.arange(count) * _CELL) for k, count in enumerate((height, width))
    )
    return sums * (down[:, :, None] * across[:, None])[:, None]


def _learn(picture: _Picture, waves: np.ndarray) -> tuple[np.ndarray, _Pattern]:
    """Sharpen the waves, and find the pattern that repeats: first as if it were rigid, then with its bends undone."""
    orders = np.array([order for order in product(range(-8, 9), repeat=len(waves)) if order > (0,) * len(waves)])
    frequency = np.round(np.hypot(*(orders @ waves).T), 6)
    orders = orders[np.argsort(frequency, kind="stable")]
    orders = orders[: np.clip(np.count_nonzero(frequency < _FINEST_WAVE), len(waves), 40)]
    trust = picture.seen
    shown, bend = _demodulate(picture, waves, orders), np.zeros((len(waves), *trust.shape))
    for _ in range(_ROUNDS):
        straight = shown * _undo(orders, bend)[:, None]
        amplitudes = straight.mean((2, 3))
        noise = _cell_means(straight.transpose(2, 3, 0, 1), 4).var((0, 1))
        filters = amplitudes.conj() / (noise + 0.002 * (np.abs(amplitudes) ** 2).max() + 1e-6)
        kept = np.sort(np.argsort(-(amplitudes * filters).real.sum(1).round(6), kind="stable")[:_HARMONICS])
        orders, shown, pattern = orders[kept], shown[kept], _Pattern(orders[kept], filters[kept])
        bend, _ = _fit(shown, trust, waves, pattern)
    for axis, at in enumerate(np.indices(trust.shape) * _CELL):
        at = at - (at * trust).sum() / trust.sum()
        waves[:, axis] += (bend * at * trust).sum((1, 2)) / ((at * at * trust).sum() + 1e-9)
    return waves, pattern


def _undo(orders: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """exp(-2 pi i orders . bend), by powers of each wave's own, which are far quicker than an exp for each order."""
    out = np.ones((len(orders), *bend.shape[1:]), complex)
    for counts, turns in zip(orders.T.tolist(), bend, strict=True):
        powers = [1, np.exp(-2j * np.pi * turns)]
        while len(powers) <= max(map(abs, counts)):
            powers.append(powers[-1] * powers[1])
        for each, count in zip(out, counts, strict=True):
            each *= powers[count] if count >= 0 else np.conj(powers[-count])
    return out


def _solved(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """(n, n, ...) and (n, ...), for one or two unknowns in each cell."""
    if len(sides) == 1:
        return sides / matrices[0]
    (a, b), (c, d) = matrices
    return np.array([d * sides[0] - b * sides[1], a * sides[1] - c * sides[0]]) / (a * d - b * c)


def _fit(
    shown: np.ndarray, seen: np.ndarray, waves: np.ndarray, pattern: _Pattern, may_be_rigid: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """By how many cycles each cell is ahead of the pattern, (waves, h, w); and how strongly each harmonic then shows.

    Low harmonics find the bend roughly, and higher ones refine it.
    """
    match = (shown * pattern.filters[..., None, None]).sum(1)
    starts = np.array(list(product(np.arange(24) / 24, repeat=len(waves)))).T
    start = starts[:, (match.mean((1, 2)) @ _undo(pattern.orders, starts)).real.round(6).argmax()]
    bend = start[:, None, None] + np.zeros(match.shape[1:])
    width = max(_BEND_WIDTH / np.hypot(*waves.T).min() / _CELL, 3)
    # A single wave says little about each spot, so it is averaged further along its courses.
    along = (waves[0, ::-1] / np.hypot(*waves[0])) ** 4
    widths = width * (1 + 2 * along * (len(waves) == 1))
    down, across = (
        np.exp(-0.5 * (np.subtract.outer(np.arange(count), np.arange(count)) / width) ** 2) + 1e-4
        for count, width in zip(match.shape[1:], widths, strict=True)
    )
    support = down @ seen @ across / np.outer(down.sum(1), across.sum(0))
    sure = np.clip((support / support.max() - _UNSURE) / (_SURE - _UNSURE), 0, 1)
    for used in (3 * len(waves) - 2, 2 * len(waves), 4, _HARMONICS, _HARMONICS):
        orders = pattern.orders[:used]
        left = match[:used] * _undo(orders, bend)
        real, imaginary = down @ np.array([left.real, left.imag]) @ across
        trust = np.sqrt(real * real + imaginary * imaginary)
        pulls = np.tensordot(orders.T, trust * np.arctan2(imaginary, real) / (2 * np.pi), 1)
        stiffness = np.tensordot(orders[:, :, None] * orders[:, None], trust, (0, 0))
        bend += _solved(stiffness + np.eye(len(waves))[..., None, None] * (0.02 * trust.mean() + 1e-9), pulls)
        if len(waves) == 2 and sure.min() < 1:  # a single wave's long average crosses holes by itself
            bend = _bridge(bend, sure, width)
    rigid = np.median(bend, (1, 2), keepdims=True) + np.zeros(bend.shape)
    strengths, if_rigid = ((match * _undo(pattern.orders, turns)).real.mean((1, 2)) for turns in (bend, rigid))
    return (rigid, if_rigid) if may_be_rigid and if_rigid.sum() > _RIGID * strengths.sum() else (bend, strengths)


def _bridge(bend: np.ndarray, sure: np.ndarray, width: float) -> np.ndarray:
    """Bends carried across holes from around them. Left to itself, a fit runs away where nothing holds it."""
    down, across = (1 / (1 + (np.subtract.outer(np.arange(n), np.arange(n)) / width) ** 2) ** 2 for n in sure.shape)
    return sure * bend + (1 - sure) * (down @ (sure * bend) @ across) / (down @ sure @ across)


def _agrees(strengths: np.ndarray, model: np.ndarray) -> bool:
    """Whether a part shows the harmonics of the model part, and in like proportions, as a turned one does not."""
    model = np.maximum(model, 1e-3 * model.max() + 1e-12)
    likeness = strengths.sum() / np.sqrt(model.sum() * (strengths**2 / model).sum() + 1e-24)
    return bool(likeness > 0.85 and strengths.sum() > 0.3 * model.sum())
