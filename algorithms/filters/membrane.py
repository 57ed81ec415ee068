"""A smooth surface through given values, as a soap film would span them, which sinks to zero far from them."""

import numpy as np

_RELAXATIONS = 4  # at each level


def membrane(values: np.ndarray, fixed: np.ndarray, levels: int, wraps: tuple[bool, bool]) -> np.ndarray:
    """Float32 (h, w, c) that equals `values` where `fixed`, and reaches about 2**levels pixels from there."""
    held = fixed[..., None]
    surface = np.where(held, values, 0).astype(np.float32)
    if levels and min(fixed.shape) > 1:
        sums, counts = _halved(surface), _halved(held.astype(np.float32))
        coarse = membrane(sums / np.maximum(counts, 1), counts[..., 0] > 0, levels - 1, wraps)
        surface = np.where(held, surface, coarse.repeat(2, 0).repeat(2, 1)[: len(fixed), : fixed.shape[1]])
    for _ in range(_RELAXATIONS):
        total = surface.copy()
        for axis, wrap in enumerate(wraps):
            into, lines = total.swapaxes(0, axis), surface.swapaxes(0, axis)
            into[1:] += lines[:-1]
            into[:-1] += lines[1:]
            into[0] += lines[-1 if wrap else 0]
            into[-1] += lines[0 if wrap else -1]
        np.divide(total, 5, out=surface, where=~held)
    return surface


def _halved(image: np.ndarray) -> np.ndarray:
    image = np.pad(image, ((0, image.shape[0] % 2), (0, image.shape[1] % 2), (0, 0)))
    rows = image[::2] + image[1::2]
    return rows[:, ::2] + rows[:, 1::2]
