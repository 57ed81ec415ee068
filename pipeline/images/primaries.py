"""Linear colour from one set of primaries to another."""

from collections.abc import Sequence

import numpy as np

# Bradford's cone responses, in which a change of white is a gain on each.
_CONES = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def to_xyz(chromaticities: Sequence[float]) -> np.ndarray:
    """The matrix from RGB to CIE XYZ, given the x and y of red, green, blue and white."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    columns = np.array([x, y, 1 - x - y])
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3] / y[3])


def conversion(source: Sequence[float], target: Sequence[float]) -> np.ndarray:
    """The matrix between two kinds of RGB, which keeps white white."""
    old, new = _CONES @ to_xyz(source), _CONES @ to_xyz(target)
    return np.linalg.solve(new, (new.sum(axis=1) / old.sum(axis=1))[:, None] * old)
