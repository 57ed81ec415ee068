"""Evens out the lighting of a photograph: each channel is divided by its own slow trend."""

from dataclasses import replace

import numpy as np

from texloom.pipeline.images.values import color_channels, from_float, to_float
from texloom.pipeline.resampling import resize_plane
from texloom.pipeline.texture import Map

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
    grid = (min(_GRID, values.shape[0]), min(_GRID, values.shape[1]))
    cover = resize_plane(usable, grid, "BOX").astype(np.float64)
    for channel in range(color_channels(values.shape[2])):
        plane = values[..., channel]
        floor = min(float(plane[usable].min()), 0.0)
        light = plane - floor
        mean = float(light[usable].mean(dtype=np.float64))
        if mean > 0:
            blocks = resize_plane(light * usable, grid, "BOX") / np.maximum(cover, 1e-9)
            trend = _local_planes(np.log(np.maximum(blocks / mean, 1 / _LARGEST_GAIN**2)), cover)
            gain = np.clip(np.exp(-strength * trend), 1 / _LARGEST_GAIN, _LARGEST_GAIN)
            light *= resize_plane(gain, plane.shape, "BICUBIC")
            values[..., channel] = light * (mean / float(light[usable].mean(dtype=np.float64))) + floor
    return replace(map_, pixels=from_float(values, map_.pixels.dtype))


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
