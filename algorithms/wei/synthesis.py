"""Synthesis of one small canvas from the model alone, coarse to fine (section 3.4)."""

import numpy as np

from texloom.algorithms.geometry import Canvas
from texloom.algorithms.jit import kernel
from texloom.algorithms.method import Analysis, Constraints
from texloom.algorithms.pyramids import expand, gaussian_pyramid
from texloom.algorithms.randomness import below, mix
from texloom.algorithms.wei.model import function_of, top_level
from texloom.algorithms.wei.neighborhoods import BRIGHTEST, neighborhood
from texloom.algorithms.wei.scan import scan

_FULL_PASSES = (1, 1, 2, 4)  # on each level from the finest; the last serves all above, where passes cost little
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
    fixed = _fixed(model, constraints, height, width) if constraints else []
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
        height, width = (-(-length >> level) for length in shape)
        causal, full = (function_of(model, level, causal=flag) for flag in (True, False))
        if level == top:
            image = causal.weights[_noise(height, width, len(causal.weights), seed)]
        parent = image if level == top else expand(image, (height, width), wrap=True)
        image, free = parent.copy(), np.ones((height, width), bool)
        if fixed:
            values, kept = fixed[level]
            image[kept], free = values[kept], ~kept
        before, around = (neighborhood(side, causal=flag, has_parent=level < top) for flag in (True, False))
        scan(image, parent, free, causal, before, lead_in=side)
        for _ in range(_FULL_PASSES[min(level, len(_FULL_PASSES) - 1)]):
            scan(image, parent, free, full, around)
    return image


def _fixed(model: Analysis, constraints: Constraints, height: int, width: int) -> Fixed:
    """The pyramid of the finished neighbours.

    A coarser level also keeps more of the hinted margin, so each level joins at a different place, under a parent that
    already runs through the join.
    """
    if constraints.pixels is None or constraints.known is None:
        return []
    (origin, step), known = model["scale"], constraints.known
    seen = known if constraints.hinted is None else known | constraints.hinted
    values = np.where(seen[..., None], np.clip((constraints.pixels - origin) / step, 0, BRIGHTEST), 0)
    layers = np.zeros((height, width, values.shape[2] + 2), np.float32)
    layers[: known.shape[0], : known.shape[1]] = np.dstack([values, seen, known])
    return [
        (
            level[..., :-2] / np.maximum(level[..., -2:-1], 0.5),
            (level[..., -2] > 0.5) & (level[..., -1] > _TRACE_OF_KNOWN),
        )
        for level in gaussian_pyramid(layers, top_level(model))
    ]


@kernel
def _noise(height: int, width: int, count: int, seed: int) -> np.ndarray:
    picks = np.empty((height, width), np.int64)
    for y in range(height):
        for x in range(width):
            picks[y, x] = below(mix(mix(seed, y), x), count)
    return picks
