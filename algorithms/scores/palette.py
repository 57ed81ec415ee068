"""Images of any depth and channel count as three planes, along the exemplar's own colour axes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Readable
from texloom.algorithms.core.jit import inlined, kernel

STEP = 1 / 255  # on the planes, about the least difference that an 8-bit picture can show
_SAMPLES = 16384
_NARROW = 1 / 16  # deep images that span less of [0, 1] are data on a scale of their own
_FAR = 1e4  # bounds wild floats, so that no square overflows

# Rows are red, green, blue and alpha. A step of grey has length 1, as has a step of alpha.
_GREY = 3**-0.5
_TO_RGBA = {
    1: np.array([[_GREY], [_GREY], [_GREY], [0]]),
    2: np.array([[_GREY, 0], [_GREY, 0], [_GREY, 0], [0, 1]]),
    3: np.diag([_GREY, _GREY, _GREY, 1])[:, :3],
    4: np.diag([_GREY, _GREY, _GREY, 1]),
}


class Planes(NamedTuple):
    """float32, zero at the exemplar's mean colour and NaN where masked out."""

    main: np.ndarray  # (h, w), along the axis that holds most of the exemplar's detail
    tints: np.ndarray  # (2, h / 2, w / 2), along the next two axes, at every other pixel

    def masked(self, usable: np.ndarray) -> "Planes":
        self.main[~usable] = np.nan
        self.tints[:, ~usable[::2, ::2]] = np.nan
        return self

    def crop(self, top: int, left: int, height: int, width: int) -> "Planes":
        tints = self.tints[:, top // 2 :, left // 2 :][:, : (height + 1) // 2, : (width + 1) // 2]
        return Planes(self.main[top : top + height, left : left + width].copy(), tints.copy())


@dataclass(frozen=True)
class Palette:
    low: float  # the values that count as black ...
    span: float  # ... and the way from there to white, with integers scaled to [0, 1]
    axes: np.ndarray  # (3, RGBA)
    mean: np.ndarray  # (RGBA)
    has_tint: bool  # false also for grey that is stored as RGB
    _projections: dict[tuple[np.dtype, int], "Projection"] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, exemplar: np.ndarray, usable: np.ndarray) -> "Palette":
        channels, (rows, columns) = exemplar.shape[2], usable.shape
        stride = max(1, int(np.count_nonzero(usable)) // _SAMPLES) | 1
        y, x = np.divmod(np.flatnonzero(usable)[::stride], columns)
        near_y, near_x = (y + 3) % rows, (x + 2 + y % 2) % columns  # uneven, for stripes of any period
        here = exemplar[y, x].astype(np.float64) / _white(exemplar.dtype)
        near = np.where(usable[near_y, near_x, None], exemplar[near_y, near_x] / _white(exemplar.dtype), here)

        has_alpha = channels % 2 == 0
        low, high = np.quantile(here[:, : channels - has_alpha], (0.001, 0.999))
        is_picture = exemplar.dtype == np.uint8 or (low > -0.5 and high < 1.5 and high - low > _NARROW)
        low, span = (0.0, 1.0) if is_picture or high == low else (low, high - low)
        offsets, spans = _ranges(channels, low, span)
        to_rgba = _TO_RGBA[channels]
        here, near = (np.clip((values - offsets) / spans, -_FAR, _FAR) @ to_rgba.T for values in (here, near))
        mean = here.mean(0) + np.array([0, 0, 0, not has_alpha])

        # The small diagonal settles ties alike on every CPU, and puts an alpha that never varies last.
        detail = (here - near).T @ (here - near) / len(here) + np.diag([4e-8, 3e-8, 2e-8, 0])
        detail[:3, :3] += 1e-7
        axes = np.linalg.eigh(detail)[1].T[:0:-1]
        axes = axes * np.where(axes @ (1, 0.7, 0.4, 0.2) < 0, -1, 1)[:, None]
        has_tint = bool(np.abs((here - here.mean(0)) @ axes[1]).max() > STEP / 4)
        return cls(float(low), float(span), axes.round(3), mean.round(5), has_tint)

    def projection(self, image: Readable) -> "Projection":
        """How to turn parts of this image into planes."""
        if (kind := (np.dtype(image.dtype), (*image.shape, 1)[2])) not in self._projections:
            self._projections[kind] = self._projection(*kind)
        return self._projections[kind]

    def _projection(self, dtype: np.dtype, channels: int) -> "Projection":
        offsets, spans = _ranges(channels, self.low, self.span)
        weights = self.axes @ _TO_RGBA[channels]
        start = self.axes[:, 3] * (channels % 2) - self.axes @ self.mean  # an image without alpha is opaque
        if dtype.kind != "f":
            weights, start = weights / spans / _white(dtype), start - weights @ (offsets / spans)
        return Projection(weights.astype(np.float32), start.astype(np.float32), offsets, spans)


class Projection(NamedTuple):
    weights: np.ndarray  # (planes, channels)
    start: np.ndarray  # (planes,)
    offsets: np.ndarray  # floats are first brought to [0, 1] in double precision
    spans: np.ndarray

    def planes(self, pixels: np.ndarray, tints: bool = True) -> Planes:
        height, width, _ = pixels.shape
        halves = (2 * tints, (height + 1) // 2, (width + 1) // 2)
        planes = Planes(np.empty((height, width), np.float32), np.empty(halves, np.float32))
        _project(*self.flattened(pixels), self.weights, self.start, *planes)
        return planes

    def flattened(self, pixels: np.ndarray) -> tuple[np.ndarray, bool]:
        """The values that the weights apply to, and whether they come a channel at a time."""
        if pixels.dtype.kind == "f":
            pixels = self._unit(pixels)
        is_planar = abs(pixels.strides[2]) > abs(pixels.strides[1])  # as in a store; reordering would cost most
        ordered = pixels.transpose(2, 0, 1) if is_planar else pixels
        flat = np.ascontiguousarray(ordered, pixels.dtype.newbyteorder("=")).reshape(-1)
        flat.flags.writeable = False  # of this view only; one signature then serves read-only arrays too
        return flat, is_planar

    def _unit(self, pixels: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            if self.offsets.any() or (self.spans != 1).any():
                pixels = (pixels - self.offsets) / self.spans
            pixels = pixels.astype(np.float32, copy=False)
        is_tame = pixels.min() >= -_FAR and pixels.max() <= _FAR  # false for NaN
        return pixels if is_tame else np.nan_to_num(pixels.clip(-_FAR, _FAR))


def _white(dtype: np.dtype) -> float:
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


def _ranges(channels: int, low: float, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Black and the way to white for each channel; alpha always runs from 0 to 1."""
    is_alpha = np.arange(channels) == (channels - 1 if channels % 2 == 0 else -1)
    return np.where(is_alpha, 0.0, low), np.where(is_alpha, 1.0, span)


@kernel
def _project(
    flat: np.ndarray, is_planar: bool, weights: np.ndarray, start: np.ndarray, main: np.ndarray, tints: np.ndarray
) -> None:
    (height, width), channels = main.shape, weights.shape[1]
    lines = np.empty((channels, width), np.float32)
    for y in range(height):
        if channels == 3 and not is_planar:  # a constant stride gets vector instructions
            row = flat[y * width * 3 :]
            for x in range(width):
                lines[0, x], lines[1, x], lines[2, x] = row[3 * x], row[3 * x + 1], row[3 * x + 2]
        else:
            for channel in range(channels):
                if is_planar or channels == 1:
                    row = flat[(channel * height + y) * width :]
                    for x in range(width):
                        lines[channel, x] = row[x]
                else:
                    row = flat[y * width * channels + channel :]
                    for x in range(width):
                        lines[channel, x] = row[x * channels]
        _mix(lines, weights[0], start[0], 1, main[y])
        for k in range(len(tints) if y % 2 == 0 else 0):
            _mix(lines, weights[k + 1], start[k + 1], 2, tints[k, y // 2])


@inlined
def _mix(lines: np.ndarray, weights: np.ndarray, start: float, step: int, out: np.ndarray) -> None:
    for x in range(len(out)):
        out[x] = start
    for channel in range(len(weights)):
        line, weight = lines[channel], weights[channel]
        for x in range(len(out)):
            out[x] += weight * line[step * x]
