"""Autocorrelation at a few lags, measured and imposed on the spectrum without a transform."""

import numpy as np

from texloom.algorithms.core.jit import fast_kernel, kernel
from texloom.algorithms.filters.steerable.linear import eliminate
from texloom.algorithms.filters.steerable.pyramid import Level

_RIDGE = 1e-7


def reach_on(level: Level, neighborhood: int) -> int:
    """The longest lag of a neighbourhood that a level's grid can tell from a shorter one."""
    return min(neighborhood // 2, int(min(level.extent)) // 2 - 1)


def cut(autocorrelation: np.ndarray, reach: int) -> np.ndarray:
    """A view of the lags up to `reach`."""
    centre = autocorrelation.shape[-1] // 2
    lags = slice(centre - reach, centre + reach + 1)
    return autocorrelation[..., lags, lags]


class Lags:
    """The lags up to `reach` on one level. Planes are taken less their means."""

    def __init__(self, level: Level, reach: int) -> None:
        self.reach = int(reach)
        lags = np.arange(2 * reach + 1)
        down, across = (np.pi * np.outer(lags, frequencies) for frequencies in level.frequencies)
        self._down, self._across = (np.stack([np.cos(angle), np.sin(angle)]) for angle in (down, across))
        self._mirrored = level.mirrored

    def measure(self, spectrum: np.ndarray) -> np.ndarray:
        return _correlate(spectrum, self._down, self._across, self._mirrored, self.reach)

    def impose(self, spectra: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Filter each spectrum in place, so that it has its target's autocorrelation. Returns those that it found.

        The power is multiplied by the transform of a small kernel, which makes the constraints linear equations.
        """
        tables, reach = (self._down, self._across, self._mirrored), self.reach
        targets = cut(targets, reach).astype(np.float64, order="C")
        found = np.empty_like(targets)
        for i, spectrum in enumerate(spectra):
            wide = _correlate(spectrum, *tables, 2 * reach)
            found[i], variance = cut(wide, reach), targets[i, reach, reach]
            if variance > 0 and found[i, reach, reach] > 1e-20:
                (taps,) = eliminate(*_equations(wide, targets[i]), _RIDGE)
                _filter(spectrum, *tables, taps, reach, variance)
            else:
                spectrum.fill(0)
        return found


@kernel
def _equations(wide: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the change to a point-symmetric kernel: one unknown for each lag from the centre on, in reading order."""
    side, reach = len(target), len(target) // 2
    count, centre = side * side // 2 + 1, 2 * reach
    matrix, gaps = np.empty((count, count)), np.empty((1, count))
    variance = wide[centre, centre]
    for p in range(count):
        y, x = (p + reach) // side, (p + reach) % side - reach
        gaps[0, p] = target[reach + y, reach + x] / target[reach, reach] - wide[centre + y, centre + x] / variance
        for q in range(count):
            v, u = (q + reach) // side, (q + reach) % side - reach
            matrix[p, q] = (wide[centre + y + v, centre + x + u] + wide[centre + y - v, centre + x - u]) / (
                2 * variance
            )
    return matrix, gaps


@fast_kernel
def _correlate(
    spectrum: np.ndarray, down: np.ndarray, across: np.ndarray, mirrored: np.ndarray, reach: int
) -> np.ndarray:
    rows, columns = spectrum.shape
    even, odd = np.empty(columns), np.empty(columns)
    cosines, sines = np.zeros((reach + 1, columns)), np.zeros((reach + 1, columns))
    for m in range(rows // 2 + 1):
        row, opposite = spectrum[m], spectrum[(rows - m) % rows]
        share = 0.5 if m == 0 or 2 * m == rows else 1.0
        for n in range(columns):
            one, other = row[n].real ** 2 + row[n].imag ** 2, opposite[n].real ** 2 + opposite[n].imag ** 2
            even[n], odd[n] = share * (one + other), one - other
        if m == 0:
            even[0] = 0
        for i in range(reach + 1):
            cosine, sine = down[0, i, m], down[1, i, m]
            for n in range(columns):
                cosines[i, n] += cosine * even[n]
                sines[i, n] += sine * odd[n]
    out = np.empty((2 * reach + 1, 2 * reach + 1))
    for i in range(reach + 1):
        for j in range(reach + 1):
            straight = skewed = 0.0
            for n in range(columns):
                straight += mirrored[n] * cosines[i, n] * across[0, j, n]
                skewed += mirrored[n] * sines[i, n] * across[1, j, n]
            out[reach + i, reach + j] = out[reach - i, reach - j] = straight - skewed
            out[reach + i, reach - j] = out[reach - i, reach + j] = straight + skewed
    return out


@fast_kernel
def _filter(
    spectrum: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    mirrored: np.ndarray,
    taps: np.ndarray,
    reach: int,
    variance: float,
) -> None:
    """Multiply the power by |1 + sum of taps * cos(frequency . lag)|, then scale to `variance`."""
    rows, columns = spectrum.shape
    gains = np.empty(columns)
    spectrum[0, 0] = 0
    total = 0.0
    for m in range(rows):
        for n in range(columns):
            gains[n] = 1
        for j in range(reach + 1):
            cosine = sine = 0.0
            for i in range(reach + 1):
                right = taps[i * (2 * reach + 1) + j]
                left = taps[i * (2 * reach + 1) - j] if i and j else 0.0
                cosine += (left + right) * down[0, i, m]
                sine += (left - right) * down[1, i, m]
            for n in range(columns):
                gains[n] += cosine * across[0, j, n] + sine * across[1, j, n]
        row = spectrum[m].view(np.float32)
        for n in range(columns):
            gain = np.sqrt(np.float32(abs(gains[n])))
            real, imaginary = row[2 * n] * gain, row[2 * n + 1] * gain
            row[2 * n], row[2 * n + 1] = real, imaginary
            total += mirrored[n] * (real * real + imaginary * imaginary)
    scale = np.float32(np.sqrt(variance / max(total, 1e-30)))
    for m in range(rows):
        row = spectrum[m].view(np.float32)
        for n in range(2 * columns):
            row[n] *= scale
