"""Variance, skew and kurtosis: measuring them, and the projections that impose them."""

import numpy as np

from texloom.algorithms.core.jit import fast_kernel, kernel

FLAT_VARIANCE = 1e-12  # beside the image's variance of 1; below it a plane is rounding noise and has no shape


def central_moments(planes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The second, third and fourth moments about zero of each plane, as (planes, 3)."""
    rows = planes.reshape(len(planes), -1)
    if weights is None:
        return np.array([_powers(row, 0.0)[2:5] for row in rows])
    values = rows.astype(np.float64)
    weighted = values * values * weights.reshape(-1)
    return np.stack([(weighted * factor).mean(axis=1) for factor in (1.0, values, values * values)], axis=1)


def skew_and_kurtosis(moments: np.ndarray) -> np.ndarray:
    """From `central_moments`; those of a Gaussian where there is no variance."""
    variance = np.maximum(moments[..., :1], FLAT_VARIANCE)
    return np.where(variance > FLAT_VARIANCE, moments[..., 1:] / variance ** np.array([1.5, 2]), (0.0, 3.0))


def impose_moments(plane: np.ndarray, variance: float, shape: np.ndarray | None = None) -> np.ndarray:
    """Give a plane mean 0 and this variance, then the skew and then the kurtosis in `shape`, in place.

    Returns the moments that it found, as `central_moments`.
    """
    values = plane.reshape(-1)
    if shape is None:
        return impose_moment(values, variance, 2, 1.0)
    found = impose_moment(values, variance, 3, shape[0])
    impose_moment(values, variance, 4, shape[1])
    return found


def impose_moment(values: np.ndarray, variance: float, order: int, target: float) -> np.ndarray:
    """Move along the gradient of one standardised moment until it meets `target`, or comes as near as it can."""
    mean = _mean(values)
    powers = _powers(values, mean)
    if powers[2] <= 1e-8 * FLAT_VARIANCE:
        values.fill(0)
    else:
        deviation = np.sqrt(powers[2])
        cubic = _cubic_towards(powers / deviation ** np.arange(len(powers)), order, float(target))
        _apply_cubic(values, mean, 1 / deviation, cubic * np.sqrt(variance))
    return powers[2:5]


@fast_kernel
def _mean(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@fast_kernel
def _powers(values: np.ndarray, centre: float) -> np.ndarray:
    """The moments of order 0 to 12 about `centre`, which is taken to be the mean."""
    m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = m10 = m11 = m12 = 0.0
    for i in range(len(values)):
        x = values[i] - centre
        x2 = x * x
        x3, x4 = x2 * x, x2 * x2
        x5, x6 = x3 * x2, x3 * x3
        m2, m3, m4, m5, m6 = m2 + x2, m3 + x3, m4 + x4, m5 + x5, m6 + x6
        m7, m8, m9, m10, m11, m12 = m7 + x6 * x, m8 + x6 * x2, m9 + x6 * x3, m10 + x6 * x4, m11 + x6 * x5, m12 + x6 * x6
    powers = np.empty(13)
    for order, total in enumerate((float(len(values)), 0.0, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12)):
        powers[order] = total / len(values)
    return powers


@fast_kernel
def _apply_cubic(values: np.ndarray, centre: float, scale: float, cubic: np.ndarray) -> None:
    a, b, c, d = np.float32(cubic[0]), np.float32(cubic[1]), np.float32(cubic[2]), np.float32(cubic[3])
    for i in range(len(values)):
        x = (values[i] - np.float32(centre)) * np.float32(scale)
        values[i] = a + x * (b + x * (c + x * d))


@kernel
def _moment_after(powers: np.ndarray, order: int, step: float, cubic: np.ndarray) -> float:
    """The standardised moment after a step along its gradient. `cubic` gets that map, scaled to variance 1."""
    cubic[0], cubic[1] = -step * powers[order - 1], 1 - step * powers[order]
    cubic[2], cubic[3] = (step, 0.0) if order == 3 else (0.0, step)
    variance = moment = 0.0
    for i in range(4):
        for j in range(4):
            pair = cubic[i] * cubic[j]
            variance += pair * powers[i + j]
            for k in range(4):
                if order == 3:
                    moment += pair * cubic[k] * powers[i + j + k]
                else:
                    for n in range(4):
                        moment += pair * cubic[k] * cubic[n] * powers[i + j + k + n]
    deviation = np.sqrt(max(variance, 1e-30))
    for i in range(4):
        cubic[i] /= deviation
    return moment / deviation**order


@kernel
def _cubic_towards(powers: np.ndarray, order: int, target: float) -> np.ndarray:
    """The map with the smallest step that meets `target`: walk out until it is passed, then bisect."""
    cubic = np.zeros(4)
    cubic[1] = 1.0
    if order == 2:
        return cubic
    sign = 1.0 if target > powers[order] else -1.0
    near, gap = 0.0, sign * (target - powers[order])
    far = sign * 1e-5 / np.sqrt(powers[2 * order - 2])
    for _ in range(40):
        left = sign * (target - _moment_after(powers, order, far, cubic))
        if left <= 0:
            for _ in range(24):
                middle = (near + far) / 2
                if sign * (target - _moment_after(powers, order, middle, cubic)) > 0:
                    near = middle
                else:
                    far = middle
            break
        if not left < gap:
            break
        near, gap, far = far, left, 1.5 * far
    _moment_after(powers, order, near, cubic)
    return cubic
