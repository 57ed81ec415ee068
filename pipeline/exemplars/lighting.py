"""Evens out the lighting of a photograph: each channel loses its slow trend in level and in contrast."""

from dataclasses import replace

import numpy as np

from texloom.pipeline.exemplars.resampling import resize_plane
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, from_float, to_float

_GRID = 32  # the trend is fitted on this many blocks a side
_REACH = 0.14  # the fit's Gaussian sigma, as a share of the picture's side
_LARGEST_GAIN = 8.0


def even_light(map_: Map, strength: float, mask: np.ndarray | None = None) -> Map:
    """The map with `strength` (0 to 1) of its trend removed and its mean kept. Pixels outside `mask` have no say.

    A gain commutes with a power law, so stored sRGB values need no decoding.
    """
    values = to_float(map_.pixels)
    usable = np.ones(values.shape[:2], bool) if mask is None else mask
    if not usable.any():
        return map_
    for channel in range(color_channels(values.shape[2])):
        values[..., channel] = _evened(values[..., channel], usable, strength)
    return replace(map_, pixels=from_float(values, map_.pixels.dtype))


def _evened(plane: np.ndarray, usable: np.ndarray, strength: float) -> np.ndarray:
    floor = min(float(plane[usable].min()), 0.0)
    mean = float(plane[usable].mean(dtype=np.float64)) - floor
    if mean <= 0:
        return plane
    light = (plane - floor) / mean
    grid = (min(_GRID, plane.shape[0]), min(_GRID, plane.shape[1]))
    cover = resize_plane(usable, grid, "BOX").astype(np.float64)

    def block_means(field: np.ndarray) -> np.ndarray:
        return resize_plane(field * usable, grid, "BOX") / np.maximum(cover, 1e-9)

    def enlarged(logarithm: np.ndarray) -> np.ndarray:
        return resize_plane(np.exp(logarithm), plane.shape, "BICUBIC")

    limit = np.log(_LARGEST_GAIN)
    level = _local_planes(np.log(np.maximum(block_means(light), _LARGEST_GAIN**-2)), cover).clip(-limit, limit)
    detail = light - enlarged(level)
    contrast = np.log(np.maximum(_local_planes(block_means(np.abs(detail)), cover), 1e-3))
    # Shade lowers contrast in step with the level, and haze lifts the level alone: the slope says which this is.
    offsets = level - np.average(level, weights=cover)
    slope = np.clip((cover * offsets * contrast).sum() / max((cover * offsets**2).sum(), 1e-12), 0, 1)
    evened = enlarged((1 - strength) * level) + detail * enlarged(-strength * slope * level)
    return np.maximum(evened * (mean / float(evened[usable].mean(dtype=np.float64))), 0) + floor


def _local_planes(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """At each point, the height of the plane that fits best nearby. Unlike a blur, it follows a ramp to the edge."""
    kernels = []
    for side in values.shape:
        offsets = (np.arange(side) - np.arange(side)[:, None]) / (side * _REACH)
        kernels.append([np.exp(-0.5 * offsets**2) * offsets**power for power in range(3)])

    def moment(field: np.ndarray, down: int, across: int) -> np.ndarray:
        return np.einsum("ik,lk->il", np.einsum("ij,jk->ik", kernels[0][down], field), kernels[1][across])

    terms = ((0, 0), (1, 0), (0, 1))
    normal = np.stack([np.stack([moment(weights, a + c, b + d) for c, d in terms], -1) for a, b in terms], -1)
    normal += np.diag([0, 1e-3, 1e-3]) * normal[..., :1, :1] + 1e-12 * np.eye(3)
    target = np.stack([moment(weights * values, a, b) for a, b in terms], -1)
    return np.linalg.solve(normal, target[..., None])[..., 0, 0]
