"""Resampling through a homography."""

import math

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel

_MOST = 8  # samples along one side of a pixel


@inlined
def _weights(t: float) -> tuple[float, float, float, float]:
    """Catmull-Rom's, which keep a slope straight."""
    return (
        ((2 - t) * t - 1) * t / 2,
        ((3 * t - 5) * t * t + 2) / 2,
        ((4 - 3 * t) * t + 1) * t / 2,
        (t - 1) * t * t / 2,
    )


@inlined
def _place(matrix: np.ndarray, u: float, v: float) -> tuple[float, float]:
    w = matrix[2, 0] * u + matrix[2, 1] * v + matrix[2, 2]
    x, y = matrix[0, 0] * u + matrix[0, 1] * v + matrix[0, 2], matrix[1, 0] * u + matrix[1, 1] * v + matrix[1, 2]
    return x / w, y / w


@inlined
def _samples(x: float, y: float) -> int:
    return min(int(math.sqrt(x * x + y * y) + 0.75), _MOST) or 1


@kernel
def warp(image: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (h, w, c), whose (x, y, 1) the matrix takes into the image. Where it shrinks, samples are averaged."""
    height, width, channels = image.shape
    sums = np.empty(channels)
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            x, y = _place(matrix, column, row)
            right, below = _place(matrix, column + 1, row), _place(matrix, column, row + 1)
            across, down = _samples(right[0] - x, right[1] - y), _samples(below[0] - x, below[1] - y)
            sums[:] = 0
            for k in range(across * down):
                x, y = _place(matrix, column + (k % across + 0.5) / across, row + (k // across + 0.5) / down)
                left, top = math.floor(x - 0.5), math.floor(y - 0.5)
                by_x, by_y = _weights(x - 0.5 - left), _weights(y - 0.5 - top)
                for i in range(4):
                    line = min(max(top + i - 1, 0), height - 1)
                    for j in range(4):
                        at, weight = min(max(left + j - 1, 0), width - 1), by_y[i] * by_x[j]
                        for channel in range(channels):
                            sums[channel] += weight * image[line, at, channel]
            for channel in range(channels):
                out[row, column, channel] = sums[channel] / (across * down)
