"""For each method, which values are worth a pilot when a parameter is "auto", and how its pilots are judged.

docs/auto.md explains each choice. A method that is not in the table keeps its defaults.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from texloom.algorithms.measurements import Axis, Measurements

Values = dict[str, Any]
Shape = tuple[int, int]

_ALPHAS = (0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.125, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5, 0.7, 1.0)
_WINDOW_SIDES = (5, 7, 11, 15, 21, 29, 39)
_USUAL_WINDOW_SIDE = 15
_MOST_CODEWORDS = 2**14  # the analysis then takes about 100 MB
_PILOT_CODEWORDS = 2**10


@dataclass(frozen=True)
class Advice:
    # From the measurements and the exemplar's shape. The first stays unless a pilot shows another to be better.
    candidates: Callable[[Measurements, Shape], Sequence[Values]] = lambda *_: [{}]
    side: int = 256  # the most pixels a side of the exemplar that a pilot sees
    seeds: int = 1  # for each pilot; more where synthesis costs little beside the analysis
    reduces: bool = False  # a larger exemplar is scaled down to that, not cropped
    lengths: tuple[str, ...] = ()  # the parameters that shrink with it
    novelty_sought: float | None = None  # the candidates grow more novel, and the first to reach this is wanted
    novelty_worth: float | None = None  # pilots rank by similarity plus this much of their novelty, not by merit
    quicker: Callable[[Any], Values] = lambda _: {}  # from the parameters: shortcuts that keep the rank


def _feature_sizes(measured: Measurements, shape: Shape) -> list[Values]:
    """On an even texture with no lattice, nothing beats the default."""
    if any(axis.is_regular or axis.scale > min(shape) / 4 for axis in measured):
        return [{"feature_size": size} for size in (0, min(shape) // 8, min(shape) // 2)]
    return [{"feature_size": 0}]


def _windows(measured: Measurements, shape: Shape) -> list[Values]:
    """The measured window, a step up and down along each axis, and a step up along both."""
    (height, *heights), (width, *widths) = map(_window_sides, measured)
    pairs = [(width, height), *((w, height) for w in widths), *((width, h) for h in heights), (widths[-1], heights[-1])]
    return [{"window": w if w == h else f"{w}x{h}"} for w, h in pairs]


def _window_sides(axis: Axis) -> list[int]:
    """The side that spans a period or a feature, then the next smaller and the next larger."""
    sides = [side for side in _WINDOW_SIDES if side <= max(axis.length / 3, _WINDOW_SIDES[0])]
    wanted = max(axis.period if axis.is_regular else axis.scale, _USUAL_WINDOW_SIDE)
    at = bisect_left(sides, wanted)
    return [sides[min(max(at + step, 0), len(sides) - 1)] for step in (0, -1 - (at == len(sides)), 1)]


def _codebooks(measured: Measurements, shape: Shape) -> list[Values]:
    """More codewords are better until each pixel has its own."""
    codewords = min(1 << (shape[0] * shape[1] - 1).bit_length(), _MOST_CODEWORDS)
    return [{"codewords": codewords, "neighborhood": side} for side in ((7, 9, 11) if min(shape) >= 96 else (7, 5, 9))]


_ADVICE: Mapping[str, Advice] = {
    "patch": Advice(_feature_sizes, side=384, seeds=3, reduces=True, lengths=("feature_size",)),
    "debonet": Advice(lambda *_: [{"alpha": alpha} for alpha in _ALPHAS], side=384, reduces=True, novelty_sought=0.65),
    # A pilot's novelty is mostly luck: it tells how far the verbatim copy around the first seed happened to reach.
    "efros-leung": Advice(_windows, side=128, novelty_worth=0.1, quicker=lambda _: {"search": "approximate"}),
    "wei": Advice(_codebooks, quicker=lambda params: {"codewords": min(params.codewords, _PILOT_CODEWORDS)}),
}


def advice_for(method: str) -> Advice:
    return _ADVICE.get(method, Advice())
