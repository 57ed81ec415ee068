"""The horizon of a plane, from how its texture shrinks and flattens towards it (Malik and Rosenholtz 1997)."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from texloom.algorithms.filters.perspective.spectra import local_spectra

_ANGLES, _STEPS = 48, 40
_STEEP = 1.5  # a slope that needs more evidence
_HIGHEST = 0.36  # cycles a pixel


class Horizon(NamedTuple):
    slope: np.ndarray  # nearness is 1 + slope . (x, y), from the picture's middle and in long sides
    gain: float  # the share of the differences between the windows' spectra that it explains
    least: float  # the same in the half of the picture where it explains least

    @property
    def is_clear(self) -> bool:
        return self.gain > 0.12 and self.least > (0 if np.hypot(*self.slope) < _STEEP else self.gain / 4)


class Windows:
    """Judges a horizon by how alike the windows' spectra are once each is carried onto the plane."""

    def __init__(self, plane: np.ndarray, usable: np.ndarray) -> None:
        side = int(np.clip(np.sqrt(plane.size) / 4, 32, min(plane.shape) * 0.4))
        self._frequencies = np.geomspace(2 / side, _HIGHEST, _STEPS)
        self._x, self._y, power = local_spectra(plane, usable, side, self._frequencies, _ANGLES)
        power = power * self._frequencies[:, None] ** 2
        self._logs = np.log(ndimage.gaussian_filter(power, (0, 1.5, 1.5), mode=("nearest", "nearest", "wrap")))
        radii, turn = np.meshgrid(np.geomspace(4 / side, _HIGHEST * 0.7, 10), np.arange(16) * np.pi / 16)
        self._waves = (radii * np.cos(turn)).ravel(), (radii * np.sin(turn)).ravel()

    def horizon(self, through: np.ndarray | None = None) -> Horizon:
        """The best of all, or of those that pass through a vanishing point."""
        if len(self._x) < 12:
            return Horizon(np.zeros(2) if through is None else -through[2] * through[:2], 0.0, 0.0)
        if through is None:
            origin, axes = np.zeros(2), np.eye(2)
            starts = np.array(
                [
                    [0, 0],
                    *(r * np.array([np.cos(a), np.sin(a)]) for r in (0.5, 1.2, 3) for a in np.arange(8) * np.pi / 4),
                ]
            )
        else:
            origin, axes = -through[2] * through[:2], np.array([[-through[1], through[0]]])
            starts = np.sinh(np.linspace(-2.5, 2.5, 15))[:, None] * 0.5

        def cost(step: np.ndarray) -> float:
            return self.spread(origin + step @ axes)

        start = min(starts, key=cost)
        simplex = start + np.vstack([np.zeros(len(axes)), 0.2 * np.eye(len(axes))])
        found = optimize.minimize(
            cost, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 0.01, "fatol": 1}
        )
        slope, x, y = origin + found.x @ axes, self._x, self._y
        halves = [side * at >= np.median(side * at) for at in (x, y) for side in (1, -1)]
        whole, *parts = (1 - self.spread(slope, part) / self.spread(origin, part) for part in [slice(None), *halves])
        return Horizon(slope, whole, min(parts))

    def spread(self, slope: np.ndarray, part: np.ndarray | slice = slice(None)) -> float:
        x, y, (u, v) = self._x[part, None], self._y[part, None], self._waves
        nearness = 1 + slope[0] * x + slope[1] * y
        if nearness.min() < 0.15:
            return 1e9
        along = (x * u + y * v) / nearness
        across, down = (u - slope[0] * along) / nearness, (v - slope[1] * along) / nearness
        low, high = np.log(self._frequencies[[0, -1]])
        step = (np.log(np.hypot(across, down)) - low) / (high - low) * (_STEPS - 1)
        weights = np.clip(np.minimum(step, _STEPS - 1 - step) / 2, 1e-6, 1)
        at = np.broadcast_arrays(
            np.arange(len(self._x))[part, None], step.clip(0, _STEPS - 1), np.arctan2(down, across) * (_ANGLES / np.pi)
        )
        rest = ndimage.map_coordinates(self._logs, at, order=1, mode="grid-wrap")
        for axis in (1, 0, 1, 0):  # what is left beyond each window's contrast and the surface's own spectrum
            rest -= (rest * weights).sum(axis, keepdims=True) / weights.sum(axis, keepdims=True)
        return float((weights * rest**2).sum() / weights.sum()) + 1e-12
