"""What patches are compared by: three principal colours and the local edge energy, blurred more at each level."""

from collections.abc import Iterator

import numpy as np

from texloom.algorithms.core.jit import helper, inlined, kernel
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.axes import covariance, principal_axes
from texloom.algorithms.methods.patch.levels import Geometry, frozen
from texloom.algorithms.methods.patch.vectors import CHANNELS, PATCH

Wraps = tuple[bool, bool]  # whether a picture tiles down, and across
OPEN = False, False

_COLOURS = CHANNELS - 1
_COLOUR_SPREAD = 1024  # the standard deviation of colours in an int16 pyramid
_BYTE_SPREAD = 36  # and in a level's bytes
_EDGE_WEIGHT = 0.58  # against all the colours together
_SAMPLES = 1 << 14
_FINE_AREA = 1 << 20  # a level starts its samples at finer steps than their spacing only within this many pixels


def sample(image: np.ndarray, usable: np.ndarray | None) -> np.ndarray:
    """Some usable pixels from all over an image, as (n, c)."""
    pixels = image.reshape(-1, image.shape[2])
    chosen = scatter(len(pixels), _SAMPLES) if usable is None else scatter_over(usable, _SAMPLES)
    return pixels.take(chosen, 0)


def scatter(count: int, most: int) -> np.ndarray:
    """At most `most` of range(count): one from each equal stretch, placed so as to fall in step with no pattern."""
    if count <= most:
        return np.arange(count)
    k = np.arange(most, dtype=np.int64)
    return (k * 1024 + k * k * 40503 // 64 % 1024) * count // (most * 1024)


def scatter_over(flags: np.ndarray, most: int) -> np.ndarray:
    """As `scatter`, over the flat indices where a 2-D array is not zero, without listing them all."""
    ends = np.cumsum(np.count_nonzero(flags, axis=1))
    ranks = scatter(int(ends[-1]), most)
    if ends[-1] <= _FINE_AREA:
        return np.flatnonzero(flags)[ranks]
    rows = np.split(ranks, np.searchsorted(ranks, ends[:-1]))
    return np.concatenate([y * flags.shape[1] + np.flatnonzero(flags[y])[row - ends[y]] for y, row in enumerate(rows)])


def colour_transform(pixels: np.ndarray, usable: np.ndarray | None) -> np.ndarray:
    """Float64 (c + 1, 3): weights that take a guide's channels to its principal colours, and then their mean."""
    samples = sample(pixels, usable).astype(np.float64)
    mean = samples.mean(0)
    unit = max(np.abs(samples - mean).max(), 1e-6) / 2**14
    spread = covariance(np.rint((samples - mean) / unit))
    axes = principal_axes(spread, _COLOURS, rounds=12).T
    weights = axes * (_COLOUR_SPREAD / max(unit * np.sqrt(np.trace(spread)), 1e-4))
    return np.vstack([weights, (mean[:, None] * weights).sum(0)])


def grains(shape: tuple[int, ...], count: int) -> list[int]:
    """For each level, log2 of the step in pixels at which its patches may start."""
    coarsened = 0
    while shape[0] * shape[1] >> 2 * coarsened > _FINE_AREA:
        coarsened += 1
    return [max(scale - 2, min(scale, coarsened)) for scale in range(count)]


def colours(pixels: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """Int16 (h, w, CHANNELS), with no edge energy yet."""
    rows = _transform(frozen(pixels.astype(np.float32, copy=False)), frozen(transform))
    return rows.reshape(*pixels.shape[:2], CHANNELS)


def blurred_levels(image: np.ndarray, level_grains: list[int], wraps: Wraps = OPEN) -> Iterator[np.ndarray]:
    """An int16 (h, w, c) image at each level, finest first. The caller may change one before the next is made."""
    yield image
    for scale, grain in enumerate(level_grains[:-1]):
        image = blur(image, 1 << (scale - grain), 1 << (level_grains[scale + 1] - grain), wraps)
        yield image


def pyramid(image: np.ndarray, level_grains: list[int], wraps: Wraps = OPEN) -> Iterator[np.ndarray]:
    """The int16 features of each level, from `colours`. A level adds its own edges to the blurred finer ones."""
    for scale, level in enumerate(blurred_levels(image, level_grains, wraps)):
        step = 1 << (scale - level_grains[scale])
        edges = blur(_edges(level.reshape(len(level), -1), step, wraps)[..., None], step, 1, wraps)
        level[..., _COLOURS] += edges[..., 0] >> min(scale, 1)
        yield level


def quantiser(level: np.ndarray, usable: np.ndarray | None) -> np.ndarray:
    """Float64 (2, CHANNELS): the mean of each feature, and the factor that fits it to a byte."""
    samples = sample(level, usable).astype(np.float64)
    variances = samples.var(0)
    colour, edge = np.sqrt(variances[:_COLOURS].sum()) + 8, np.sqrt(variances[_COLOURS]) + 8
    factors = np.array([*[1 / colour] * _COLOURS, _EDGE_WEIGHT / edge]) * _BYTE_SPREAD
    return np.array([samples.mean(0), factors])


def quantise(level: np.ndarray, mean_and_factor: np.ndarray) -> np.ndarray:
    """Uint8 features from 1 to 255."""
    means, factors = np.tile(mean_and_factor, level.shape[1])
    return _quantise(level.reshape(len(level), -1), means, factors).reshape(level.shape)


def to_planes(
    features: np.ndarray, scale: int, grain: int, shape: tuple[int, ...], wraps: Wraps = OPEN
) -> tuple[np.ndarray, Geometry]:
    """Lay out the uint8 features of one level of a picture of this shape."""
    count = 1 << (scale - grain)
    rows, columns = ((side >> scale) + PATCH + 2 for side in shape[:2])
    down, across = (
        folded(np.add.outer(np.arange(count), (np.arange(length) - STRIDE) * count).ravel(), side, wrap)
        for length, side, wrap in zip((rows, columns), features.shape, wraps, strict=False)
    )
    values = features.view(np.uint32)[..., 0].take(down, 0).take(across, 1).view(np.uint8)
    return frozen(values), Geometry(
        scale, grain, rows, columns, shape[0], shape[1], shape[0] * wraps[0], shape[1] * wraps[1]
    )


def folded(at: np.ndarray, length: int, wrap: bool) -> np.ndarray:
    """Indices brought into range(length), around it or to its ends."""
    return at % length if wrap else np.clip(at, 0, length - 1)


@inlined
def fold(at: int, length: int, wrap: bool) -> int:
    """As `folded`, for one index in a kernel."""
    if at < 0 or at >= length:
        at = at % length if wrap else min(max(at, 0), length - 1)
    return at


@kernel
def _transform(pixels: np.ndarray, transform: np.ndarray) -> np.ndarray:
    height, width, channels = pixels.shape
    out, sums = np.empty((height, width * CHANNELS), np.int16), np.empty((_COLOURS, width))
    for y in range(height):
        for k in range(_COLOURS):
            for x in range(width):
                sums[k, x] = -transform[channels, k]
        for c in range(channels):
            first, second, third = transform[c, 0], transform[c, 1], transform[c, 2]
            for x in range(width):
                value = pixels[y, x, c]
                sums[0, x], sums[1, x] = sums[0, x] + value * first, sums[1, x] + value * second
                sums[2, x] += value * third
        for x in range(width):
            for k in range(CHANNELS):
                out[y, x * CHANNELS + k] = np.int32(min(8000.0, max(-8000.0, sums[k, x]))) if k < _COLOURS else 0
    return out


@helper
def changes(rows: np.ndarray, y: int, step: int, wraps: Wraps, out: np.ndarray) -> None:
    """Of one row of int16 (h, w * CHANNELS), write the change over `step` pixels each way: down, and across."""
    (height, length), gap, width = rows.shape, step * CHANNELS, rows.shape[1] // CHANNELS
    above, below, inner = fold(y - step, height, wraps[0]), fold(y + step, height, wraps[0]), max(width - step, step)
    for n in range(length):
        out[0, n] = rows[below, n] - rows[above, n]
    for n in range(gap, length - gap):
        out[1, n] = rows[y, n + gap] - rows[y, n - gap]
    for rim in range(min(2 * step, width)):
        x = rim if rim < step else rim - step + inner
        left, right = fold(x - step, width, wraps[1]) * CHANNELS, fold(x + step, width, wraps[1]) * CHANNELS
        for k in range(CHANNELS):
            out[1, x * CHANNELS + k] = rows[y, right + k] - rows[y, left + k]


@inlined
def squared_change(lines: np.ndarray, axis: int, x: int) -> np.int32:
    """Over the colours of one pixel, from `changes`."""
    at = x * CHANNELS
    first, second, third = lines[axis, at], lines[axis, at + 1], lines[axis, at + 2]
    return np.int32(first * first + second * second + third * third)


@kernel
def _edges(rows: np.ndarray, step: int, wraps: Wraps) -> np.ndarray:
    height, length = rows.shape
    out, lines = np.empty((height, length // CHANNELS), np.int16), np.empty((2, length), np.int32)
    for y in range(height):
        changes(rows, y, step, wraps, lines)
        for x in range(out.shape[1]):
            total = np.int32(squared_change(lines, 0, x) + squared_change(lines, 1, x))
            out[y, x] = np.int32(min(np.sqrt(np.float32(total)) * np.float32(0.25), np.float32(2500)))
    return out


@kernel
def blur(image: np.ndarray, step: int, keep: int, wraps: Wraps) -> np.ndarray:
    """The binomial filter 1 4 6 4 1 with its taps `step` apart, at every `keep`th pixel of int16 (h, w, c)."""
    height, width, channels = image.shape
    rows, length, gap = image.reshape(height, width * channels), width * channels, step * channels
    out = np.empty(((height + keep - 1) // keep, (width + keep - 1) // keep, channels), np.int16)
    line, whole = np.empty(length + 4 * gap, np.int32), np.empty(length, np.int16)
    middle = line[2 * gap :]
    for i in range(len(out)):
        y = i * keep
        a, b, c = rows[fold(y - 2 * step, height, wraps[0])], rows[fold(y - step, height, wraps[0])], rows[y]
        d, e = rows[fold(y + step, height, wraps[0])], rows[fold(y + 2 * step, height, wraps[0])]
        for k in range(length):
            middle[k] = a[k] + e[k] + 4 * (b[k] + d[k]) + 6 * c[k]
        for x in range(2 * step):
            before, after = fold(x - 2 * step, width, wraps[1]), fold(width + x, width, wraps[1])
            for k in range(channels):
                line[x * channels + k] = middle[before * channels + k]
                middle[length + x * channels + k] = middle[after * channels + k]
        second, fourth, fifth = line[gap:], line[3 * gap :], line[4 * gap :]
        row = out[i].reshape(-1) if keep == 1 else whole
        for k in range(length):
            row[k] = (line[k] + fifth[k] + 4 * (second[k] + fourth[k]) + 6 * middle[k] + 128) >> 8
        for j in range(out.shape[1] if keep > 1 else 0):
            for k in range(channels):
                out[i, j, k] = whole[j * keep * channels + k]
    return out


@kernel
def _quantise(rows: np.ndarray, means: np.ndarray, factors: np.ndarray) -> np.ndarray:
    out = np.empty(rows.shape, np.uint8)
    for y in range(len(rows)):
        for n in range(len(means)):
            out[y, n] = np.int32(min(255.0, max(1.0, (rows[y, n] - means[n]) * factors[n] + 128.5)))
    return out
