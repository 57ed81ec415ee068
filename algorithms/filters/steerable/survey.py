"""An exemplar as blocks small enough to analyse, with the weight that a mask leaves to each place in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.filters.steerable.pyramid import Level
from texloom.algorithms.filters.steerable.spreading import Spreader

_BLOCK_SIDE = 1024


@dataclass(frozen=True)
class Block:
    """A part of an exemplar."""

    pixels: np.ndarray  # (h, w, c)
    mask: np.ndarray | None  # None where every pixel may be used

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1] if self.mask is None else int(self.mask.sum())

    def usable(self, planes: np.ndarray) -> np.ndarray:
        """The values of planes of this block's shape that may be used, as contiguous rows."""
        return np.ascontiguousarray(planes.reshape(len(planes), -1) if self.mask is None else planes[:, self.mask])

    def patched(self, planes: np.ndarray) -> np.ndarray:
        """Centred planes with their holes filled smoothly, so that the holes' rims excite few filters."""
        return planes if self.mask is None else Spreader(self.mask, reach=16).spread(planes)

    def weights(self, level: Level) -> np.ndarray | None:
        """How far each coefficient of a level stands clear of the holes, scaled to a mean of 1."""
        if self.mask is None:
            return None
        step = self.shape[0] / level.extent[0]
        cover = ndimage.uniform_filter(self.mask.astype(np.float32), 2 * round(step) + 1, mode="wrap")
        cover = ndimage.gaussian_filter(sampled(cover, level).astype(np.float64), 1.5, mode="wrap")
        weights = (cover / cover.max()) ** 6
        return (weights / weights.mean()).astype(np.float32)


def sampled(smooth: np.ndarray, level: Level) -> np.ndarray:
    """The pixels of a smooth image that lie on a level's grid."""
    rows, columns = (np.arange(new) * old // new for new, old in zip(level.shape, smooth.shape[-2:], strict=True))
    return smooth.take(rows, axis=-2).take(columns, axis=-1)


def blocks_of(pixels: np.ndarray, mask: np.ndarray | None = None) -> list[Block]:
    """Views of at most about a million pixels each, leaving out those with next to nothing to use."""
    if mask is not None and not mask.any():
        raise RequestError("the mask leaves no pixel to learn from. Keep some of the texture unmasked.")
    blocks = []
    for window in _windows(pixels.shape[0], pixels.shape[1]):
        whole = mask is None or mask[window].all()
        blocks.append(Block(pixels[window], None if whole or mask is None else mask[window]))
    fullest = max(block.count for block in blocks)
    return [block for block in blocks if block.count * 100 >= fullest]


def _windows(height: int, width: int) -> Iterator[tuple[slice, slice]]:
    def cuts(length: int) -> list[slice]:
        count = 1 if height * width <= _BLOCK_SIDE**2 else -(-length // _BLOCK_SIDE)
        return [slice(start, stop) for start, stop in pairwise(i * length // count for i in range(count + 1))]

    return product(cuts(height), cuts(width))
