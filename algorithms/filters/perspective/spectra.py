"""The power spectra of a picture's windows, by frequency and angle."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage


class Spectra(NamedTuple):
    x: np.ndarray  # of each window's middle, from the picture's, in long sides
    y: np.ndarray
    power: np.ndarray  # (windows, frequencies, angles); the angle is a wave's direction, from 0 up to 180 degrees


def local_spectra(
    plane: np.ndarray, usable: np.ndarray, side: int, frequencies: np.ndarray, angles: int, overlap: int = 2
) -> Spectra:
    """Of the Hann windows that are all usable and not flat. `frequencies` are in cycles a pixel."""
    tops, lefts = (np.linspace(0, n - side, (n - side) * overlap // side + 1).astype(int) for n in plane.shape)
    places = [
        (top, left)
        for top in tops
        for left in lefts
        if usable[top : top + side, left : left + side].all() and np.ptp(plane[top : top + side, left : left + side])
    ]
    hann = np.hanning(side + 2)[1:-1].astype(np.float32)
    taper, padded = hann * hann[:, None], fft.next_fast_len(2 * side)
    turn = np.arange(angles) * np.pi / angles
    at = np.stack([np.outer(frequencies, np.sin(turn)), np.outer(frequencies, np.cos(turn))]) * padded
    power = np.empty((len(places), len(frequencies), angles), np.float32)
    for out, (top, left) in zip(power, places, strict=True):
        window = plane[top : top + side, left : left + side]
        spectrum = np.abs(fft.fft2((window - (window * taper).sum() / taper.sum()) * taper, (padded, padded))) ** 2
        ndimage.map_coordinates(spectrum, at, out, order=1, mode="grid-wrap")
    y, x = ((np.reshape(places, (-1, 2)) + side / 2 - np.array(plane.shape) / 2) / max(plane.shape)).T
    return Spectra(x, y, power + 1e-12)
