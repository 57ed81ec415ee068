"""One scale's complex bands and their parents, as the stacks of real planes that the statistics are taken from."""

import math
from collections.abc import Iterable

import numpy as np

from texloom.algorithms.jit import fast_kernel
from texloom.algorithms.steerable.pyramid import Level, Pyramid, to_planes

SHIFTS = ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
_TINY = np.float32(1e-18)


class Bands:
    """Room for the bands of one scale at a time, ordered by component and then by orientation.

    `magnitudes` holds those of the bands and then those of the parents. `phases` holds a plane for each band, at first
    the cosine of its phase, and then the parents with their phases doubled: all the real parts, negated as the authors
    have them, and all the imaginary parts. The coarsest scale has no parents: in `phases` the low-pass residual stands
    in for them, moved by each of `SHIFTS`.
    """

    def __init__(self, components: int, pyramid: Pyramid) -> None:
        self.count = components * pyramid.image.orientations
        self._levels = pyramid.levels
        most_planes = max(5 * self.count, 3 * self.count + len(SHIFTS) * components)
        self._room = np.empty((most_planes, math.prod(pyramid.levels[0].shape)), np.float32)

    def load_coarsest(self, bodies: np.ndarray, residual: np.ndarray) -> None:
        level, count = self._levels[-2], self.count
        planes = self._loaded(level, bodies)
        self.magnitudes, self.phases = planes[:count], planes[2 * count : 3 * count + len(SHIFTS) * len(bodies)]
        upsampled = to_planes(residual.copy(), level.shape)
        self.phases[count:] = np.concatenate([np.roll(upsampled, shift, axis=(1, 2)) for shift in SHIFTS])

    def load(self, scale: int, bodies: np.ndarray, parents: Iterable[np.ndarray]) -> None:
        """`parents` gives, for each component, the spectra of the next scale's real bands, which are used up."""
        level, above, count = self._levels[scale], self._levels[scale + 1], self.count
        planes = self._loaded(level, bodies)
        self.magnitudes, self.phases = planes[: 2 * count], planes[2 * count : 5 * count]
        parts = planes[: 5 * count].reshape(5, len(bodies), -1)
        for i, spectra in enumerate(parents):
            real, imaginary = above.quadrature(spectra, level.shape)
            _doubled(real.reshape(-1), imaginary.reshape(-1), parts[1, i], parts[3, i], parts[4, i])

    def to_real_parts(self) -> None:
        """Turn the cosines in `phases` into the real parts of bands that have the present magnitudes."""
        self.phases[: self.count] *= self.magnitudes[: self.count]

    def _loaded(self, level: Level, bodies: np.ndarray) -> np.ndarray:
        planes = self._room.reshape(-1)[: len(self._room) * math.prod(level.shape)].reshape(-1, *level.shape)
        parts = planes[: 3 * self.count].reshape(3, len(bodies), -1)
        for i, body in enumerate(bodies):
            real, imaginary = level.quadrature(body * level.filters)
            _polar(real.reshape(-1), imaginary.reshape(-1), parts[0, i], parts[2, i])
        return planes


@fast_kernel
def _polar(real: np.ndarray, imaginary: np.ndarray, magnitude: np.ndarray, cosine: np.ndarray) -> None:
    for i in range(len(real)):
        length = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])
        magnitude[i], cosine[i] = length, real[i] / (length + _TINY)


@fast_kernel
def _doubled(
    real: np.ndarray, imaginary: np.ndarray, magnitude: np.ndarray, cosine: np.ndarray, sine: np.ndarray
) -> None:
    for i in range(len(real)):
        x, y = real[i], imaginary[i]
        length = np.sqrt(x * x + y * y)
        inverse = np.float32(1) / (length + _TINY)
        magnitude[i], cosine[i], sine[i] = length, (y * y - x * x) * inverse, (x + x) * y * inverse
