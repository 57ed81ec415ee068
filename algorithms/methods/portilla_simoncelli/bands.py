"""One scale's complex bands and their parents, as the stacks of real planes that the statistics are taken from."""

import math
from collections.abc import Iterable

import numpy as np

from texloom.algorithms.core.jit import fast_kernel
from texloom.algorithms.filters.steerable.pyramid import Level, Pyramid, to_planes

SHIFTS = ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
_TINY = np.float32(1e-18)


class Bands:
    """Room for the bands of one scale at a time, ordered by component and then by orientation.

    After loading, `magnitudes` holds those of the bands and then those of the parents. `real_parts` then uses them up.
    The room has four planes for each band: the two magnitudes, the cosine of its phase and the tangent of its parent's.
    """

    magnitudes: np.ndarray

    def __init__(self, components: int, pyramid: Pyramid) -> None:
        self.count = components * pyramid.image.orientations
        self._levels = pyramid.levels
        self._room = np.empty(4 * self.count * math.prod(pyramid.levels[0].shape), np.float32)
        self._residual: np.ndarray | None = None

    def load_coarsest(self, bodies: np.ndarray, residual: np.ndarray) -> None:
        self._load(self._levels[-2], bodies)
        self.magnitudes, self._residual = self._planes[: self.count], residual

    def load(self, scale: int, bodies: np.ndarray, parents: Iterable[np.ndarray]) -> None:
        """`parents` gives, for each component, the spectra of the next scale's real bands, which are used up."""
        level, above = self._levels[scale], self._levels[scale + 1]
        parts = self._load(level, bodies)
        self.magnitudes, self._residual = self._planes[: 2 * self.count], None
        for i, spectra in enumerate(parents):
            real, imaginary = above.quadrature(spectra, level.shape)
            _magnitude_and_tangent(real.ravel(), imaginary.ravel(), parts[1, i], parts[3, i])
            del real, imaginary  # before the next pair is made

    def real_parts(self) -> np.ndarray:
        """Those of the bands, at their present magnitudes, and after them the parents with their phases doubled.

        The parents' real parts come first, negated as the authors have them, and then their imaginary parts. The
        coarsest scale has no parents: the low-pass residual stands in for them, moved by each of `SHIFTS`.
        """
        planes, count = self._planes, self.count
        parts = planes.reshape(4, -1)
        parts[0] *= parts[2]
        if self._residual is None:
            _double_phase(parts[1], parts[3], parts[2])
            return planes[: 3 * count]
        upsampled = to_planes(self._residual.copy(), planes.shape[1:])
        planes = planes[: count + len(SHIFTS) * len(upsampled)]
        np.concatenate([np.roll(upsampled, shift, axis=(1, 2)) for shift in SHIFTS], out=planes[count:])
        return planes

    def _load(self, level: Level, bodies: np.ndarray) -> np.ndarray:
        self._planes = self._room[: 4 * self.count * math.prod(level.shape)].reshape(-1, *level.shape)
        parts = self._planes.reshape(4, len(bodies), -1)
        for i, body in enumerate(bodies):
            real, imaginary = level.quadrature(body * level.filters)
            _magnitude_and_cosine(real.ravel(), imaginary.ravel(), parts[0, i], parts[2, i])
            del real, imaginary
        return parts


@fast_kernel
def _magnitude_and_cosine(real: np.ndarray, imaginary: np.ndarray, magnitude: np.ndarray, cosine: np.ndarray) -> None:
    for i in range(len(real)):
        length = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])
        magnitude[i], cosine[i] = length, real[i] / (length + _TINY)


@fast_kernel
def _magnitude_and_tangent(real: np.ndarray, imaginary: np.ndarray, magnitude: np.ndarray, tangent: np.ndarray) -> None:
    for i in range(len(real)):
        x, y = real[i], imaginary[i]
        length = np.sqrt(x * x + y * y)
        magnitude[i], tangent[i] = length, (y if x > 0 else -y) / (abs(x) + np.float32(1e-8) * length + _TINY)


@fast_kernel
def _double_phase(magnitude: np.ndarray, tangent: np.ndarray, imaginary: np.ndarray) -> None:
    """The negated real part replaces the magnitude."""
    for i in range(len(tangent)):
        square = tangent[i] * tangent[i]
        scale = magnitude[i] / (square + np.float32(1))
        magnitude[i], imaginary[i] = scale * (square - np.float32(1)), (scale + scale) * tangent[i]
