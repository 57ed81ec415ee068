"""Whether a picture repeats, and at what steps: in two directions like tiles, in one like courses, or not at all."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import kernel

_SHORTEST = 5  # pixels; finer patterns are left to the matching of patches
_PEAKS = 14  # of the autocorrelation, whose pairs are tried as a tile's steps
_FAINT, _TILE_HEIGHT, _TILE_RISE = 0.2, 0.3, 0.11  # correlations
_AS_GOOD = 0.92  # a smaller tile must repeat nearly as well as the best; else it is only a part of the pattern
_FEWEST_CYCLES = 2.5
_COURSE_SHARE = 0.022  # of all the power
_COURSE_OVER_RING, _COURSE_OVER_LINE = 40, 6  # times the median power at its frequency, and in its direction
_CIRCLE = np.stack([f(np.arange(96) * np.pi / 48) for f in (np.cos, np.sin)], 1).round(6)


def box_mean(image: np.ndarray, reach: int) -> np.ndarray:
    """The mean over 2 * reach + 1 pixels along the last two axes, with zeros outside."""
    planes = np.array(image, np.float64, order="C")
    _box_means(planes.reshape(-1, *image.shape[-2:]), reach)
    return planes


@kernel
def _box_means(planes: np.ndarray, reach: int) -> None:
    """In place, by the differences of running sums."""
    count, height, width = planes.shape
    along, down = np.zeros(width + 1), np.zeros((height + 1, width))
    for k in range(count):
        for y in range(height):
            total = 0.0
            for x in range(width):
                along[x + 1] = total = total + planes[k, y, x]
            for x in range(width):
                down[y + 1, x] = down[y, x] + (along[min(x + reach + 1, width)] - along[max(x - reach, 0)])
        for y in range(height):
            last, first = min(y + reach + 1, height), max(y - reach, 0)
            for x in range(width):
                planes[k, y, x] = (down[last, x] - down[first, x]) / (2 * reach + 1) ** 2


def find_waves(bands: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n, 2) cycles per pixel of zero, one or two waves that generate the lattice of (c, h, w) band-passed features."""
    size = tuple(-(-side * 13 // 8 // 32) * 32 for side in weights.shape)
    power = _power(bands, size)
    if power.max() < 1e-6:
        return np.zeros((0, 2))
    overlap = np.fft.irfft2(_power(weights[None], size), size)
    likeness = np.fft.irfft2(power, size) / np.maximum(overlap, 0.2 * overlap[0, 0])
    steps = _tile_steps(_Likeness(np.round(likeness / likeness[0, 0], 6), weights.shape))
    if steps is not None:
        return _reduced(np.linalg.inv(steps).T)
    return _course_wave(power, size, weights.shape)


def _power(bands: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    spectra = np.fft.rfft2(bands, size)
    return (spectra.real**2 + spectra.imag**2).sum(0)


def _summits(values: np.ndarray, reach: int) -> np.ndarray:
    """Where a value is the highest within `reach`."""
    highest = values
    for _ in range(2):
        padded = np.pad(highest, ((reach, reach), (0, 0)), mode="edge")
        highest = np.maximum.reduce([padded[k : k + len(highest)] for k in range(2 * reach + 1)]).T
    return values >= highest


def _reduced(basis: np.ndarray) -> np.ndarray:
    """The two shortest vectors that span the same lattice."""
    short, long = basis
    while True:
        long = long - round(round((long * short).sum() / (short * short).sum(), 6)) * short
        if (long * long).sum() >= (short * short).sum() * (1 - 1e-6):
            return np.array([short, long])
        short, long = long, short


class _Peak(NamedTuple):
    step: np.ndarray  # (y, x), to a fraction of a pixel
    height: float


class _Likeness:
    """A picture's correlation with itself, moved by up to a little over half its size."""

    def __init__(self, wrapped: np.ndarray, shape: tuple[int, ...]) -> None:
        self.middle = np.array([side * 9 // 16 for side in shape])
        self.values = wrapped[np.ix_(*(np.arange(-reach, reach + 1) for reach in self.middle))]

    def best_steps(self) -> list[np.ndarray]:
        """The highest peaks, one of each opposite pair, with a slight preference for near ones."""
        steps = np.argwhere(_summits(self.values, 2) & (self.values > _FAINT)) - self.middle
        down, across = steps.T
        steps = steps[(np.hypot(down, across) >= _SHORTEST) & ((down > 0) | ((down == 0) & (across > 0)))]
        merits = self.values[tuple((steps + self.middle).T)] - 0.1 * np.hypot(*(steps / self.middle).T)
        peaks = (self.peak_near(step, 0) for step in steps[np.argsort(-merits.round(6), kind="stable")[:_PEAKS]])
        return [peak.step for peak in peaks if peak]

    def peak_near(self, step: np.ndarray, reach: int) -> _Peak | None:
        if (np.abs(np.rint(step)) + reach >= self.middle).any():
            return None
        (top, left), side = np.rint(step).astype(int) + self.middle - reach, 2 * reach + 1
        highest = int(self.values[top : top + side, left : left + side].argmax())
        y, x = top + highest // side, left + highest % side
        down, rise_y = _vertex(self.values[y - 1 : y + 2, x])
        across, rise_x = _vertex(self.values[y, x - 1 : x + 2])
        return _Peak(np.array([y + down, x + across]) - self.middle, self.values[y, x] + rise_y + rise_x)

    def rise(self, peak: _Peak, radius: float) -> float:
        """Above the highest point on a circle around it. A bump on a ridge, as courses make, hardly rises."""
        at = np.clip(np.rint(peak.step + radius * _CIRCLE + self.middle).astype(int), 0, 2 * self.middle)
        return peak.height - self.values[tuple(at.T)].max()


def _tile_steps(likeness: _Likeness) -> np.ndarray | None:
    """The two shortest steps that carry the picture onto itself."""
    tried, clear = set(), []
    for a, b in combinations(likeness.best_steps(), 2):
        if abs(a[0] * b[1] - a[1] * b[0]) < _SHORTEST * max(np.hypot(*a), np.hypot(*b)):
            continue
        a, b = _reduced(np.array([a, b]))
        key = frozenset(tuple(np.rint(sign * step / 2)) for step in (a, b) for sign in (1, -1))
        if key in tried or np.hypot(*a) < _SHORTEST:
            continue
        tried.add(key)
        first, second, *diagonals = (likeness.peak_near(step, 1) for step in (a, b, a + b, a - b))
        if first and second:
            peaks = [first, second, *filter(None, diagonals)]
            height = np.mean([peak.height for peak in peaks]).round(6)
            if height > _TILE_HEIGHT and np.mean([likeness.rise(p, 0.4 * np.hypot(*a)) for p in peaks]) > _TILE_RISE:
                clear.append((height, np.array([first.step, second.step])))
    best = max((height for height, _ in clear), default=0)
    good = [steps for height, steps in clear if height > _AS_GOOD * best]
    return min(good, key=lambda steps: round(abs(np.linalg.det(steps))), default=None)


def _vertex(three: np.ndarray) -> tuple[float, float]:
    """Where the parabola through three values peaks, and how high, both from the middle one."""
    slope, bend = (three[2] - three[0]) / 2, 2 * three[1] - three[0] - three[2]
    at = min(max(slope / bend, -0.5), 0.5) if bend > 1e-9 else 0.0
    return at, slope * at - bend * at * at / 2


def _course_wave(power: np.ndarray, size: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    """The lowest wave of a family that stands clear of the spectrum, both beside it and along its own direction."""
    down, across = np.fft.fftfreq(size[0])[:, None], np.fft.rfftfreq(size[1])
    power = np.round(power / power.sum(), 12)
    cycles = np.hypot(down * shape[0], across * shape[1])
    eligible = (cycles > _FEWEST_CYCLES) & (np.hypot(down, across) < 1 / _SHORTEST) & ((across > 0) | (down > 0))
    candidates = np.flatnonzero(_summits(np.roll(power, 8, 0), 2)[(np.arange(size[0]) + 8) % size[0]] & eligible)

    def at(waves: np.ndarray) -> np.ndarray:
        y, x = np.rint(waves * size * np.where(waves[..., 1:] < 0, -1, 1)).astype(int).T
        return power[y % size[0], np.minimum(x, power.shape[1] - 1)].T

    def floor_along(wave: np.ndarray) -> float:
        return float(np.median(at(np.linspace(0.55, 1.45, 31)[:, None] * wave)))

    for peak in candidates[np.argsort(-power.ravel()[candidates], kind="stable")[:6]]:
        y, x = divmod(int(peak), power.shape[1])
        wave, height = np.array([down[y, 0], across[x]]), power[y, x]
        if (
            height * size[0] * size[1] > _COURSE_SHARE * shape[0] * shape[1]
            and height > _COURSE_OVER_RING * np.median(at(np.hypot(*wave) * _CIRCLE))
            and height > _COURSE_OVER_LINE * floor_along(wave)
        ):
            for lower in (wave / 4, wave / 3, wave / 2):  # the strongest may be a harmonic of thin lines
                found = at(np.linspace(0.98, 1.02, 5)[:, None] * lower).max()
                if np.hypot(*(lower * shape)) > _FEWEST_CYCLES and found > max(0.15 * height, 8 * floor_along(lower)):
                    return lower[None]
            return wave[None]
    return np.zeros((0, 2))
