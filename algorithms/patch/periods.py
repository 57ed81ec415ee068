"""Whether a picture repeats, and at what steps: in two directions like tiles, in one like courses, or not at all."""

from itertools import combinations

import numpy as np

_SHORTEST = 5  # pixels; finer patterns are left to the matching of patches
_PEAKS = 14
_CIRCLE = np.stack([f(np.arange(96) * np.pi / 48) for f in (np.cos, np.sin)], 1).round(6)


def box_mean(image: np.ndarray, reach: int) -> np.ndarray:
    """The mean over 2 * reach + 1 pixels along the last two axes, with zeros outside."""
    size = 2 * reach + 1
    for _ in range(2):
        running = np.pad(image, [(0, 0)] * (image.ndim - 1) + [(reach + 1, reach)]).cumsum(-1)
        image = (running[..., size:] - running[..., :-size]).swapaxes(-1, -2)
    return image / size**2


def find_waves(bands: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n, 2) cycles per pixel of zero, one or two waves that generate the lattice of (c, h, w) band-passed features."""
    size = tuple(-(-side * 13 // 8 // 32) * 32 for side in weights.shape)
    power = _power(bands, size)
    if power.max() < 1e-6:
        return np.zeros((0, 2))
    overlap = np.fft.irfft2(_power(weights[None], size), size)
    likeness = np.fft.irfft2(power, size) / np.maximum(overlap, 0.2 * overlap[0, 0])
    steps = _tile_steps(np.round(likeness / likeness[0, 0], 6), weights.shape)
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


def _tile_steps(likeness: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    """The two shortest steps that carry the picture onto itself, from its autocorrelation."""
    middle = np.array([side * 9 // 16 for side in shape])
    around = likeness[np.ix_(*(np.arange(-reach, reach + 1) for reach in middle))]

    def summit(step: np.ndarray, reach: int) -> tuple[np.ndarray, float] | None:
        """The highest place near a step, to a fraction of a pixel, and its height."""
        top, left = np.rint(step).astype(int) + middle - reach
        if min(top, left) < 1 or top + 2 * reach + 2 > around.shape[0] or left + 2 * reach + 2 > around.shape[1]:
            return None
        down, across = divmod(
            int(around[top : top + 2 * reach + 1, left : left + 2 * reach + 1].argmax()), 2 * reach + 1
        )
        y, x = top + down, left + across
        (down, rise_y), (across, rise_x) = _vertex(around[y - 1 : y + 2, x]), _vertex(around[y, x - 1 : x + 2])
        return np.array([y + down, x + across]) - middle, around[y, x] + rise_y + rise_x

    def highest_around(step: np.ndarray, radius: float) -> float:
        at = np.clip(np.rint(step + radius * _CIRCLE + middle).astype(int), 0, 2 * middle)
        return around[tuple(at.T)].max()

    peaks = np.argwhere(_summits(around, 2) & (around > 0.2)) - middle
    lengths = np.hypot(*peaks.T)
    peaks = peaks[(lengths >= _SHORTEST) & ((peaks[:, 0] > 0) | ((peaks[:, 0] == 0) & (peaks[:, 1] > 0)))]
    merits = around[tuple((peaks + middle).T)] - 0.1 * np.hypot(*(peaks / middle).T)
    strong = [
        found[0] for peak in peaks[np.argsort(-merits.round(6), kind="stable")[:_PEAKS]] if (found := summit(peak, 0))
    ]
    lattices = {}
    for a, b in combinations(strong, 2):
        if abs(a[0] * b[1] - a[1] * b[0]) < _SHORTEST * max(np.hypot(*a), np.hypot(*b)):
            continue
        a, b = _reduced(np.array([a, b]))
        key = frozenset(tuple(np.rint(sign * step / 2)) for step in (a, b) for sign in (1, -1))
        if key in lattices or np.hypot(*a) < _SHORTEST:
            continue
        found = [summit(step, 1) for step in (a, b, a + b, a - b)]
        if found[0] and found[1]:
            height = np.mean([peak[1] for peak in found if peak])
            rise = np.mean([peak[1] - highest_around(peak[0], 0.4 * np.hypot(*a)) for peak in found if peak])
            lattices[key] = (round(height, 6), rise, np.array([found[0][0], found[1][0]]))
    clear = [(height, steps) for height, rise, steps in lattices.values() if height > 0.3 and rise > 0.11]
    if not clear:
        return None
    best = max(height for height, _ in clear)
    steps = min((steps for height, steps in clear if height > 0.92 * best), key=lambda s: round(abs(np.linalg.det(s))))
    return steps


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
    eligible = (cycles > 2.5) & (np.hypot(down, across) < 1 / _SHORTEST) & ((across > 0) | (down > 0))
    candidates = np.flatnonzero(_summits(np.roll(power, 8, 0), 2)[(np.arange(size[0]) + 8) % size[0]] & eligible)

    def at(waves: np.ndarray) -> np.ndarray:
        y, x = np.rint(waves * size * np.where(waves[..., 1:] < 0, -1, 1)).astype(int).T
        return power[y % size[0], np.minimum(x, power.shape[1] - 1)].T

    found = []
    for peak in candidates[np.argsort(-power.ravel()[candidates], kind="stable")[:6]]:
        y, x = divmod(int(peak), power.shape[1])
        wave = np.array([down[y, 0], across[x]])
        ring = np.median(at(np.hypot(*wave) * _CIRCLE))
        line = np.median(at(np.linspace(0.55, 1.45, 31)[:, None] * wave))
        share = power[y, x] * size[0] * size[1] / (shape[0] * shape[1])
        found.append((wave, share, power[y, x] / (ring + 1e-12), power[y, x] / (line + 1e-12)))
    clear = [(wave, share) for wave, share, ring, line in found if share > 0.012 and ring > 40 and line > 6]
    if not clear:
        return np.zeros((0, 2))
    strongest = clear[0][0]
    for divisor in (4, 3, 2):
        near = strongest / divisor + np.linspace(-0.02, 0.02, 5)[:, None] * strongest / divisor
        floor = np.median(at(np.linspace(0.55, 1.45, 31)[:, None] * strongest / divisor))
        if np.hypot(*(strongest / divisor * shape)) > 2.5 and at(near).max() > max(
            0.15 * at(strongest[None])[0], 8 * floor
        ):
            return strongest[None] / divisor
    return strongest[None]
