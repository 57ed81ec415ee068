"""For each method, which values are worth a pilot when a parameter is "auto", and how its pilots are judged.

docs/auto.md explains each choice. A method that is not in the table keeps its defaults.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from texloom.algorithms.filters.measurements import Axis, Measurements

Values = dict[str, Any]
Shape = tuple[int, int]

_ALPHAS = [float(f"{0.02 * 50 ** (step / 30):.2g}") for step in range(31)]  # 0.02 to 1, searched in five pilots
_WINDOW_SIDES = (5, 7, 11, 15, 21, 29, 39)
_USUAL_WINDOW_SIDE = 21
_MOST_CODEWORDS = 2**14  # the analysis then takes about 100 MB
_PILOT_CODEWORDS = 2**10


@dataclass(frozen=True)
class Advice:
    # From the measurements and the exemplar's shape. The first stays unless a pilot shows another to be better.
    candidates: Callable[[Measurements, Shape], Sequence[Values]] = lambda *_: [{}]
    side: int = 256  # the most pixels a side of the exemplar that a pilot sees
    seeds: int = 1  # for each pilot; more where synthesis costs little beside the analysis
    wraps: bool = True  # whether pilots do
    reduces: bool = False  # a larger exemplar is scaled down to that, not cropped
    lengths: tuple[str, ...] = ()  # the parameters that shrink with it
    novelty_sought: float | None = None  # the candidates grow more novel, and the first to reach this is wanted
    novelty_worth: float | None = None  # pilots rank by similarity plus this much of their novelty, not by merit
    quicker: Callable[[Any], Values] = lambda _: {}  # from the parameters: shortcuts that keep the rank


def _feature_sizes(measured: Measurements, shape: Shape) -> list[Values]:
    """The default is a quarter of the side. A lattice may do with less, and a long period or feature may need more."""
    side = min(shape)
    smaller = any(axis.is_regular for axis in measured)
    larger = any(max(axis.scale, axis.period * axis.is_regular) > side / 3 for axis in measured)
    return [{"feature_size": size} for size in (0, *[side // 8] * smaller, *[side // 2] * larger)]


def _windows(measured: Measurements, shape: Shape) -> list[Values]:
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


def _codebooks(measured: Measurements, shape: Shape) -> list[Values]:
    """More codewords are better until each pixel has its own."""
    codewords = min(1 << (shape[0] * shape[1] - 1).bit_length(), _MOST_CODEWORDS)
    return [{"codewords": codewords, "neighborhood": side} for side in ((7, 9, 11) if min(shape) >= 96 else (7, 5, 9))]


_ADVICE: Mapping[str, Advice] = {
    # A lattice that is squeezed into a ring as small as a pilot scores far below a real output.
    "patch": Advice(_feature_sizes, side=384, seeds=3, wraps=False, reduces=True, lengths=("feature_size",)),
    "debonet": Advice(lambda *_: [{"alpha": alpha} for alpha in _ALPHAS], side=384, reduces=True, novelty_sought=0.65),
    # A pilot's novelty is mostly luck: it tells how far the verbatim copy around the first seed happened to reach.
    "efros-leung": Advice(_windows, side=128, novelty_worth=0.1, quicker=lambda _: {"search": "approximate"}),
    "wei": Advice(_codebooks, quicker=lambda params: {"codewords": min(params.codewords, _PILOT_CODEWORDS)}),
}


def advice_for(method: str) -> Advice:
    return _ADVICE.get(method, Advice())
