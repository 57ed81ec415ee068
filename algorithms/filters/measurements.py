"""How large an exemplar's features are and how regularly they recur, along each axis."""

import numpy as np
from scipy import fft

from texloom.algorithms.core.advice import Axis, Measurements

_FORGOTTEN = 0.2  # the autocorrelation at which a feature counts as ended
_FLAT = 1e-4  # a deviation, out of 1
_DECIMALS = 4  # so that every CPU measures alike


def measure(pixels: np.ndarray, mask: np.ndarray | None = None) -> Measurements:
    """From (h, w, c) floats in [0, 1]; `mask` is True where they count."""
    usable = np.ones(pixels.shape[:2], bool) if mask is None else mask
    centred = np.where(usable[..., None], pixels - pixels[usable].mean(0, dtype=np.float64), 0)
    return Measurements(_along_rows(centred.swapaxes(0, 1), usable.T), _along_rows(centred, usable))


def _along_rows(centred: np.ndarray, usable: np.ndarray) -> Axis:
    length = usable.shape[1]
    likeness = _lagged_sums(centred) / np.maximum(_lagged_sums(usable.astype(np.float64)), 1)
    if likeness[0] < _FLAT**2:
        return Axis(length, 0, 0, 0.0)
    likeness = (likeness / likeness[0]).round(_DECIMALS)
    # Stripes and uneven light keep the curve high, so both figures are taken from its lowest point so far.
    trough = np.minimum.accumulate(likeness)
    scale = int(np.argmax(likeness <= trough[-1] + _FORGOTTEN * (1 - trough[-1])))
    recovery = (likeness - trough) / np.maximum(1 - trough, _FORGOTTEN)
    # The first peak that is nearly the highest: its multiples are as high.
    period = int(np.argmax(recovery >= 0.8 * recovery.max()))
    while period and period + 1 < len(recovery) and recovery[period + 1] > recovery[period]:
        period += 1
    return Axis(length, max(scale, 1), period, round(min(float(recovery[period]), 1.0), 2))


def _lagged_sums(values: np.ndarray) -> np.ndarray:
    """For each shift of up to half a row, the sum of the products of values that far apart."""
    length = values.shape[1]
    padded = fft.next_fast_len(length + length // 2, real=True)
    power = np.abs(fft.rfft(np.atleast_3d(values), padded, axis=1)) ** 2
    return fft.irfft(power.sum(axis=(0, 2)), padded)[: length // 2 + 1]
