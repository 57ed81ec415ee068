"""A whole map, or a large tile of one, as planes of at most half its size, with a margin for the filters."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.scores.palette import Palette
from texloom.algorithms.scores.places import MARGIN
from texloom.algorithms.scores.responses import halved

Wrap = tuple[bool, bool]
_BAND = 1024  # rows that are read at once
_QUARTER = np.float32(0.25)


class Part(NamedTuple):
    """A separate picture in an exemplar."""

    region: Region
    wrap: Wrap


@dataclass(frozen=True)
class Overview:
    region: Region
    shrink: int  # pixels of the map to one of `planes`: a power of two
    wrap: Wrap
    is_coarse: bool  # whether the map has only 8 bits
    padded: np.ndarray  # (1 or 2, h, w): the main plane and perhaps a tint, at `fine` pixels to one

    @classmethod
    def of(
        cls,
        image: Readable,
        region: Region,
        palette: Palette,
        shrink: int,
        wrap: Wrap,
        usable: np.ndarray | None = None,
    ) -> "Overview":
        """The margin continues across the wrap, and is NaN on an axis that has none."""
        fine, margin, projection = min(shrink, 2), _margin(shrink), palette.projection(image)
        height, width = (side // fine for side in region.shape)
        padded = np.empty((1 + palette.has_tint, height + 2 * margin, width + 2 * margin), np.float32)
        for top in range(0, height * fine if width else 0, _BAND):
            rows = slice(region.top + top, min(region.top + top + _BAND, region.bottom))
            pixels = np.atleast_3d(np.asarray(image[rows, region.slices[1]]))
            flat, is_planar = projection.flattened(pixels)
            weights, start = projection.weights, projection.start
            at = margin + top // fine
            _shrink(flat, is_planar, len(pixels), pixels.shape[1], weights, start, fine, padded, at, margin)
        if usable is not None:
            own = usable if usable.shape == region.shape else usable[region.slices]
            kept = [own[y::fine, x::fine][:height, :width] for y, x in np.ndindex(fine, fine)]
            np.copyto(padded[:, margin:-margin, margin:-margin], np.nan, where=~np.logical_and.reduce(kept))
        _surround(padded, margin, wrap[0] and height > 0)
        _surround(padded.swapaxes(1, 2), margin, wrap[1] and width > 0)
        return cls(region, shrink, wrap, image.dtype == np.uint8, padded)

    @property
    def fine(self) -> int:
        return min(self.shrink, 2)

    @property
    def inside(self) -> np.ndarray:
        """The main plane at `fine` pixels to one, with a margin of one pixel."""
        rim = _margin(self.shrink) - 1
        return self.padded[0, rim:-rim, rim:-rim].copy()

    @cached_property
    def planes(self) -> np.ndarray:
        """At `shrink` pixels to one, with a margin of MARGIN."""
        planes, shrink = self.padded, self.fine
        while shrink < self.shrink:
            planes, shrink = halved(planes), 2 * shrink
        return planes


def _margin(shrink: int) -> int:
    """Each halving takes two pixels from every side."""
    return MARGIN if shrink <= 2 else 2 * _margin(shrink // 2) + 2


def _surround(planes: np.ndarray, margin: int, wraps: bool) -> None:
    """Fill the margins above and below."""
    length = planes.shape[1] - 2 * margin
    if not wraps:
        planes[:, :margin] = planes[:, margin + length :] = np.nan
        return
    for done in range(0, margin, length):  # more than once only for an image thinner than the margin
        count, before, after = min(length, margin - done), margin - done, margin + length + done
        planes[:, before - count : before] = planes[:, before - count + length : before + length]
        planes[:, after : after + count] = planes[:, after - length : after + count - length]


@kernel
def _shrink(
    flat: np.ndarray,
    is_planar: bool,
    height: int,
    width: int,
    weights: np.ndarray,
    start: np.ndarray,
    shrink: int,
    out: np.ndarray,
    top: int,
    left: int,
) -> None:
    """Project onto the planes of `out`, at full size or as means of 2x2 pixels."""
    channels = weights.shape[1]
    runs, length = (channels, width) if is_planar else (1, channels * width)
    pixel, channel = 1 if is_planar else channels, width if is_planar else 1
    stride, second = shrink * pixel, (shrink - 1) * pixel
    sums, line = np.empty(channels * width, np.float32), np.empty(width // shrink, np.float32)
    rgb = np.empty((3, len(line)), np.float32)
    for y in range(height // shrink):
        for run in range(runs):
            upper, target = flat[(run * height + shrink * y) * length :], sums[run * length :]
            lower = upper[(shrink - 1) * length :]
            for x in range(length):
                target[x] = np.float32(upper[x]) + np.float32(lower[x])
        if stride == 6:  # RGB; a constant stride gets vector instructions
            for x in range(len(line)):
                for c in range(3):
                    rgb[c, x] = sums[6 * x + c] + sums[6 * x + c + 3]
            for k in range(len(out)):
                red, green, blue = weights[k, 0] * _QUARTER, weights[k, 1] * _QUARTER, weights[k, 2] * _QUARTER
                target, first = out[k, top + y, left:], start[k]
                for x in range(len(line)):
                    target[x] = first + red * rgb[0, x] + green * rgb[1, x] + blue * rgb[2, x]
            continue
        for c in range(channels):
            source = sums[c * channel :]
            if stride == 2 and second == 1:
                for x in range(len(line)):
                    line[x] = source[2 * x] + source[2 * x + 1]
            else:
                for x in range(len(line)):
                    line[x] = source[x * stride] + source[x * stride + second]
            for k in range(len(out)):
                target, weight, first = out[k, top + y, left:], weights[k, c] * _QUARTER, start[k]
                for x in range(len(line)):
                    target[x] = (target[x] if c else first) + weight * line[x]
