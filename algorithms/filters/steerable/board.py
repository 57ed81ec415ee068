"""The torus on which a canvas is synthesized.

The pyramid is periodic, so a wrapped axis of the canvas is an axis of the board as it is. An open axis gets slack,
which is synthesized and thrown away, so that its two ends have nothing to do with each other.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Constraints
from texloom.algorithms.core.randomness import mix, uniform
from texloom.algorithms.filters.steerable.palette import Palette
from texloom.algorithms.filters.steerable.pyramid import scales_that_fit, smallest_side, to_planes, to_spectrum
from texloom.algorithms.filters.steerable.spreading import Spreader

_SHORTEST_RING = 32  # a shorter wrapped axis holds too few scales: it is made open, and closed by a cross-fade
# Where known pixels differ from the exemplar's statistics, free ones make up for it. Slack spreads that thin.
_AREA_FOR_EACH_KNOWN = 5
_SIDES_AROUND_HOLES = 192, 640
_REACH = 12  # how far, in pixels, the tone of known pixels carries into free ones


@dataclass(frozen=True)
class _Span:
    """The part of one axis of the canvas that lies at the start of the board."""

    start: int
    length: int
    side: int  # of the board
    fades: bool

    @classmethod
    def of(cls, needed: np.ndarray, wrap: bool, slack: int, least_side: int) -> "_Span":
        first, last = np.flatnonzero(needed)[[0, -1]].tolist()
        closed = wrap and bool(needed[0] or needed[-1])
        start, length = (0, len(needed)) if closed else (first, last + 1 - first)
        if closed and length >= _SHORTEST_RING:
            return cls(start, length, length, fades=False)
        side = max(length + slack, least_side, 2 * _SHORTEST_RING)
        return cls(start, length, fft.next_fast_len(side, real=True), fades=closed)


class Board:
    """Where one canvas lies on the torus, and which of its pixels are held."""

    def __init__(self, canvas: Canvas, scales: int, palette: Palette, constraints: Constraints | None) -> None:
        self._palette, self._given = palette, constraints or Constraints()
        known, slack = self._given.known, max(2 << scales, 32)
        self.holds = known is not None and bool(known.any()) and not known.all()
        needed, least_side = np.ones(canvas.region.shape, bool), smallest_side(scales)
        if known is not None and self.holds:
            # Known pixels far from any free one say nothing about it, and would only dilute its statistics.
            edges = ["wrap" if wrap else "constant" for wrap in (canvas.wrap_y, canvas.wrap_x)]
            needed = ndimage.maximum_filter(~known, 2 * slack + 1, mode=edges)
            if self._given.hinted is None or not self._given.hinted.any():  # finished cells have those statistics
                roomy = math.isqrt(_AREA_FOR_EACH_KNOWN * np.count_nonzero(known & needed))
                least_side = max(least_side, int(np.clip(roomy, *_SIDES_AROUND_HOLES)))
        self._spans = (
            _Span.of(needed.max(axis=1), canvas.wrap_y, slack, least_side),
            _Span.of(needed.max(axis=0), canvas.wrap_x, slack, least_side),
        )
        self._window = tuple(slice(span.start, span.start + span.length) for span in self._spans)
        self.shape = tuple(span.side for span in self._spans)
        self.scales = min(scales, scales_that_fit(self.shape))
        if self.holds:
            self._prepare_holding(needed)

    def noise(self, planes: int, seed: int) -> np.ndarray:
        """White Gaussian noise."""
        noise = np.empty((planes, *self.shape), np.float32)
        _fill_with_noise(noise.reshape(-1), seed)
        return noise

    def start(self) -> np.ndarray | None:
        """The start image as channels, mirrored into the slack."""
        if self._given.start is None:
            return None
        channels = self._palette.channels(self._given.start[self._window])
        gaps = [span.side - span.length for span in self._spans]
        padded = np.pad(channels, [(0, 0), *((gap // 2, gap - gap // 2) for gap in gaps)], "symmetric")
        return np.roll(padded, [-(gap // 2) for gap in gaps], axis=(1, 2))

    def aligned(self, channels: np.ndarray) -> np.ndarray:
        """Free channels, rolled round the torus to where they best continue the held pixels."""
        if not self.holds:
            return channels
        free = np.zeros(self.shape, np.float32)
        free[: self._spans[0].length, : self._spans[1].length] = 1
        free[self._with_hints.mask] = 0
        rim = ndimage.uniform_filter(free, 2 * _REACH + 1, mode="wrap") * self._with_hints.mask
        products = (to_spectrum(channels) * to_spectrum(self._held * rim).conj()).sum(axis=0)
        squares = to_spectrum((channels**2).sum(axis=0)) * to_spectrum(rim).conj()
        # Contrast counts for less than in a squared distance, which would favour the blandest part of the texture.
        down, across = np.unravel_index(np.argmax(to_planes(2 * products - 0.5 * squares, self.shape)), self.shape)
        return np.roll(channels, (-down, -across), axis=(1, 2))

    def hold(self, channels: np.ndarray, *, hints: bool = False) -> None:
        """Put the known pixels back, and the hinted ones if asked; their surroundings follow, so no edge is left."""
        if self.holds:
            channels += (self._with_hints if hints else self._known).spread(self._held - channels)

    def pixels(self, channels: np.ndarray, limits: np.ndarray | None = None) -> np.ndarray:
        """The canvas. `limits` holds each channel's least and greatest value."""
        for axis, span in enumerate(self._spans, start=1):
            if span.fades:
                channels = _faded(channels.swapaxes(1, axis), span.length).swapaxes(1, axis)
                self.hold(channels)
        channels = channels[:, : self._spans[0].length, : self._spans[1].length]
        if limits is not None:
            channels = np.clip(channels, limits[:, :1, None], limits[:, 1:, None])
        given = self._given
        if given.pixels is None or given.known is None:
            return self._palette.pixels(channels)
        pixels = np.empty(given.pixels.shape, np.float32)
        pixels[self._window] = self._palette.pixels(channels)
        pixels[given.known] = given.pixels[given.known]
        return pixels

    def _prepare_holding(self, needed: np.ndarray) -> None:
        given = self._given
        assert given.pixels is not None and given.known is not None
        known = given.known & needed
        either = known if given.hinted is None else known | given.hinted
        pixels = np.where(either[self._window][..., None], given.pixels[self._window], 0)
        gaps = [(0, span.side - span.length) for span in self._spans]
        self._held = np.pad(self._palette.channels(pixels), [(0, 0), *gaps])
        self._known = self._with_hints = Spreader(np.pad(known[self._window], gaps), _REACH)
        if (either != known).any():
            self._with_hints = Spreader(np.pad(either[self._window], gaps), _REACH)


def _faded(channels: np.ndarray, length: int) -> np.ndarray:
    """Fade the first rows in from those that follow row `length`, at constant contrast."""
    rows = length // 2
    if rows:
        first, following = channels[:, :rows], channels[:, length : length + rows]
        angle = (np.arange(rows, dtype=np.float32)[:, None] + 0.5) * np.float32(np.pi / 2 / rows)
        likeness = 2 * np.mean(first * following) / (np.mean(first**2 + following**2) + 1e-20)
        first[...] = first * np.sin(angle) + following * np.cos(angle)
        first /= np.sqrt(1 + max(likeness, 0) * np.sin(2 * angle))
    return channels


@kernel
def _fill_with_noise(values: np.ndarray, seed: int) -> None:
    for i in range(0, len(values), 2):
        radius = np.sqrt(-2 * np.log(1 - uniform(mix(seed, i))))
        angle = 2 * np.pi * uniform(mix(seed, i + 1))
        values[i] = radius * np.cos(angle)
        if i + 1 < len(values):
            values[i + 1] = radius * np.sin(angle)
