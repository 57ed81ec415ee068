"""Source coordinates in the one form that every copying method can give, and that a store can hold."""

from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.joins import Joins

FULL_WEIGHT = 64


@dataclass(frozen=True)
class PixelSources:
    """Each pixel is a weighted mean of a few exemplar pixels, its taps.

    `index` is int32 (h, w, taps), y * exemplar width + x; `weight` is uint8 of the same shape and sums to FULL_WEIGHT.
    Integers round half up. Floats are summed as float64 in the order of the taps.
    """

    index: np.ndarray
    weight: np.ndarray
    joins: Joins | None = None
    spares_classes: bool = False  # whether a map of classes takes the strongest tap alone

    @classmethod
    def exact(cls, index: np.ndarray) -> "PixelSources":
        """Plain copies, from an (h, w) index."""
        return cls(index.astype(np.int32)[..., None], np.full((*index.shape, 1), FULL_WEIGHT, np.uint8))

    def unblended(self) -> "PixelSources":
        if not self.spares_classes:
            return self
        strongest = self.weight.argmax(2)[..., None] == np.arange(self.weight.shape[2])
        return PixelSources(self.index, strongest * np.uint8(FULL_WEIGHT))

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        return self.index, self.weight

    def gather(self, image: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(image).reshape(-1, image.shape[2])
        if self.index.shape[2] == 1:
            return flat.take(self.index[..., 0], axis=0)
        rounding = 0.0 if image.dtype.kind == "f" else 0.5
        return _blend(flat, np.ascontiguousarray(self.index), np.ascontiguousarray(self.weight), rounding)


@kernel
def _blend(flat: np.ndarray, index: np.ndarray, weight: np.ndarray, rounding: float) -> np.ndarray:
    height, width, taps = index.shape
    out = np.empty((height, width, flat.shape[1]), flat.dtype)
    for y in range(height):
        for x in range(width):
            for channel in range(flat.shape[1]):
                total = 0.0
                for tap in range(taps):
                    if weight[y, x, tap]:
                        total += np.float64(weight[y, x, tap]) * flat[index[y, x, tap], channel]
                out[y, x, channel] = total / FULL_WEIGHT + rounding
    return out
