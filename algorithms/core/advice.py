"""What a method tells "auto": which values are worth a pilot, and how to judge its pilots. See docs/auto.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Values = dict[str, Any]

_REGULAR = 0.3


class Axis(NamedTuple):
    length: int
    scale: int  # the shift in pixels over which the picture stops resembling itself; 0 if it is flat
    period: int  # the larger shift at which it resembles itself most again, or 0
    regularity: float  # how well it does so there, from 0 to 1

    @property
    def is_regular(self) -> bool:
        return self.regularity >= _REGULAR


class Measurements(NamedTuple):
    down: Axis
    across: Axis


@dataclass(frozen=True)
class Advice:
    # From the measurements and the exemplar's shape. The first stays unless a pilot shows another to be better.
    candidates: Callable[[Measurements, tuple[int, int]], Sequence[Values]] = lambda *_: [{}]
    side: int = 256  # the most pixels a side of the exemplar that a pilot sees
    seeds: int = 1  # for each pilot; more where synthesis costs little beside the analysis
    wraps: bool = True  # whether pilots do
    reduces: bool = False  # a larger exemplar is scaled down to that, not cropped
    lengths: tuple[str, ...] = ()  # the parameters that shrink with it
    novelty_sought: float | None = None  # the candidates grow more novel, and the first to reach this is wanted
    novelty_worth: float | None = None  # pilots rank by similarity plus this much of their novelty, not by merit
    quicker: Callable[[Any], Values] = lambda _: {}  # from the parameters: shortcuts that keep the rank
