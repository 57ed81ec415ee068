"""Families of lines that are parallel on the surface, each with the point where they meet in the picture.

A line or a row of a lattice is a ray in the spectrum of a window. Each window votes for the directions of its rays, so
short joints count as well as long courses.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from texloom.algorithms.filters.perspective.spectra import local_spectra

_ANGLES = 180
_FAMILIES = 4
_APART = 10  # degrees around a family's direction that no other may use
_CONVERGENCES = np.sinh(np.linspace(-3, 3, 91)) * 0.6  # the inverse of the distance to the point, in long sides


class Family(NamedTuple):
    point: np.ndarray  # (cos, sin, convergence): homogeneous, and so the lines' direction in the picture's middle
    strength: float  # the windows' mean vote, less where they are few
    gain: float  # the share of it that parallel lines would not get


def find_families(plane: np.ndarray, usable: np.ndarray) -> list[Family]:
    """The strongest first."""
    side = int(np.clip(np.sqrt(plane.size) / 6, 32, min(plane.shape)))
    x, y, power = local_spectra(
        plane, usable, side, np.linspace((3.5 / side) ** 0.5, 0.3**0.5, side // 3) ** 2, _ANGLES
    )
    if len(x) < 6:
        return []
    rays = np.log((power / power.mean(2, keepdims=True)).mean(1))
    rays = np.roll(rays, _ANGLES // 2, 1)  # lines run across their waves
    votes = rays - ndimage.gaussian_filter1d(rays, 8, axis=1, mode="wrap")
    windows, height = np.arange(len(x)), np.array(plane.shape) / max(plane.shape) / 2

    def directions(angle: np.ndarray, convergence: np.ndarray) -> np.ndarray:
        return np.arctan2(np.sin(angle) - convergence * y, np.cos(angle) - convergence * x) * (_ANGLES / np.pi)

    def support(angle: float, convergence: float) -> float:
        at = directions(np.asarray(angle), np.asarray(convergence))
        low = np.floor(at).astype(int)
        t = at - low  # a cubic B-spline, since a linear one would draw every family to a whole degree
        weights = (1 - t) ** 3, (3 * t - 6) * t * t + 4, ((3 - 3 * t) * t + 3) * t + 1, t**3
        return float(np.mean([w * votes[windows, (low + k - 1) % _ANGLES] for k, w in enumerate(weights)])) * 4 / 6

    angles, convergences = np.meshgrid(np.arange(0, np.pi, np.pi / 120), _CONVERGENCES)
    is_outside = (
        np.abs(convergences) * np.minimum(height[1] / np.abs(np.cos(angles)), height[0] / np.abs(np.sin(angles) + 1e-9))
        < 1
    )
    angles, convergences = angles[is_outside], convergences[is_outside]
    cells = np.rint(directions(angles[:, None], convergences[:, None])).astype(np.int32) % _ANGLES + windows * _ANGLES
    families = []
    for _ in range(_FAMILIES):
        best = votes.take(cells).sum(1).argmax()
        start = np.array([angles[best], convergences[best]])
        simplex = start + np.array([[0, 0], [0.015, 0], [0, 0.04]])
        options = {"initial_simplex": simplex, "xatol": 2e-4, "fatol": 1}
        found = optimize.minimize(lambda p: -support(*p), start, method="Nelder-Mead", options=options)
        (angle, convergence), strength = found.x, -float(found.fun)
        parallel = max(support(angle + turn, 0) for turn in np.radians(np.arange(-3, 3.1, 0.25)))
        point = np.array([np.cos(angle), np.sin(angle), convergence])
        families.append(Family(point, strength * min(len(x) / 100, 1) ** 0.5, 1 - parallel / max(strength, 1e-9)))
        off = (np.arange(_ANGLES) - directions(angle, convergence)[:, None] + _ANGLES / 2) % _ANGLES - _ANGLES / 2
        votes = np.where(np.abs(off) < _APART, np.minimum(votes, 0), votes)
    return families
