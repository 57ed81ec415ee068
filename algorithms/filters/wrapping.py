"""Whether an image tiles: whether its last line meets its first as its other lines meet each other.

Sums are of integers, so every CPU gives the same answer.
"""

from typing import NamedTuple

import numpy as np

_LEVELS = 1 << 14
_WEIGHTS = (3, 5, 2, 4)  # unequal, so that colours of one brightness still differ
_SAMPLES = 48  # along each line, for the survey of all lines
_ROWS_COMPARED = 12
_STEEPER = 1.15  # a join no steeper than this, against those beside it, cannot be seen
_FAINT = 0.15  # of the difference between unrelated lines
_UNRELATED = 0.66  # lines that share no detail differ by 0.71 of it
_LOST = 0.6  # of the way from the joins beside it to that; resizing and JPEG lose less at a border
_EXACT, _PERIODIC = 0.15, 0.7  # of the usual mismatch between two stretches: a drawn pattern, and a photographed one
_SLIPPED = 1.3


class _Join(NamedTuple):
    step: float  # the mean difference between two lines
    unshared: float  # the difference between their details, as a share of those


def wraps(pixels: np.ndarray) -> tuple[bool, bool]:
    """Whether an (h, w, c) image of any type tiles along y, and along x."""
    pixels = np.atleast_3d(pixels)
    return _rows_wrap(pixels), _rows_wrap(pixels.swapaxes(0, 1))


def _rows_wrap(pixels: np.ndarray) -> bool:
    height, width, _ = pixels.shape
    if height < 4:
        return bool((pixels == pixels[:1]).all())
    # Uneven, so that no lattice falls between the samples.
    columns = np.unique(np.arange(_SAMPLES) * 40503 % 65536 * width >> 16)
    survey, rim = _greys(pixels[:, columns], pixels[[-2, -1, 0, 1]])
    recurrence, slip = _rhythm(survey)
    if recurrence < _EXACT and slip > 2 * _SLIPPED:
        return False
    before, wrap, after = (_join(rim[i], rim[i + 1]) for i in range(3))
    unrelated = np.mean([np.abs(survey - np.roll(survey, height * k // 17, 0)).mean() for k in (3, 7)])
    if wrap.step <= _FAINT * unrelated:
        return True
    if recurrence < _PERIODIC and slip > _SLIPPED and wrap.step > max(min(before.step, after.step), unrelated / 4):
        return False
    steps = before.step + after.step
    if wrap.step <= _STEEPER * steps / 2 or _recurs(survey):
        return True
    beside = max(before.unshared, after.unshared)
    is_related = wrap.unshared < min(_UNRELATED, beside + _LOST * (0.71 - beside))
    steepest = min(steps + _FAINT * unrelated / 2, max(unrelated, 0.75 * steps))
    return is_related and bool(wrap.step < steepest)


def _greys(survey: np.ndarray, rim: np.ndarray) -> list[np.ndarray]:
    """Both as integers on one scale, with zero for what is not finite."""
    parts = [survey, rim]
    if survey.dtype.kind == "f" or survey.dtype.itemsize > 2:
        parts = [np.nan_to_num(part.astype(np.float64), posinf=0, neginf=0) / 2 for part in parts]
        low, high = min(part.min() for part in parts), max(part.max() for part in parts)
        parts = [np.rint((part - low) / (high - low or 1) * _LEVELS) for part in parts]
    weights = np.resize(np.array(_WEIGHTS, np.int32), survey.shape[2])
    return [np.einsum("yxc,c->yx", part.astype(np.int32, order="C"), weights) for part in parts]


def _join(one: np.ndarray, other: np.ndarray) -> _Join:
    ours, theirs = (line[4:] - line[:-4] for line in (one, other))
    detail = np.abs(ours).sum() + np.abs(theirs).sum()
    return _Join(float(np.abs(one - other).mean()), float(np.abs(ours - theirs).sum() / max(detail, 1)))


def _recurs(survey: np.ndarray) -> bool:
    """Whether the same steps are found inside, as where a drawn pattern has an edge on the border."""
    steps, wrap = np.abs(np.diff(survey, axis=0)), np.abs(survey[-1] - survey[0])
    return bool(4 * np.abs(steps - wrap).sum(1).min() <= wrap.sum())


def _rhythm(survey: np.ndarray) -> tuple[float, float]:
    """How badly the last quarter and the first match at best inside, and how much worse one after the other."""
    height = len(survey)
    quarter = height // 4
    rows = np.unique(np.arange(_ROWS_COMPARED) * 40503 % 65536 * quarter >> 16)
    last, first = (
        np.sum([np.abs(survey[quarter + row : height - quarter + row + 1] - survey[row]) for row in side], (0, 2))
        for side in (-1 - rows, rows)
    )
    recurrence = max((side.min() + 1) / (side.mean() + 1) for side in (last, first))
    together, floor = last + first, _FAINT * (last + first).mean() / 2 + 1
    return float(recurrence), float(together.min() / max(last.min() + first.min(), floor))
