"""Gives blended normal vectors their length back."""

import numpy as np

from texloom.algorithms.core.jit import kernel


@kernel
def lengthen(pixels: np.ndarray, lengths: np.ndarray, zero: float, top: float, shorten: bool) -> None:
    """Stretch, in place, each vector that is shorter than its entry in `lengths`. `top` is 0 for float pixels.

    Mending can also leave a vector too long, and with `shorten` those shrink.
    """
    for y in range(pixels.shape[0]):
        for x in range(pixels.shape[1]):
            squared = 0.0
            for channel in range(3):
                squared += (pixels[y, x, channel] - zero) ** 2
            wanted = np.float64(lengths[y, x, 0])
            # The margins cover float32, so copies stay exact.
            if 0.0 < squared < wanted * wanted * 0.999999 or (shorten and squared > wanted * wanted * 1.000001):
                stretch = wanted / np.sqrt(squared)
                for channel in range(3):
                    value = zero + (pixels[y, x, channel] - zero) * stretch
                    pixels[y, x, channel] = min(max(value + 0.5, 0.0), top) if top else value
