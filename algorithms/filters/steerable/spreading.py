"""Smooth continuation of values from some pixels into the others, and removal of the seam where an image wraps."""

import numpy as np

from texloom.algorithms.filters.steerable.pyramid import to_planes, to_spectrum


class Spreader:
    """Shepard interpolation from the pixels of `mask`, on a torus. It fades over about `reach` pixels from them."""

    def __init__(self, mask: np.ndarray, reach: float) -> None:
        down, across = (np.minimum(np.arange(side), side - np.arange(side)) for side in mask.shape)
        weights = (1 / (down[:, None] ** 2 + across**2 + 0.25) ** 2).astype(np.float32)
        self.mask = mask
        self._filter = to_spectrum(weights).real * np.float32(mask.size)
        self._scale = 1 / (self._blurred(mask.astype(np.float32)) + np.float32(np.pi / 4 / reach**2))

    def spread(self, planes: np.ndarray) -> np.ndarray:
        """The planes as they are on the mask, and continued elsewhere."""
        continued = self._blurred(np.where(self.mask, planes, np.float32(0)))
        continued *= self._scale
        np.copyto(continued, planes, where=self.mask)
        return continued

    def _blurred(self, planes: np.ndarray) -> np.ndarray:
        return to_planes(to_spectrum(planes) * self._filter, self.mask.shape)


def periodic_part(planes: np.ndarray) -> np.ndarray:
    """The planes less the smoothest image that explains the jumps between their opposite edges (Moisan, 2011)."""
    _, height, width = planes.shape
    jumps = np.zeros_like(planes)
    down, across = planes[:, -1] - planes[:, 0], planes[:, :, -1] - planes[:, :, 0]
    jumps[:, 0] += down
    jumps[:, -1] -= down
    jumps[:, :, 0] += across
    jumps[:, :, -1] -= across
    rows, columns = np.arange(height)[:, None] / height, np.arange(width // 2 + 1) / width
    laplacian = 2 * np.cos(2 * np.pi * rows) + 2 * np.cos(2 * np.pi * columns) - 4
    laplacian[0, 0] = np.inf
    return planes - to_planes(to_spectrum(jumps) * (1 / laplacian).astype(np.float32), (height, width))


def seam_share(planes: np.ndarray) -> float:
    """The share of the planes' finest detail, in squared second differences, that is only the seam where they wrap."""
    seam = total = 0.0
    for view in (planes, planes.swapaxes(1, 2)):
        bends = np.roll(view, 1, axis=1) - 2 * view + np.roll(view, -1, axis=1)
        energy = np.square(bends).sum(axis=(0, 2), dtype=np.float64)
        seam += energy[0] + energy[-1] - 2 * energy[1:-1].mean()
        total += energy.sum()
    return float(seam / total) if total else 0.0
