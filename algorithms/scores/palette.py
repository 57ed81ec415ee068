"""Images of any depth and channel count as three planes, along the exemplar's own colour axes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texloom.algorithms.jit import kernel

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

    @classmethod
    def of(cls, exemplar: np.ndarray, usable: np.ndarray) -> "Palette":
        channels, (rows, columns) = exemplar.shape[2], usable.shape
        stride = max(1, np.count_nonzero(usable) // _SAMPLES) | 1
        y, x = np.divmod(np.flatnonzero(usable)[::stride], columns)
        near_y, near_x = (y + 3) % rows, (x + 2) % columns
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
        return cls(float(low), float(span), axes.round(3), mean.round(5))

    def planes(self, pixels: np.ndarray) -> Planes:
        return Planes(self.main(pixels), self._along(slice(1, 3), pixels[::2, ::2]))

    def main(self, pixels: np.ndarray) -> np.ndarray:
        return self._along(slice(0, 1), pixels)[0]

    def _along(self, which: slice, pixels: np.ndarray) -> np.ndarray:
        channels, axes = pixels.shape[2], self.axes[which]
        weights = axes @ _TO_RGBA[channels]
        start = axes[:, 3] * (channels % 2) - axes @ self.mean  # an image without alpha is opaque
        offsets, spans = _ranges(channels, self.low, self.span)
        if pixels.dtype.kind == "f" or not pixels.dtype.isnative:
            with np.errstate(over="ignore"):
                scaled = (pixels / np.float64(_white(pixels.dtype)) - offsets) / spans
            pixels = np.nan_to_num(scaled.clip(-_FAR, _FAR).astype(np.float32), copy=False)
        else:
            weights, start = weights / spans / _white(pixels.dtype), start - weights @ (offsets / spans)
        return _project(pixels, weights.astype(np.float32), start.astype(np.float32))


def _white(dtype: np.dtype) -> float:
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


def _ranges(channels: int, low: float, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Black and the way to white for each channel; alpha always runs from 0 to 1."""
    is_alpha = np.arange(channels) == (channels - 1 if channels % 2 == 0 else -1)
    return np.where(is_alpha, 0.0, low), np.where(is_alpha, 1.0, span)


@kernel
def _project(pixels: np.ndarray, weights: np.ndarray, start: np.ndarray) -> np.ndarray:
    height, width, channels = pixels.shape
    out = np.empty((len(start), height, width), np.float32)
    for k in range(len(start)):
        for y in range(height):
            row, first = out[k, y], start[k]
            if channels == 3:
                red, green, blue = weights[k, 0], weights[k, 1], weights[k, 2]
                for x in range(width):
                    row[x] = first + red * pixels[y, x, 0] + green * pixels[y, x, 1] + blue * pixels[y, x, 2]
                continue
            for x in range(width):
                row[x] = first
            for channel in range(channels):
                weight = weights[k, channel]
                for x in range(width):
                    row[x] += weight * pixels[y, x, channel]
    return out
