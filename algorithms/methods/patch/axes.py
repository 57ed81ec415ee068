"""Principal axes that come out the same on every CPU.

BLAS orders its sums by the CPU, so it only ever gets whole numbers small enough for every sum to be exact.
"""

import numpy as np


def covariance(samples: np.ndarray) -> np.ndarray:
    """Of (n, d) whole numbers below 2**16."""
    centred = samples - np.rint(samples.mean(0, dtype=np.float64))
    return centred.T @ centred / len(samples)


def principal_axes(spread: np.ndarray, count: int, rounds: int = 6) -> np.ndarray:
    """Orthonormal rows that span about the `count` strongest directions of a covariance; zero beyond its rank."""
    spread = np.rint(spread * (2**24 / max(spread.max(), 1e-9)))
    start = np.arange(1, count * len(spread) + 1, dtype=np.int64).reshape(count, -1)
    axes = start**2 * 7919 % 1009 / 1009 - 0.5
    for _ in range(rounds):
        axes = np.rint(axes * 2**16) @ spread
        for k, axis in enumerate(axes):
            length = np.sqrt((axis * axis).sum())
            axis *= 1 / length if length > 2**20 else 0
            axes[k + 1 :] -= (axes[k + 1 :] * axis).sum(1, keepdims=True) * axis
    return axes
