"""Gaussian and Laplacian pyramids of float32 (h, w, c) images, finest level first.

Each sample sits at the centre of its four children, so sample (y, x) of a level is the parent of (2y, 2x) to
(2y + 1, 2x + 1) on the level below. Odd sides round up.
"""

from itertools import pairwise

import numpy as np


def reduce(image: np.ndarray) -> np.ndarray:
    """Blur by the binomial kernel (1, 5, 10, 10, 5, 1) / 32, mirrored at the borders, and halve."""
    for _ in range(2):
        rows = np.pad(image, ((2, 2 + len(image) % 2), (0, 0), (0, 0)), "symmetric")
        image = (rows[:-5:2] + rows[5::2] + 5 * (rows[1:-4:2] + rows[4:-1:2]) + 10 * (rows[2:-3:2] + rows[3:-2:2])) / 32
        image = image.swapaxes(0, 1)
    return np.ascontiguousarray(image)


def expand(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate linearly to the level below, whose height and width start `shape`."""
    for length in (shape[1], shape[0]):
        image = image.swapaxes(0, 1)
        rows = np.concatenate((image[:1], image, image[-1:]))
        doubled = np.empty((2 * len(image), *image.shape[1:]), image.dtype)
        doubled[::2] = image + (rows[:-2] - image) / 4
        doubled[1::2] = image + (rows[2:] - image) / 4
        image = doubled[:length]
    return image


def gaussian_pyramid(image: np.ndarray, halvings: int) -> list[np.ndarray]:
    levels = [image]
    for _ in range(halvings):
        levels.append(reduce(levels[-1]))
    return levels


def laplacian_pyramid(gaussian: list[np.ndarray]) -> list[np.ndarray]:
    """What each level of a Gaussian pyramid adds to the one above, and then the top level itself."""
    return [*(fine - expand(coarse, fine.shape) for fine, coarse in pairwise(gaussian)), gaussian[-1]]
