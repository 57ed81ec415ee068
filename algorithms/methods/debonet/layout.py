"""Which samples of the synthesis pyramid a window needs, along one axis, and how they are interpolated.

The top level is repeated, so an axis is a row of *repeats*, each as long as the exemplar. A sample's *key* is
repeat * (the analysis level's length) + position in the repeat: its parent's key is key // 2.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Samples(NamedTuple):
    """The samples needed on one level. Each is interpolated between two samples of the level above."""

    keys: np.ndarray  # ascending
    parent: np.ndarray  # index into the level above; empty on the top level, as are the next two
    neighbour: np.ndarray
    share: np.ndarray  # of the neighbour


@dataclass(frozen=True)
class Axis:
    length: int  # of the canvas
    wrap: bool
    period: int  # the exemplar's length
    padded: int  # the length of the analysis pyramid's level 0
    blend: bool  # interpolate across the joins of repeats; otherwise each is collapsed alone

    def with_halo(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The ascending pixels that cover [start - 1, stop + 1), and where each of that range is among them."""
        pixels = np.arange(start - 1, stop + 1)
        return np.unique(pixels % self.length if self._is_ring else pixels, return_inverse=True)

    def samples(self, pixels: np.ndarray, levels: int) -> list[Samples]:
        """For each level, what these ascending pixels depend on."""
        repeat = pixels // self.period
        if self._is_ring:
            repeat[pixels >= self._last_start] = self._count - 1
        keys = repeat * self.padded + pixels - self._extent(repeat)[0]
        needed = []
        for level in range(levels - 1):
            neighbours, share = self._blended(keys, level) if self.blend else self._alone(keys, level)
            above = np.union1d(keys // 2, neighbours)
            needed.append(Samples(keys, above.searchsorted(keys // 2), above.searchsorted(neighbours), share))
            keys = above
        return [*needed, Samples(keys, keys[:0], keys[:0], np.empty(0, np.float32))]

    @property
    def _is_ring(self) -> bool:
        """An axis without wrap is cut from an endless row of repeats."""
        return self.wrap and self.blend

    @property
    def _count(self) -> int:
        return -(-self.length // self.period)

    @property
    def _last_start(self) -> int:
        # A sliver would leave no room to blend its two joins, so it borrows from the repeat before.
        return max(min((self._count - 1) * self.period, self.length - self.period // 4), 0)

    def _extent(self, repeat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first pixel and the length of each repeat."""
        if not self._is_ring:
            return repeat * self.period, np.full_like(repeat, self.period)
        start = np.minimum(repeat * self.period, self._last_start)
        stop = np.where(repeat == self._count - 1, self.length, np.minimum(start + self.period, self._last_start))
        return start, stop - start

    def _width(self, keys: np.ndarray, level: int) -> np.ndarray:
        """How many pixels each sample covers: 2 ** level, or fewer at the end of a repeat."""
        repeat, position = np.divmod(keys, self.padded >> level)
        return np.minimum(self._extent(repeat)[1] - (position << level), 1 << level)

    def _alone(self, keys: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """As `pyramids.expand` on each repeat."""
        stride = self.padded >> (level + 1)
        repeat, position = np.divmod(keys // 2, stride)
        position = np.clip(position + 2 * (keys % 2) - 1, 0, stride - 1)
        return repeat * stride + position, np.full(len(keys), 0.25, np.float32)

    def _blended(self, keys: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Linear between the samples' true centres, so that a narrow sample at a join makes no step."""
        stride, parents = self.padded >> (level + 1), keys // 2
        repeat, position = np.divmod(parents, stride)
        position += 2 * (keys % 2) - 1
        before, after = position < 0, position << (level + 1) >= self._extent(repeat)[1]
        repeat = repeat + after - before
        if self._is_ring:
            repeat %= self._count
        last = (self._extent(repeat)[1] - 1) >> (level + 1)
        neighbours = repeat * stride + np.where(before, last, np.where(after, 0, position))
        width = self._width(parents, level + 1)
        share = (width - self._width(keys, level)) / (width + self._width(neighbours, level + 1))
        return neighbours, share.astype(np.float32)
