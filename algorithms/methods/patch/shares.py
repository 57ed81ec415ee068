"""The share of a canvas that each area of the exemplar is due. Areas are square cells of 2**cell pixels."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.patch.features import OPEN, Wraps
from texloom.algorithms.methods.patch.levels import CYCLE, Lattice

_LEAN = 0.04  # the slope of courses at which an area's share is quartered
_TONE_NOISE = 100  # a tenth of the colours' spread; smaller differences between areas are not worth steering by
_BLOTCH = 500  # the least difference in light, from a part's mean, at which an area's share falls by three tenths
_BLOTCH_SPREADS = 1.35  # under very uneven light, it is this many standard deviations


def fair_shares(
    room: np.ndarray, tones: np.ndarray, parts: Sequence[Region], lattice: Lattice, cell: int, wraps: Wraps = OPEN
) -> np.ndarray:
    """From the number of usable patches in each cell, and their mean first principal colour. The sum is 1."""
    inner = smooth((room > 0) * 1.0, 3, wraps)  # pieces that had to reach the very rim would be too few
    shares = room * inner * inner * _straightness(lattice, room.shape, cell)
    for part in parts:
        cells = Region(*(edge + (1 << cell >> 1) >> cell for edge in part)).slices
        if room[cells].any():
            lit = shares[cells] * _evenness(slow_change(tones[cells], room[cells]), room[cells])
            shares[cells] = lit * (room[cells].sum() / lit.sum())
    shares = _with_mean_tone(shares, tones)
    return shares / shares.sum()


def smooth(values: np.ndarray, rounds: int, wraps: Wraps = OPEN) -> np.ndarray:
    padded = values
    for wrap in wraps:
        padded = np.pad(padded, ((rounds, rounds), (0, 0)), "wrap" if wrap else "constant").T
    for _ in range(2 * rounds):
        padded = (padded[:-2] + 2 * padded[1:-1] + padded[2:]).T / 4
    return padded


def slow_change(tones: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The quadric that fits best, less its mean. Terms are fitted in turn, since LAPACK differs between CPUs."""
    y, x = ((2 * at + 1) / length - 1 for at, length in zip(np.indices(tones.shape), tones.shape, strict=True))
    terms = [term - np.average(term, weights=weights) for term in (y, x, y * x, y * y, x * x)]
    fit = np.zeros(tones.shape)
    for term in terms * 4:
        fit += term * (weights * term * (tones - fit)).sum() / ((weights * term * term).sum() + 1e-9)
    return fit


def _evenness(light: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Less than 1 where the light is far from its mean, since pieces from there would show as blotches."""
    excess = light * light / max(_BLOTCH**2, _BLOTCH_SPREADS**2 * np.average(light * light, weights=room))
    return 1 / np.sqrt(1 + excess * excess)


def _with_mean_tone(shares: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Areas of a like tone make up for those that are used less. The mean tone of the exemplar is zero."""
    mean = (shares * tones).sum() / shares.sum()
    variance = (shares * (tones - mean) ** 2).sum() / shares.sum()
    return shares * np.clip(1 - mean * (tones - mean) / (variance + _TONE_NOISE**2), 0.3, 3)


def _straightness(lattice: Lattice, shape: tuple[int, ...], cell: int) -> np.ndarray:
    """For each cell, 1 where the courses run as the lattice does, and less where they lean, as under perspective.

    Pieces that lean different ways would join into wavy lines, so they are due a smaller share.
    """
    if lattice.rank == 0:
        return np.ones(shape)
    at = [
        np.minimum((np.arange(n + 1) << cell) >> lattice.grain, most - 1)
        for n, most in zip(shape, lattice.bends.shape, strict=False)
    ]
    corners, lean = lattice.bends[np.ix_(*at)], np.zeros(shape)
    down, across = np.diff(corners, axis=0)[:, :-1], np.diff(corners, axis=1)[:-1]  # int16 wraps as phases do
    for k in range(lattice.rank):
        y, x = (wave / CYCLE for wave in lattice.waves[2 * k : 2 * k + 2])
        lean += ((down[..., k] * x - across[..., k] * y) / (y * y + x * x) / (_LEAN * 2**cell)) ** 2
    holds = (corners[:-1, :-1, 2] & corners[1:, 1:, 2]) > 0
    return np.where(holds, 1 / (1 + np.minimum(lean, 8)) ** 2, 1)
