"""Synthesis of one small canvas from the model alone, coarse to fine (section 3.4)."""

import numpy as np
from scipy import ndimage

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Analysis, Constraints
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.filters.pyramids import gaussian_pyramid
from texloom.algorithms.methods.wei.model import function_of, top_level
from texloom.algorithms.methods.wei.neighborhoods import BRIGHTEST, neighborhood
from texloom.algorithms.methods.wei.scan import Sweep, scan

_FULL_PASSES = (1, 1, 2, 4)  # on each level from the finest; the last serves all above, where passes cost little
_LEAD_IN = 6  # rows that a causal scan needs to turn its start into texture
_RAGGED = 12  # how far a join wanders, in pixels
_START, _CAUSAL, _FULL, _WOBBLE = range(4)  # what random numbers are for
_APRON = 2  # top-level pixels that keep the ends of an unwrapped axis apart on the torus
_TRACE_OF_KNOWN = 0.02
_REHEARSALS, _LARGEST_REHEARSAL = 4, 256

Fixed = list[tuple[np.ndarray, np.ndarray]]  # for each level: values, and where they must stay


def synthesize(model: Analysis, side: int, canvas: Canvas, seed: int, constraints: Constraints | None) -> np.ndarray:
    top, (origin, step) = top_level(model), model["scale"]
    height, width = (
        length if wrap else (-(-length >> top) + _APRON) << top
        for length, wrap in ((canvas.height, canvas.wrap_y), (canvas.width, canvas.wrap_x))
    )
    fixed = _fixed(model, constraints, height, width, seed) if constraints else []
    own = {name: array.copy() if "_nodes_" in name else array for name, array in model.items()}
    pixels = _grow(own, side, (height, width), seed, fixed)[canvas.region.slices] * step + origin
    if constraints and constraints.known is not None and constraints.pixels is not None:
        np.copyto(pixels, constraints.pixels, where=constraints.known[..., None])
    return pixels


def rehearse(model: Analysis, side: int, exemplar_area: int) -> None:
    """Let the trees' offsets settle, in place, so that a canvas's first rows look like its last."""
    length = min(round(exemplar_area**0.5), _LARGEST_REHEARSAL)
    for seed in range(_REHEARSALS):
        _grow(model, side, (length, length), seed, [])


def _grow(model: Analysis, side: int, shape: tuple[int, int], seed: int, fixed: Fixed) -> np.ndarray:
    top = top_level(model)
    for level in reversed(range(top + 1)):
        height, width = _level_shape(shape, level)
        causal, full = (function_of(model, level, causal=flag) for flag in (True, False))
        if level == top:
            image = causal.weights[_noise(height, width, len(causal.weights), seed, level, _START)]
        parent = image if level == top else _resampled(image, (height, width), image.shape[:2])
        image, free = parent.copy(), np.ones((height, width), bool)
        if fixed:
            values, kept = fixed[level]
            image[kept], free = values[kept], ~kept
        before, around = (neighborhood(side, level, top, causal=flag) for flag in (True, False))
        passes = _FULL_PASSES[min(level, len(_FULL_PASSES) - 1)]
        scan(image, parent, _causal_sweep(free, seed, level), causal, before)
        scan(image, parent, _sweep(np.tile(np.arange(height), passes), free, seed, level, _FULL), full, around)
    return image


def _level_shape(shape: tuple[int, ...], level: int) -> tuple[int, int]:
    return max(round(shape[0] / 2**level), 1), max(round(shape[1] / 2**level), 1)


def _resampled(image: np.ndarray, shape: tuple[int, int], extent: tuple[float, ...]) -> np.ndarray:
    """Linear interpolation of a torus that is `extent` pixels round.

    To twice the size this is `pyramids.expand`. A side that does not halve evenly is stretched all along, and not cut
    at the wrap.
    """
    for axis in (1, 0):
        at = (np.arange(shape[axis]) + 0.5) * (extent[axis] / shape[axis]) - 0.5
        first = np.floor(at).astype(int)
        low, high = (image.take(index, axis, mode="wrap") for index in (first, first + 1))
        image = low + (high - low) * (at - first).astype(np.float32).reshape(-1, *[1] * (2 - axis))
    return image


def _sweep(rows: np.ndarray, free: np.ndarray, seed: int, level: int, purpose: int) -> Sweep:
    """Rows start at random columns, so that the places where they close do not line up."""
    return Sweep(rows, _noise(1, len(rows), free.shape[1], seed, level, purpose)[0], free[rows])


def _causal_sweep(free: np.ndarray, seed: int, level: int) -> Sweep:
    """The last rows come first, so that the top has texture above it. The scan meets them again on a ragged line."""
    height, width = free.shape
    depth = min(_RAGGED, height // 4)
    sweep = _sweep(np.arange(-depth - _LEAD_IN, height) % height, free, seed, level, _CAUSAL)
    sweep.free[len(sweep.rows) - depth :] &= np.arange(depth)[:, None] < depth * _wobble((1, width), seed, level)
    return sweep


def _wobble(shape: tuple[int, ...], seed: int, level: int) -> np.ndarray:
    """Noise from 0 to 1 that changes over a few pixels."""
    height, width = shape
    noise = _noise(height // 4 + 1, width // 4 + 1, 256, seed, level, _WOBBLE).astype(np.float32)[..., None] / 256
    return _resampled(noise, (height, width), noise.shape[:2])[..., 0]


def _fixed(model: Analysis, constraints: Constraints, height: int, width: int, seed: int) -> Fixed:
    """The pyramid of the finished neighbours.

    A ragged strip of their hinted margin is kept too, and more of it on each coarser level. So no join is straight, and
    each lies under a parent that already runs through it.
    """
    if constraints.pixels is None or constraints.known is None or not constraints.known.any():
        return []
    (origin, step), known = model["scale"], constraints.known
    seen = known if constraints.hinted is None else known | constraints.hinted
    known = seen & (ndimage.distance_transform_cdt(~known) <= _RAGGED * _wobble(known.shape, seed, 0))
    values = np.where(seen[..., None], np.clip((constraints.pixels - origin) / step, 0, BRIGHTEST), 0)
    layers = np.zeros((height, width, values.shape[2] + 2), np.float32)
    layers[: known.shape[0], : known.shape[1]] = np.dstack([values, seen, known])
    fixed = []
    for level, image in enumerate(gaussian_pyramid(layers, top_level(model))):
        if level:
            image = _resampled(image, _level_shape(layers.shape, level), (height / 2**level, width / 2**level))
        share_seen, share_known = image[..., -2], image[..., -1]
        kept = (share_seen > 0.5) & (share_known > _TRACE_OF_KNOWN)
        fixed.append((image[..., :-2] / np.maximum(share_seen, 0.5)[..., None], kept))
    return fixed


@kernel
def _noise(height: int, width: int, count: int, seed: int, level: int, purpose: int) -> np.ndarray:
    key = mix(mix(seed, level), purpose)
    picks = np.empty((height, width), np.int64)
    for y in range(height):
        for x in range(width):
            picks[y, x] = below(mix(mix(key, y), x), count)
    return picks
