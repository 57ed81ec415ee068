"""The exemplar, laid out for searching. A *position* is a flat index into the exemplar padded by half a window."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Analysis, Exemplar
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.efros_leung.sieve import LANES

WHITE = 65535  # holds 8-bit and 16-bit values without rounding
CANDIDATE, SEED, UNIQUE = 1, 2, 4  # bits of `Sample.flags`

# In a kernel, this widens a value, and keeps a constant from getting a compilation of its own.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_SIGMAS_PER_WINDOW = 5.0
_PEAK_WEIGHT = 1024  # with 13 channels and a window of 63, eleven times the largest distance fits in 63 bits
_WHOLE_WINDOW_SHARE = 0.25  # with fewer whole windows for each usable pixel, partial ones are candidates too
PLANE_VALUES = 2**25  # large exemplars get fewer planes, which only weakens the pruning
_STRIP_VALUES = 2**20  # how much is converted at a time


class Sample(NamedTuple):
    """What kernels read of the exemplar."""

    values: np.ndarray  # uint16 (positions, channels): all that distances depend on
    flags: np.ndarray  # uint8 (rows, columns)
    taps: np.ndarray  # int64 (n, 3): down, across and Gaussian weight of a window's pixels, the heaviest first
    starts: np.ndarray  # int32: the first position of each block of LANES
    lanes: np.ndarray  # uint32: a bit for each candidate in the block
    axes: np.ndarray  # float64 (planes, channels): orthonormal principal axes
    planes: np.ndarray  # float32 (planes * positions + LANES): the values along those axes, for pruning
    terms: np.ndarray  # int64 (n, 2): tap and plane, the most telling first

    @classmethod
    def of(cls, analysis: Analysis) -> "Sample":
        """Always read-only, so that stored and fresh analyses share one compilation."""
        views = [analysis[name].view() for name in cls._fields]
        for view in views:
            view.flags.writeable = False
        return cls(*views)

    @property
    def reach(self) -> tuple[int, int]:
        return int(self.taps[:, 0].max()), int(self.taps[:, 1].max())

    @property
    def first_candidate(self) -> int:
        lanes = int(self.lanes[0])
        return int(self.starts[0]) + (lanes & -lanes).bit_length() - 1

    def exemplar_index(self, positions: np.ndarray) -> np.ndarray:
        (down, across), columns = self.reach, self.flags.shape[1]
        return (positions // columns - down) * (columns - 2 * across) + positions % columns - across


def quantise(pixels: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(np.nan_to_num(pixels), 0, 1) * np.float32(WHITE)).astype(np.uint16)


def gaussian_taps(height: int, width: int) -> np.ndarray:
    """The kernel G of section 2.1 in integers, without the centre, which is never known."""
    down, across = (axis.ravel() for axis in np.indices((height, width)) - [[[height // 2]], [[width // 2]]])
    squares = (down / height) ** 2 + (across / width) ** 2
    weight = np.rint(_PEAK_WEIGHT * np.exp(-0.5 * _SIGMAS_PER_WINDOW**2 * squares)).clip(1).astype(np.int64)
    return np.column_stack([down, across, weight])[np.argsort(squares, kind="stable")[1:]]


def prepare(exemplar: Exemplar, window: tuple[int, int]) -> Sample:
    """Lay out an exemplar for a window of (height, width)."""
    height, width, _ = exemplar.pixels.shape
    padding = [(side // 2, side // 2) for side in window]
    usable = _fits(np.ones((height, width), bool) if exemplar.mask is None else exemplar.mask, (1, 1), exemplar.parts)
    seeds = _fits(usable, (3, 3), exemplar.parts)
    if not seeds.any():
        raise RequestError("the mask leaves nothing to sample: no 3x3 block of the image is kept. Mask less of it.")
    whole = _fits(usable, window, exemplar.parts)
    partial = np.count_nonzero(whole) < _WHOLE_WINDOW_SHARE * np.count_nonzero(usable)
    candidates = np.pad(usable if partial else whole, padding)
    values, covariance = _values(exemplar.pixels, usable, padding, mark_missing=bool(partial))
    flags = candidates * np.uint8(CANDIDATE) | (candidates & np.pad(seeds, padding)) * np.uint8(SEED)
    _flag_unique(values, flags.reshape(-1), flags.shape[1])
    variances, axes = _principal_axes(covariance, max(1, PLANE_VALUES // len(values)))
    taps = gaussian_taps(*window)
    telling = np.argsort(-np.outer(taps[:, 2], variances), axis=None, kind="stable")
    terms = np.column_stack(np.divmod(telling, len(axes)))
    return Sample(values, flags, taps, *_blocks(candidates), axes, _planes(values, axes), terms)


def _fits(usable: np.ndarray, window: tuple[int, int], parts: tuple[Region, ...]) -> np.ndarray:
    """The centres of the windows that lie on usable pixels of one picture."""
    fits = np.zeros_like(usable)
    for part in parts or (Region(0, 0, *usable.shape),):
        fits[part.slices] = ndimage.minimum_filter(usable[part.slices], window, mode="constant")
    return fits


def _values(
    pixels: np.ndarray, usable: np.ndarray, padding: list[tuple[int, int]], *, mark_missing: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Padded integer values, and their covariance.

    A missing pixel has the mean colour. One more channel, zero elsewhere, makes it cost more than a random pixel would.
    """
    height, width, channels = pixels.shape
    present = np.pad(usable, padding)
    values = np.zeros((*present.shape, channels + mark_missing), np.uint16)
    inside = values[padding[0][0] :, padding[1][0] :][:height, :width, :channels]
    sums, products = np.zeros(channels, np.int64), np.zeros((channels, channels), np.int64)
    step = max(1, _STRIP_VALUES // (width * channels))
    for top in range(0, height, step):
        rows = slice(top, top + step)
        inside[rows] = quantise(pixels[rows])
        kept = inside[rows][usable[rows]].astype(np.float64)  # a strip's sums stay under 2**53, so they are exact
        sums += kept.sum(axis=0).astype(np.int64)
        products += (kept.T @ kept).astype(np.int64)
    count = np.count_nonzero(usable)
    covariance = products / count - np.outer(sums / count, sums / count)
    missing = list(sums // count)
    if mark_missing:
        missing.append(min(WHITE, 1 + math.isqrt(2 * sum(max(0, int(v)) for v in covariance.diagonal()))))
    np.copyto(values, np.array(missing, np.uint16), where=~present[..., None])
    return values.reshape(present.size, -1), np.pad(covariance, (0, int(mark_missing)))


def _principal_axes(covariance: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Their last bits vary between CPUs, but they only steer the pruning, and so never change a pixel."""
    variances, vectors = np.linalg.eigh(covariance)
    count = int(np.clip(np.count_nonzero(variances > 1e-5 * variances[-1]), 1, most))
    return variances[::-1][:count], np.ascontiguousarray(vectors.T[::-1][:count])


def _planes(values: np.ndarray, axes: np.ndarray) -> np.ndarray:
    planes = np.zeros(len(axes) * len(values) + LANES, np.float32)
    step = _STRIP_VALUES // values.shape[1]
    for first in range(0, len(values), step):
        planes[:-LANES].reshape(len(axes), -1)[:, first : first + step] = axes @ values[first : first + step].T
    return planes


def _blocks(candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns = candidates.shape[1]
    left = int(candidates.any(axis=0).argmax())
    rows = np.pad(candidates[:, left:], ((0, 0), (0, (left - columns) % LANES)))
    lanes = np.packbits(rows, axis=1, bitorder="little").view("<u4")
    row, block = np.nonzero(lanes)
    return (row * columns + left + block * LANES).astype(np.int32), lanes[row, block].astype(np.uint32)


@kernel
def _flag_unique(values: np.ndarray, flags: np.ndarray, columns: int) -> None:
    """Flag the top left corners of 2x2 blocks that occur only once. A collision of hashes merely loses a flag."""
    seen = np.zeros(4 * len(flags), np.uint8)
    for sweep in range(2):
        for position in range(len(flags) - columns - 1):
            key = np.uint64(0)
            for channel in range(values.shape[1]):
                block = 0
                for step in (0, 1, columns, columns + 1):
                    block = block << 16 | as_int(values[position + step, channel])
                key = mix(key, block)
            slot = below(key, len(seen))
            if sweep == 0:
                seen[slot] = min(seen[slot] + 1, 2)
            elif seen[slot] == 1:
                flags[position] |= UNIQUE
