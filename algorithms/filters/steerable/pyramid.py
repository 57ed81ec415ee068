"""The complex steerable pyramid of Portilla and Simoncelli (IJCV 40(1), 2000), for images of any size.

Every image is held as half a spectrum of Fourier coefficients, so subsampling is a cut and amplitudes are the same at
every scale. (The authors' grow by 4 a scale.) Filters are functions of the frequency in the image, not on a level's
own grid, so a level may use any grid that is fine enough and no side has to be even.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

Shape = tuple[int, ...]

COARSEST_SIDE = 8  # a smaller low-pass image has too few pixels for statistics


def smallest_side(scales: int) -> int:
    return COARSEST_SIDE << scales


def scales_that_fit(shape: Shape) -> int:
    return max((min(shape[:2]) // COARSEST_SIDE).bit_length() - 1, 0)


def to_spectrum(planes: np.ndarray) -> np.ndarray:
    return fft.rfft2(planes, norm="forward")


def to_planes(spectrum: np.ndarray, shape: Shape) -> np.ndarray:
    """The inverse of `to_spectrum`, which may destroy `spectrum`. On a finer grid, it upsamples."""
    if spectrum.shape[-2] != shape[0]:
        spectrum = resized(spectrum, shape[0], spectrum.shape[-1])
    # Two steps, since irfft2 copies its input and would also transform the columns that upsampling leaves empty.
    columns = fft.ifft(spectrum, axis=-2, norm="forward", overwrite_x=True)
    return fft.irfft(columns, shape[1], norm="forward")


def resized(spectrum: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """A copy, cut or padded with zeros. It lacks the smaller grid's Nyquist row."""
    out = np.zeros((*spectrum.shape[:-2], rows, columns), spectrum.dtype)
    reach, width = (min(rows, spectrum.shape[-2]) - 1) // 2, min(columns, spectrum.shape[-1])
    out[..., : reach + 1, :width] = spectrum[..., : reach + 1, :width]
    if reach:
        out[..., -reach:, :width] = spectrum[..., -reach:, :width]
    return out


def high_pass(radius: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.log2(np.clip(2 * radius, 1, 2)))


def low_pass(radius: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * (1 - np.log2(np.clip(2 * radius, 1, 2))))


@dataclass(frozen=True)
class Level:
    """One scale's grid and filters. A *body* is the spectrum of all that lies at this scale and the coarser ones."""

    shape: Shape
    extent: tuple[float, float]  # the image's size in steps of this scale, which `shape` rounds up
    orientations: int
    dtype: Any

    @cached_property
    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """Down the rows and across the columns of a spectrum; 1 is this scale's Nyquist frequency."""
        down = np.rint(fft.fftfreq(self.shape[0]) * self.shape[0])
        return 2 * down / self.extent[0], 2 * np.arange(self.shape[1] // 2 + 1) / self.extent[1]

    @property
    def radius(self) -> np.ndarray:
        down, across = self.frequencies
        return np.sqrt(down[:, None] ** 2 + across**2)

    @cached_property
    def mirrored(self) -> np.ndarray:
        """How many columns of the whole spectrum each column of the half stands for."""
        counts = np.full(self.shape[1] // 2 + 1, 2.0)
        counts[-1], counts[0] = 1 + self.shape[1] % 2, 1
        return counts

    @cached_property
    def low(self) -> np.ndarray:
        return low_pass(self.radius).astype(self.dtype)

    @cached_property
    def high(self) -> np.ndarray:
        return high_pass(self.radius).astype(self.dtype)

    @cached_property
    def filters(self) -> np.ndarray:
        """From a body to the spectra of the bands' real parts."""
        order = self.orientations - 1
        gain = math.sqrt(4**order / (self.orientations * math.comb(2 * order, order)))
        radial = (gain * high_pass(2 * self.radius)).astype(self.dtype)
        return radial * math.prod([self._cosines()] * order) * (-1j) ** order

    @cached_property
    def hilbert(self) -> np.ndarray:
        """From the spectra of the bands' real parts to those of their imaginary parts."""
        cosines = self._cosines()
        side = np.sign(cosines) * (np.abs(cosines) > 1e-9)
        if self.shape[0] % 2 == 0:
            side[:, self.shape[0] // 2] = 0
        if self.shape[1] % 2 == 0:
            side[:, :, -1] = 0
        return side * -1j

    def fitted(self, spectrum: np.ndarray) -> np.ndarray:
        return resized(spectrum, self.shape[0], self.shape[1] // 2 + 1)

    def quadrature(self, bands: np.ndarray, shape: Shape | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The real and imaginary parts of one plane's bands, on this grid or a finer one. May destroy `bands`."""
        imaginary = to_planes(bands * self.hilbert, shape or self.shape)
        return to_planes(bands, shape or self.shape), imaginary

    def merged(self, bands: np.ndarray) -> np.ndarray:
        """What the spectra of one plane's real bands add to the low-pass image of this scale."""
        total = self.filters[0] * bands[0]
        for k in range(1, self.orientations):
            total += self.filters[k] * bands[k]
        total *= self.low
        return total if self.orientations % 2 else -total  # the filters' conjugates

    def _cosines(self) -> np.ndarray:
        down, across = self.frequencies
        radius = np.maximum(self.radius, 1e-30)
        cosines = np.empty((self.orientations, *radius.shape), self.dtype)
        for k in range(self.orientations):
            angle = np.pi * k / self.orientations
            cosines[k] = (down[:, None] * math.sin(angle) + across * math.cos(angle)) / radius
        return cosines


class Pyramid:
    """`levels[:scales]` hold oriented bands, finest first, and `levels[scales]` the low-pass residual.

    `quick` rounds each level's grid up to a size that suits the FFT.
    """

    def __init__(
        self, shape: Shape, scales: int, orientations: int, *, quick: bool = False, dtype: Any = np.float32
    ) -> None:
        self.shape, self.scales = shape, scales
        self.image = Level(shape, (shape[0], shape[1]), orientations, dtype)
        self.levels = []
        for scale in range(scales + 1):
            extent = shape[0] / 2**scale, shape[1] / 2**scale
            grid = tuple(fft.next_fast_len(math.ceil(side), real=True) if quick else math.ceil(side) for side in extent)
            self.levels.append(Level(grid, extent, orientations, dtype))

    def split(self, planes: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The spectrum of the high-pass residual, and each level's body."""
        spectrum = to_spectrum(planes)
        bodies = [spectrum]
        for level in self.levels:
            bodies.append(level.fitted(bodies[-1]))
            bodies[-1] *= level.low
        spectrum *= self.image.high
        return spectrum, bodies[1:]

    def replace_lowpass(self, bodies: list[np.ndarray], scale: int, low: np.ndarray) -> None:
        """Change the bodies to those of the image in which `low` is the spectrum of one scale's low-pass image."""
        change = low - bodies[scale] * self.levels[scale].low
        for i, level in enumerate(self.levels):
            if i < scale:
                bodies[i] += level.fitted(change)
            else:
                change = level.fitted(change) * level.low
                bodies[i] += change

    def joined(self, high: np.ndarray, low: np.ndarray) -> np.ndarray:
        """The planes with these spectra of the high-pass residual and of the finest low-pass image."""
        spectrum = self.image.fitted(low)
        spectrum += high * self.image.high
        return to_planes(spectrum, self.shape)

    def decompose(self, plane: np.ndarray) -> list[np.ndarray]:
        """One plane's real subbands: the high-pass residual, a stack for each scale, and the low-pass residual."""
        high, bodies = self.split(plane[None])
        bands = [body * level.filters for level, body in zip(self.levels[:-1], bodies, strict=False)]
        spectra = zip([high, *bands, bodies[-1]], [self.image, *self.levels], strict=True)
        return [to_planes(spectrum, level.shape) for spectrum, level in spectra]

    def reconstruct(self, subbands: Sequence[np.ndarray]) -> np.ndarray:
        """The exact inverse of `decompose`."""
        low = to_spectrum(subbands[-1]) * self.levels[-1].low
        for level, bands in zip(self.levels[-2::-1], subbands[-2:0:-1], strict=True):
            low = level.fitted(low) + level.merged(to_spectrum(bands))
        return self.joined(to_spectrum(subbands[0]), low)[0]
