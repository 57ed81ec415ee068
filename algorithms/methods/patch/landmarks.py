"""A blemish that stands out from all the rest gives away each reuse of its surroundings, so pieces keep off it."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Region

_STANDS_OUT = 2.2  # times the squared contrast of anything else in its picture
_REACH = 4  # samples that still belong to it
_LARGEST = 1 << 20  # samples of a level; on a larger one, a blemish of a few samples is too small to notice


def find_landmarks(level: np.ndarray, step: int, grain: int, parts: Sequence[Region]) -> list[Region]:
    """At most one in each part, in the exemplar's pixels. The int16 colours of `level` have samples `step` apart."""
    found = []
    for part in parts:
        top, left, bottom, right = (
            (edge >> grain) + inward * step for edge, inward in zip(part, (2, 2, -2, -2), strict=True)
        )
        colours, reach = level[top:bottom, left:right], _REACH * step
        if colours[..., 0].size > _LARGEST * step**2 or min(colours.shape[:2]) < 5 * reach:
            continue
        contrast = np.zeros(colours.shape[:2], np.float32)
        for k in range(3):
            plane = colours[..., k].astype(np.float32)
            plane -= round(plane.mean(dtype=np.float64))
            contrast += np.square(plane, out=plane)
        y, x = divmod(int(contrast.argmax()), colours.shape[1])
        highest = contrast[y, x]
        contrast[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach] = 0
        if highest > _STANDS_OUT * contrast.max() > 0:
            y, x = top + y, left + x
            found.append(Region(*(edge << grain for edge in (y - step, x - step, y + step, x + step))))
    return found


def keep_off(allowed: np.ndarray, landmarks: Sequence[Region], scale: int, grain: int) -> np.ndarray:
    """The allowed patches without those that would show a landmark, unless that leaves too few."""
    spared, reach = allowed.copy(), 2 << scale
    for top, left, bottom, right in landmarks:
        spared[
            max(top - reach, 0) >> grain : bottom + reach >> grain,
            max(left - reach, 0) >> grain : right + reach >> grain,
        ] = False
    return spared if 2 * np.count_nonzero(spared) > np.count_nonzero(allowed) else allowed
