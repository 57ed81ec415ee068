"""The windows that "auto" tries."""

from bisect import bisect_left

from texloom.algorithms.core.advice import Advice, Axis, Measurements, Values

_WINDOW_SIDES = (5, 7, 11, 15, 21, 29, 39)
_USUAL_WINDOW_SIDE = 21


def _windows(measured: Measurements, shape: tuple[int, int]) -> list[Values]:
    """The measured window, a step up and down along each axis, and a step down along both."""
    (height, *heights), (width, *widths) = map(_window_sides, measured)
    pairs = [(width, height), *((w, height) for w in widths), *((width, h) for h in heights), (widths[0], heights[0])]
    return [{"window": w if w == h else f"{w}x{h}"} for w, h in pairs]


def _window_sides(axis: Axis) -> list[int]:
    """The side that spans a period or a feature, then the next smaller and the next larger."""
    sides = [side for side in _WINDOW_SIDES if side <= max(axis.length / 3, _WINDOW_SIDES[0])]
    wanted = max(axis.period if axis.is_regular else axis.scale, _USUAL_WINDOW_SIDE)
    at = bisect_left(sides, wanted)
    return [sides[min(max(at + step, 0), len(sides) - 1)] for step in (0, -1 - (at == len(sides)), 1)]


# A pilot's novelty is mostly luck: it tells how far the verbatim copy around the first seed happened to reach.
ADVICE = Advice(_windows, side=128, novelty_worth=0.1, quicker=lambda _: {"search": "approximate"})
