"""Linear algebra on stacks of planes. It avoids BLAS and LAPACK, whose rounding can follow their thread count."""

import numpy as np

from texloom.algorithms.core.jit import fast_kernel, kernel

_RUN = 256  # pixels handled at once: a run of every plane stays in the first-level cache
_NO_WEIGHTS = np.empty(0, np.float32)


def flat(planes: np.ndarray) -> np.ndarray:
    """A view of contiguous planes as one row each."""
    return planes.reshape(len(planes), -1)


def product(*matrices: np.ndarray) -> np.ndarray:
    result = matrices[0]
    for matrix in matrices[1:]:
        result = np.einsum("ij,jk->ik", result, matrix)
    return result


def moments(planes: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The planes' means and their covariance matrix. `weights` has one plane's shape and a mean of 1."""
    means, products = mean_products(planes, weights)
    return means, products - means[:, None] * means


def mean_products(planes: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """As `moments`, but with the products taken about zero."""
    return _mean_products(flat(planes), _NO_WEIGHTS if weights is None else weights.reshape(-1))


def combine(planes: np.ndarray, matrix: np.ndarray, offsets: np.ndarray | None = None) -> None:
    """Replace the first planes with `matrix` times all of them, plus `offsets`."""
    offsets = np.zeros(len(matrix)) if offsets is None else offsets
    _combine(flat(planes), np.ascontiguousarray(matrix, np.float32), offsets.astype(np.float32))


def transformed(planes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """New planes, `matrix` times these."""
    room = np.empty((max(matrix.shape), *planes.shape[1:]), np.float32)
    room[: len(planes)] = planes
    combine(room, matrix)
    return room[: len(matrix)]


def eigen(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues, largest first, and eigenvectors as columns."""
    values, vectors = _jacobi(np.ascontiguousarray((symmetric + symmetric.T) / 2))
    order = np.argsort(-values, kind="stable")
    return values[order], vectors[order].T


def power(covariance: np.ndarray, *exponents: float, floor: float = 0.0) -> list[np.ndarray]:
    """Symmetric powers of a matrix whose eigenvalues are first raised to at least `floor`."""
    values, vectors = eigen(covariance)
    return [product(vectors * np.maximum(values, floor) ** exponent, vectors.T) for exponent in exponents]


def solve(covariance: np.ndarray, sides: np.ndarray, ridge: float) -> np.ndarray:
    """The solutions, as rows, for the rows of `sides`. `ridge` times the diagonal is added to the matrix."""
    return eliminate(covariance.copy(), sides.copy(), ridge)


@fast_kernel
def _mean_products(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, size = rows.shape
    padded = (count + 3) // 4 * 4
    sums, products = np.zeros(count), np.zeros((padded, padded))
    run = np.zeros((padded, _RUN), np.float32)
    roots = np.ones(_RUN, np.float32)
    for start in range(0, size, _RUN):
        length = min(_RUN, size - start)
        if weights.size:
            for x in range(length):
                roots[x] = np.sqrt(weights[start + x])
        for i in range(count):
            source, total = rows[i, start:], np.float32(0)
            for x in range(length):
                run[i, x] = source[x] * roots[x]
                total += run[i, x] * roots[x]
            sums[i] += total
        for i in range(count):
            for j in range(0, i + 1, 4):
                a = b = c = d = np.float32(0)
                for x in range(length):
                    a += run[i, x] * run[j, x]
                    b += run[i, x] * run[j + 1, x]
                    c += run[i, x] * run[j + 2, x]
                    d += run[i, x] * run[j + 3, x]
                products[i, j] += a
                products[i, j + 1] += b
                products[i, j + 2] += c
                products[i, j + 3] += d
    means = np.empty((count, count))
    for i in range(count):
        sums[i] /= size
        for j in range(i + 1):
            means[i, j] = means[j, i] = products[i, j] / size
    return sums, means


@fast_kernel
def _combine(rows: np.ndarray, matrix: np.ndarray, offsets: np.ndarray) -> None:
    outputs, inputs = matrix.shape
    run = np.empty((inputs, _RUN), np.float32)
    for start in range(0, rows.shape[1], _RUN):
        length = min(_RUN, rows.shape[1] - start)
        for j in range(inputs):
            source = rows[j, start:]
            for x in range(length):
                run[j, x] = source[x]
        for i in range(outputs):
            out, offset = rows[i, start:], offsets[i]
            for x in range(length):
                out[x] = offset
            for j in range(0, inputs - 3, 4):
                a, b, c, d = matrix[i, j], matrix[i, j + 1], matrix[i, j + 2], matrix[i, j + 3]
                for x in range(length):
                    out[x] += a * run[j, x] + b * run[j + 1, x] + c * run[j + 2, x] + d * run[j + 3, x]
            for j in range(inputs // 4 * 4, inputs):
                a = matrix[i, j]
                for x in range(length):
                    out[x] += a * run[j, x]


@kernel
def _jacobi(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise `matrix` in place by plane rotations. The eigenvectors are rows."""
    count = len(matrix)
    vectors = np.zeros((count, count))
    for i in range(count):
        vectors[i, i] = 1.0
    for _ in range(30):
        settled = True
        for p in range(count):
            for q in range(p):
                if not matrix[p, q] ** 2 > 1e-26 * abs(matrix[p, p] * matrix[q, q]) + 1e-200:
                    continue
                settled = False
                ratio = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
                tangent = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + np.sqrt(ratio * ratio + 1))
                c = 1 / np.sqrt(tangent * tangent + 1)
                s = tangent * c
                for k in range(count):
                    matrix[k, p], matrix[k, q] = (
                        c * matrix[k, p] - s * matrix[k, q],
                        s * matrix[k, p] + c * matrix[k, q],
                    )
                for k in range(count):
                    matrix[p, k], matrix[q, k] = (
                        c * matrix[p, k] - s * matrix[q, k],
                        s * matrix[p, k] + c * matrix[q, k],
                    )
                    first, second = vectors[p, k], vectors[q, k]
                    vectors[p, k], vectors[q, k] = c * first - s * second, s * first + c * second
                matrix[p, q] = matrix[q, p] = 0.0
        if settled:
            break
    values = np.empty(count)
    for i in range(count):
        values[i] = matrix[i, i]
    return values, vectors


@kernel
def eliminate(matrix: np.ndarray, sides: np.ndarray, ridge: float) -> np.ndarray:
    """`solve` in place, by Gauss-Jordan elimination. An unknown whose pivot is lost to rounding is left at zero."""
    count = len(matrix)
    least = np.empty(count)
    for p in range(count):
        least[p] = 1e-14 * abs(matrix[p, p]) + 1e-20
        matrix[p, p] *= 1 + ridge
    for p in range(count):
        if not matrix[p, p] > least[p]:
            matrix[p, p] = np.inf
            continue
        for i in range(count):
            if i != p:
                factor = matrix[i, p] / matrix[p, p]
                for j in range(p + 1, count):
                    matrix[i, j] -= factor * matrix[p, j]
                for side in range(len(sides)):
                    sides[side, i] -= factor * sides[side, p]
    for side in range(len(sides)):
        for p in range(count):
            sides[side, p] /= matrix[p, p]
    return sides
