"""Pictures and masks that are too large to hold. They stand where an array does, and read only what is sliced."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.streaming import CHUNK

LARGE_PIXELS = 4096 * 4096  # more than any exemplar has
LONGEST_SIDE = 2**17


def is_large(shape: Sequence[int]) -> bool:
    return math.prod(shape[:2]) > LARGE_PIXELS


def check_sides(height: int, width: int) -> None:
    if max(height, width) > LONGEST_SIDE:
        raise RequestError(f"it is too large: {width}x{height}, where the limit is {LONGEST_SIDE:,} a side. Crop it.")


def rows_of(shape: Sequence[int]) -> Iterator[Region]:
    """Whole rows of the store's chunks, which suit a file in strips as well as one in tiles."""
    return (Region(top, 0, min(top + CHUNK, shape[0]), shape[1]) for top in range(0, shape[0], CHUNK))


class ByRegion:
    def __init__(self, shape: Sequence[int], dtype: DTypeLike, read: Callable[[Region], np.ndarray]) -> None:
        self.shape, self.dtype, self.ndim, self._read = tuple(map(int, shape)), np.dtype(dtype), len(shape), read

    @property
    def array(self) -> np.ndarray:
        """Itself, for a field that is declared as an array."""
        return cast(np.ndarray, self)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> np.ndarray:
        window, rest = (index[:2], index[2:]) if isinstance(index, tuple) else ((index, slice(None)), ())
        if not all(isinstance(part, slice) and (part.step or 1) > 0 for part in window):
            return np.asarray(self)[index]
        rows, columns = (range(length)[part] for part, length in zip(window, self.shape, strict=False))
        if not (rows and columns):
            return np.empty((len(rows), len(columns), *self.shape[2:]), self.dtype)[:, :, *rest]
        run = len(rows) if rows.step == 1 else -(-CHUNK // rows.step)  # a sparse sample never holds all that it spans
        parts = []
        for some in (rows[start : start + run] for start in range(0, len(rows), run)):
            part = self._read(Region(some[0], columns[0], some[-1] + 1, columns[-1] + 1))
            parts.append(np.ascontiguousarray(part[:: rows.step, :: columns.step, *rest]))
        return np.concatenate(parts) if parts[1:] else parts[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        check_readable(*self.shape[:2])
        return np.asarray(self[:, :], dtype)


class PackedMask(ByRegion):
    """Bool (h, w), at a bit a pixel."""

    def __init__(self, shape: Sequence[int], bits: np.ndarray) -> None:
        super().__init__(shape[:2], bool, self._unpacked)
        self._bits = bits

    @classmethod
    def of(cls, shape: Sequence[int], read: Callable[[Region], np.ndarray]) -> "PackedMask":
        bits = np.empty((shape[0], -(-shape[1] // 8)), np.uint8)
        for region in rows_of(shape):
            bits[region.top : region.bottom] = np.packbits(read(region), axis=1)
        return cls(shape, bits)

    def _unpacked(self, region: Region) -> np.ndarray:
        bits = self._bits[region.top : region.bottom, region.left // 8 : -(-region.right // 8)]
        return np.unpackbits(bits, axis=1)[:, region.left % 8 :][:, : region.shape[1]].view(bool)

    def _with(self, other: Any, combine: np.ufunc) -> "PackedMask":
        return self.of(self.shape, lambda at: combine(self[at.slices], other[at.slices] if np.ndim(other) else other))

    def __invert__(self) -> "PackedMask":
        return self._with(True, np.logical_xor)

    def __and__(self, other: Any) -> "PackedMask":
        return self._with(other, np.logical_and)

    def __or__(self, other: Any) -> "PackedMask":
        return self._with(other, np.logical_or)

    def any(self) -> bool:
        return bool(self._bits.any())

    def all(self) -> bool:
        return not (~self).any()
