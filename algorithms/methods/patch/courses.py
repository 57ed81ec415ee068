"""Lines that run right across a picture go on through its holes: they guide the splices that close them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from texloom.algorithms.methods.patch.levels import frozen
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.splicing.features import BYTES, UNUSABLE, Features, reduced
from texloom.algorithms.methods.patch.splicing.window import Terms

_EDGES = 3  # the feature of level edges; that of upright ones follows
_AGREEMENT = 0.45  # between the two ends of each row, from which its lines count
_SEEN = 0.9  # the least share of rows of which something must be known
_WEIGHT, _PULL = 4.0, 3  # what a square costs that lacks the strongest line, or has it out of place


class Courses(NamedTuple):
    terms: Terms
    profiles: Sequence[np.ndarray]  # uint64, for each of the picture's rows, and columns

    def wanted(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """At some of the picture's pixels."""
        down, across = (each.take(at, mode="clip") for each, at in zip(self.profiles, (rows, columns), strict=True))
        return down[:, None] | across


def find_courses(features: Features, terms: Terms, axes: Sequence[int]) -> Courses | None:
    """Of a single picture, along some axes."""
    longest = features.addresses.shape[2] // 3
    lines = [features.addresses[0, k, longest:][: features.parts[0, SIZE + k]] for k in range(2)]
    profiles = [np.zeros(len(each), np.uint64) for each in lines]
    for axis in axes:
        words = features.values[lines[axis][:, None] + lines[1 - axis][:: features.gap]]
        places = words.view(np.uint8).reshape(*words.shape, BYTES)
        profiles[axis] = _profile(places[..., _EDGES + axis], places[..., -1] != UNUSABLE) << np.uint64(8 * axis)
    if not any(profile.any() for profile in profiles):
        return None
    marks, (_, _, tall, wide) = np.zeros(len(features.values), np.uint64), features.coarse.shape
    marks[lines[0][:, None] + lines[1]] = profiles[0][:, None] | profiles[1]
    coarse = reduced(marks, np.array(features.addresses), tall, wide, features.gap, features.reduction, features.margin)
    guided = terms._replace(marks=frozen(marks), coarse=frozen(coarse), channels=2, weight=_WEIGHT / 255**2, pull=_PULL)
    return Courses(guided, profiles)


def _profile(edges: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Uint64 up to 255: how strong a line each row has. All zero unless both ends of the rows tell the same."""
    counts, nothing = usable.sum(1), np.zeros(len(edges), np.uint64)
    seen = np.flatnonzero(counts >= 4)
    if len(seen) < max(_SEEN * len(edges), 1):
        return nothing
    is_first = 2 * usable.cumsum(1) <= counts[:, None]
    ends = []
    for end in (usable & is_first, usable & ~is_first):
        means = 16 * (edges * end).sum(1, dtype=np.int64)[seen] // end.sum(1)[seen]
        ends.append(means - int(np.median(means)))
    first, last = ends
    if 2 * int(first @ last) <= _AGREEMENT * int(first @ first + last @ last):
        return nothing
    both = np.maximum(first + last - int(np.median(np.abs(first - last))), 0)
    nearest = np.minimum(np.searchsorted(seen, np.arange(len(edges))), len(seen) - 1)
    return (255 * both // max(int(both.max()), 1))[nearest].astype(np.uint64)
