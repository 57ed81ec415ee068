"""Novelty: the share of an output that is neither one verbatim copy of the exemplar nor a repeat of itself.

Landmarks that look alike vote for shifts, and the likeliest shifts are then checked against the pixels. A few votes
are enough, so a copy is found through blending, compression or a change of brightness.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.scores.palette import STEP

_WINDOWS_VOTING = 2
_SHIFTS_TRIED = 3
_RADIUS = 4
_ROW = 1 << 24  # a place or a shift is packed as y * _ROW + x
_PROBES = 400  # in each overlap
_PROBE_SIDE = 3
_FLAT = np.float32((STEP / 4) ** 2)
_TOLERANCE = np.float32(0.15)  # of the two probes' joint energy; unrelated ones differ by all of it
_PEAKS_KEPT_WHOLE = 128 * 128  # smaller exemplars keep every peak as a landmark, larger ones about one in four
_SPOTS = np.array([(y, x) for y in range(-_RADIUS, _RADIUS + 1, 2) for x in range(-_RADIUS, _RADIUS + 1, 2)])


@dataclass(frozen=True)
class Landmarks:
    """The exemplar's local peaks, sorted by a signature of their surroundings."""

    plane: np.ndarray
    area: int  # of the usable pixels
    signatures: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, plane: np.ndarray) -> "Landmarks":
        area = int(np.isfinite(plane).sum())
        return cls(plane, area, *_sorted_landmarks({Region(0, 0, *plane.shape): plane}, area))


def novelty(exemplar: Landmarks, windows: Mapping[Region, np.ndarray], shape: tuple[int, ...]) -> float:
    """From some windows of an output of this shape."""
    if all(np.ptp(plane[0]) < STEP / 4 and np.ptp(plane) < STEP / 4 for plane in windows.values()):
        return 0.0
    signatures, places = _sorted_landmarks(dict(islice(windows.items(), _WINDOWS_VOTING)), exemplar.area)
    copied = _copied(exemplar, windows, shape, _shifts_from(exemplar, signatures, places))
    return 1 - min(1.0, max(copied, _repeated(windows, signatures, places)))


def _shifts_from(exemplar: Landmarks, signatures: np.ndarray, places: np.ndarray) -> list[tuple[int, int]]:
    """Where the exemplar's corner may lie in the output, likeliest first."""
    at = np.searchsorted(exemplar.signatures, signatures)
    found = np.flatnonzero(at < len(exemplar.signatures))
    found = found[exemplar.signatures[at[found]] == signatures[found]]
    return _commonest(places[found] - exemplar.places[at[found]]) or [(0, 0)]


def _copied(
    exemplar: Landmarks, windows: Mapping[Region, np.ndarray], shape: tuple[int, ...], shifts: list[tuple[int, int]]
) -> float:
    """The share of the exemplar that shows at one shift, or of the output that is the exemplar tiled."""

    def showing(source: Region, part: Region) -> float:
        return sum(_matching_area(*window, source, exemplar.plane, part) for window in windows.items())

    whole, canvas = Region(0, 0, *exemplar.plane.shape), Region(0, 0, *shape[:2])
    sampled = sum(region.area for region in windows)
    largest = showing(whole.moved(*shifts[0]), canvas) / sampled
    for y, x in shifts:
        downs, acrosses = _around(y, whole.bottom, canvas.bottom), _around(x, whole.right, canvas.right)
        sources = [whole.moved(down, across) for down in downs for across in acrosses]
        largest = max(largest, sum(showing(source, source) for source in sources) / min(exemplar.area, sampled))
    return largest


def _around(start: int, length: int, ring: int) -> list[int]:
    """A start, and the same one turn away if the piece crosses the wrap."""
    return [start] + [start + ring] * (start < 0) + [start - ring] * (start + length > ring)


def _repeated(windows: Mapping[Region, np.ndarray], signatures: np.ndarray, places: np.ndarray) -> float:
    """The share of the output that equals the output at one shift."""
    largest, least_overlap = 0.0, max(region.area for region in windows) / 2
    for shift in _commonest(np.diff(places)[signatures[1:] == signatures[:-1]]):
        matching = overlapping = 0.0
        for other, other_plane in windows.items():
            moved = other.moved(*shift)
            for region, plane in windows.items():
                if overlap := region.overlap(moved):
                    matching += _matching_area(region, plane, moved, other_plane, overlap)
                    overlapping += overlap.area
        largest = max(largest, matching / max(overlapping, least_overlap))
    return largest


def _sorted_landmarks(windows: Mapping[Region, np.ndarray], exemplar_area: int) -> tuple[np.ndarray, np.ndarray]:
    """Signatures and places; those of one signature are in reading order within each window."""
    thinned = exemplar_area > _PEAKS_KEPT_WHOLE
    found = [_landmarks(plane, region.top * _ROW + region.left, thinned) for region, plane in windows.items()]
    signatures, places = np.concatenate(found).T
    keys = np.sort(signatures << 32 | np.arange(len(places)))
    return keys >> 32, places[keys & 0xFFFFFFFF]


def _commonest(shifts: np.ndarray) -> list[tuple[int, int]]:
    values, votes = np.unique(shifts, return_counts=True)
    best = values[np.argsort(-votes, kind="stable")[:_SHIFTS_TRIED]].tolist()
    return [(y, x - _ROW // 2) for y, x in (divmod(shift + _ROW // 2, _ROW) for shift in best)]


def _matching_area(region: Region, plane: np.ndarray, source: Region, source_plane: np.ndarray, part: Region) -> float:
    """How much of `part` looks the same on two planes. The source's plane repeats beyond its region."""
    overlap = region.overlap(part)
    if overlap is None:
        return 0.0
    top, left, bottom, right = overlap.moved(-region.top, -region.left)
    down, across = region.top - source.top, region.left - source.left
    return overlap.area * _matching_share(plane, source_plane, top, left, bottom, right, down, across)


@kernel
def _landmarks(plane: np.ndarray, origin: int, thinned: bool) -> np.ndarray:
    """(n, 2): a 24-bit signature and a place for each peak."""
    height, width = plane.shape
    inner = max(0, width - 2 * _RADIUS)
    found, count = np.empty((height * width // 8 + 1, 2), np.int64), 0
    is_peak, peaks = np.empty(inner, np.uint8), np.empty(inner + 1, np.int32)
    for y in range(_RADIUS, height - _RADIUS):
        up2, up, row = plane[y - 2, _RADIUS - 2 :], plane[y - 1, _RADIUS - 2 :], plane[y, _RADIUS - 2 :]
        down, down2 = plane[y + 1, _RADIUS - 2 :], plane[y + 2, _RADIUS - 2 :]
        for x in range(inner):  # ties go to the first pixel, so that the corner of a plateau is a peak
            v = row[x + 2]
            before = (v > up[x + 1]) & (v > up[x + 2]) & (v > up[x + 3]) & (v > row[x + 1]) & (v > row[x])
            after = (v >= row[x + 3]) & (v >= down[x + 1]) & (v >= down[x + 2]) & (v >= down[x + 3])
            wider = (v > up2[x + 2]) & (v >= down2[x + 2]) & (v >= row[x + 4])
            kept = (not thinned) | ((up2[x] >= down2[x + 4]) & (up2[x + 4] >= down2[x]))
            is_peak[x] = before & after & wider & kept
        listed = 0
        for x in range(inner):
            peaks[listed] = x + _RADIUS
            listed += is_peak[x]
        for x in peaks[: min(listed, len(found) - count)]:
            signature = 0
            for k in range(len(_SPOTS) - 1):
                j = (k + 7) % len(_SPOTS)
                one = plane[y + _SPOTS[k, 0], x + _SPOTS[k, 1]]
                signature = 2 * signature + (one > plane[y + _SPOTS[j, 0], x + _SPOTS[j, 1]])
            found[count, 0], found[count, 1] = signature, origin + y * _ROW + x
            count += 1
    return found[:count]


@kernel
def _matching_share(
    plane: np.ndarray, source: np.ndarray, top: int, left: int, bottom: int, right: int, down: int, across: int
) -> float:
    """Among small probes that show any detail, the share whose detail equals the source's at (down, across)."""
    rows, columns = source.shape
    step = max(2, int(np.sqrt((bottom - top) * (right - left) / _PROBES))) | 1
    matching = telling = 0
    for y in range(top, bottom - _PROBE_SIDE, step):
        for x in range(left, right - _PROBE_SIDE, step):
            v, u = (y + down) % rows, (x + across) % columns
            if v + _PROBE_SIDE >= rows or u + _PROBE_SIDE >= columns:
                continue
            apart = energy = np.float32(0)
            for i in range(_PROBE_SIDE):
                for j in range(_PROBE_SIDE):
                    a, b, c, d = y + i, x + j, v + i, u + j
                    ours = plane[a, b] + plane[a + 1, b + 1] - plane[a, b + 1] - plane[a + 1, b]
                    theirs = source[c, d] + source[c + 1, d + 1] - source[c, d + 1] - source[c + 1, d]
                    apart += (ours - theirs) ** 2
                    energy += ours**2 + theirs**2
            if not energy <= _FLAT:  # a masked probe tells, and does not match
                telling += 1
                matching += 1 if apart < _TOLERANCE * energy else 0
    return matching / max(telling, 1)
