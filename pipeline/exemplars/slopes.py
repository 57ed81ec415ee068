"""Removing a slope of light or height across a picture, which would show as a band once the picture tiles."""

from dataclasses import replace

import numpy as np

from texloom.pipeline.exemplars.map_names import RELIEF_ROLES
from texloom.pipeline.exemplars.resampling import resize_plane
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.values import color_channels, from_float, to_float

_GRID, _DEGREE = 16, 3  # a polynomial is fitted to the means of so many blocks a side
_CLEAR = 2.5  # a slope counts if the two ends differ by this many times what blocks do by chance
_FAINT, _STRONG = 0.05, 0.3  # one of light never counts under the first share, and more readily over the second


def without_slope(map_: Map, axes: tuple[bool, bool], usable: np.ndarray | None = None) -> Map:
    """The same map, unless it has a clear slope along one of these axes. Its profile along the other stays."""
    is_light = map_.role in (COLOR, "ao") and (map_.pixels.dtype.kind != "f" or map_.pixels.min() >= 0)
    if not (is_light or map_.role in RELIEF_ROLES) or min(map_.pixels.shape[:2]) < 2 * _GRID:
        return map_
    count, step = color_channels(map_.pixels.shape[2]), max(min(map_.pixels.shape[:2]) // 512, 1)
    sample = to_float(map_.pixels[::step, ::step, :count])
    seen = np.ones(sample.shape[:2], bool) if usable is None else usable[::step, ::step]
    cover = resize_plane(seen, (_GRID, _GRID), "BOX").astype(np.float64)
    sums = np.dstack([resize_plane(np.where(seen, sample[..., k], 0), (_GRID, _GRID), "BOX") for k in range(count)])
    blocks = sums / np.maximum(cover, 1e-9)[..., None]
    blocks = np.log(np.maximum(blocks, 0.02 * blocks.max() + 1e-12)) if is_light else blocks
    terms, powers = _fit(blocks, cover), _powers(_GRID)
    chance = np.sqrt(np.average(np.square(blocks - _surface(terms, powers, powers)).mean(2), weights=cover))
    # Only the linear terms tell a slope from blotches that happen to lie at the ends.
    linear = _fit(blocks, cover, 1)
    rises = [
        2 * np.sqrt(np.square(np.moveaxis(linear, k, 0)[1, 0]).mean() + np.square(linear[1, 1]).mean() / 3)
        for k in range(2)
    ]
    least = max(min(_CLEAR * chance, _STRONG), 1.2 * chance, _FAINT) if is_light else max(_CLEAR * chance, 1e-6)
    sloped = [wanted and rise > least for wanted, rise in zip(axes, rises, strict=True)]
    if not any(sloped):
        return map_
    kept = terms
    for axis in (k for k in range(2) if sloped[k]):
        kept = np.moveaxis(np.moveaxis(kept, axis, 0) * (np.arange(_DEGREE + 1) == 0)[:, None, None], 0, axis)
    pixels, down, across = map_.pixels.copy(), _powers(map_.pixels.shape[0]), _powers(map_.pixels.shape[1])
    for top in range(0, len(pixels), 128):
        band = pixels[top : top + 128, :, :count]
        trend = _surface(terms - kept, down[top : top + 128], across).astype(np.float32)
        band[:] = from_float(to_float(band) * np.exp(-trend) if is_light else to_float(band) - trend, pixels.dtype)
    return replace(map_, pixels=pixels)


def _powers(length: int) -> np.ndarray:
    """Legendre's polynomials, of which all but the first have a mean of zero."""
    return np.polynomial.legendre.legvander((2 * np.arange(length) + 1) / length - 1, _DEGREE)


def _fit(blocks: np.ndarray, cover: np.ndarray, degree: int = _DEGREE) -> np.ndarray:
    """(_DEGREE + 1, _DEGREE + 1, c), rounded so that LAPACK's last bits do not count."""
    down, across = np.indices((_DEGREE + 1, _DEGREE + 1))
    used = (down + across <= degree) | ((down == 1) & (across == 1))
    design = np.einsum("yi,xj->yxij", _powers(_GRID), _powers(_GRID))[..., used] * np.sqrt(cover)[..., None]
    terms = np.zeros((*used.shape, blocks.shape[2]))
    wanted = (blocks * np.sqrt(cover)[..., None]).reshape(_GRID**2, -1)
    terms[used] = np.linalg.lstsq(design.reshape(_GRID**2, -1), wanted, rcond=1e-3)[0]
    return terms.astype(np.float32).astype(np.float64)


def _surface(terms: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    rows = np.einsum("ijc,xj->ixc", terms, across)
    return sum(down[:, k, None, None] * rows[k] for k in range(_DEGREE + 1))  # type: ignore[return-value]
