"""The projections that impose correlations between bands, by mixing the bands with each other and their parents.

Most take a stack of planes whose first ones it changes in place and leaves with mean 0; any others are the parents.
"""

import numpy as np

from texloom.algorithms.filters.steerable.linear import combine, mean_products, moments, power, product, solve
from texloom.algorithms.filters.steerable.pyramid import Level

_RIDGE = 1e-6
_NO_VARIANCE = 1e-20


def transport(found: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The linear map from one covariance to another that moves the variables least."""
    floor = _RIDGE * max(np.trace(found), np.trace(target), 0) / len(found) + _NO_VARIANCE
    root, inverse_root = power(found, 0.5, -0.5, floor=floor)
    (middle,) = power(product(root, target, root), 0.5)
    return product(inverse_root, middle, inverse_root)


def impose_covariance(
    planes: np.ndarray, cousins: np.ndarray, parents: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Meet the covariance among the first planes, and that with the others.

    Returns what it found: the first planes' means, and their covariance with all the planes.
    """
    count = len(cousins)
    means, covariance = moments(planes)
    own, crossed = covariance[:count, :count], covariance[:count, count:]
    if parents is None:
        matrix = transport(own, cousins)
    else:
        found, wanted = _regressions(covariance, parents)
        (room,) = power(cousins - product(wanted, parents.T), 1)
        unexplained = transport(own - product(found, crossed.T), room)
        matrix = np.hstack([unexplained, wanted - product(unexplained, found)])
    combine(planes, matrix, -(matrix * means).sum(axis=1))
    return means[:count], covariance[:count]


def impose_covariance_on_spectra(spectra: np.ndarray, level: Level, target: np.ndarray) -> np.ndarray:
    """Meet the covariance of planes of mean 0 that are given as spectra. Returns the one found."""
    parts = spectra.view(np.float32)
    weights = np.tile(np.repeat(level.mirrored, 2).astype(np.float32), parts.shape[1])
    found = mean_products(parts, weights)[1] * weights.size
    combine(parts, transport(found, target))
    return found


def impose_parents(planes: np.ndarray, parents: np.ndarray, push: float = 0.0) -> np.ndarray:
    """Meet each first plane's covariance with the others, keeping its variance. Returns the covariance found.

    With `push`, it goes past the target by that share of the way there.
    """
    count = len(parents)
    means, covariance = moments(planes)
    variances, crossed = np.diag(covariance)[:count], covariance[:count, count:]
    parents = parents + push * (parents - crossed)
    found, wanted = _regressions(covariance, parents)
    unexplained, room = variances - (found * crossed).sum(axis=1), variances - (wanted * parents).sum(axis=1)
    possible = (room > 0) & (unexplained > _RIDGE * variances + _NO_VARIANCE)
    gains = np.sqrt(np.divide(room, unexplained, out=np.ones(count), where=possible))
    matrix = np.hstack([np.diag(gains), (wanted - gains[:, None] * found) * possible[:, None]])
    combine(planes, matrix, -(matrix * means).sum(axis=1))
    return covariance[:count]


def _regressions(covariance: np.ndarray, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first planes' coefficients on the parents: as they are, and as the target has them."""
    count = len(parents)
    both = solve(covariance[count:, count:], np.concatenate([covariance[:count, count:], parents]), _RIDGE)
    return both[:count], both[count:]
