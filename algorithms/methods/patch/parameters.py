"""What users can set, and the effort that each quality stands for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from texloom.algorithms.core.method import BRIGHTNESS
from texloom.algorithms.core.parameters import param
from texloom.algorithms.methods.patch.splicing.attempts import Round

LEAST_FREE = 0.25  # a free layout always goes further from the exemplar than a lower variation asks


@dataclass(frozen=True)
class PatchParams:
    quality: str = param("normal", "How much work goes into hiding the joins.", choices=("draft", "normal", "best"))
    feature_size: int = param(
        0,
        "The size in pixels of the largest features to keep whole; copied pieces are twice as wide. "
        "0 takes a quarter of the exemplar's short side.",
        low=0,
        high=4096,
        analysis=True,
        auto=True,
    )
    lattice: bool = param(True, "Look for regular courses, and keep them straight and evenly spaced.", analysis=True)
    layout: str = param(
        "auto",
        "Keep the exemplar's arrangement of lines and renew what lies between, or arrange its pieces freely.",
        choices=("auto", "keep", "free"),
        analysis=True,
    )
    variation: float = param(0.5, "How far to go from the exemplar. At 0 it is only repeated.", low=0, high=1)
    edges: str = param(
        "own",
        "Which outputs this one meets without a seam: itself, every other seed, those and the exemplar, "
        "or as one of 16 Wang tiles.",
        choices=("own", "shared", "exemplar", "wang"),
    )
    transition: int = param(
        0,
        "With a guide, the width in pixels over which materials give way to each other. "
        "0 takes an eighth of the exemplar's short side.",
        low=0,
        high=4096,
    )
    follow: float = param(
        0.5, "With a guide and no labels: following it, against looking like the texture.", low=0, high=1
    )
    guide_by: str = param(
        BRIGHTNESS,
        "What a guide without labels is matched to: brightness, or the name of a map such as height.",
        parse=lambda value: str(value).strip().lower(),
        analysis=True,
    )

    def keeps(self, suits: bool) -> bool:
        """Whether the layout is kept, for an exemplar that this `suits` or not."""
        return (suits or self.variation < LEAST_FREE) if self.layout == "auto" else self.layout == "keep"

    def varying(self, suits: bool) -> tuple[Round, ...]:
        """The rounds that make something else of a finished picture."""
        return self.rounds(True) if self.keeps(suits) else VARYING[self.quality]

    def rounds(self, keeps: bool) -> tuple[Round, ...]:
        if not keeps:
            return REPAIRING[self.quality]
        if self.edges == "exemplar" and not self.variation:  # the plain tiling that such a set starts from
            return ()
        more = 2 * self.variation
        return tuple(
            each._replace(
                renewals=each.renewals * min(4 * more, 1) * max(more, 1),
                covers=each.covers * min(more, 1),
                reward=each.reward * max(more, 1),
                enough=each.enough**more,
            )
            for each in RENEWING[self.quality]
        )


class Effort(NamedTuple):
    """The work at one level."""

    sweeps: int  # 0 only replaces sources that may not be used
    tries: int = 0  # patches from the search tree that a node compares in full
    tolerance: int = 0  # a node searches only if it misfits by more than this many 256ths of the level's spread
    shifts: bool = True  # whether a node tries its best source moved by one sample


class Planning(NamedTuple):
    """The work of choosing pieces."""

    sweeps: int
    tries: int  # the most sources that a piece compares in one pass


class Schedule(NamedTuple):
    finest: Effort
    second: Effort
    middle: Effort  # always the level below the top, and any others above the second
    top: Effort
    planning: Planning

    def efforts(self, count: int) -> list[Effort]:
        """For each of `count` levels, finest first."""
        fine = [self.finest, self.second][: max(count - 2, 0)]
        return [*fine, *[self.middle] * (count - 1 - len(fine)), self.top]


_KEEP_PIECES = Effort(0, 2, shifts=False)
SCHEDULES = {
    "draft": Schedule(Effort(0), Effort(0), Effort(1, 1, 64, shifts=False), _KEEP_PIECES, Planning(1, 48)),
    "normal": Schedule(Effort(1), Effort(2, 2, 64), Effort(2, 2, 16), _KEEP_PIECES, Planning(2, 160)),
    "best": Schedule(Effort(3, 2, 32), Effort(4, 4, 8), Effort(4, 4), _KEEP_PIECES, Planning(3, 320)),
}
RENEWING = {
    "draft": (Round(3.0, 2.0, 0.03, samples=24), Round(3.0, 2.0, 0.03, samples=24)),
    "normal": (Round(6.0, 8.0, 0.02), Round(10.0, 8.0, 0.045), Round(12.0, 12.0, 0.09, enough=0.42)),
    "best": (Round(12.0, 16.0, 0.01), Round(12.0, 16.0, 0.015), Round(12.0, 16.0, 0.025), Round(12.0, 16.0, 0.03)),
}
REPAIRING = {
    "draft": (),
    "normal": (Round(0.0, 8.0, 0.0, tolerance=48.0, window=0.7),) * 2,
    "best": (Round(0.0, 16.0, 0.0, tolerance=12.0, window=0.7),) * 3,
}
_EFFORT = {"draft": 0.5, "normal": 1.0, "best": 2.0}


def _by_quality(*rounds: Round) -> dict[str, tuple[Round, ...]]:
    return {
        quality: tuple(each._replace(renewals=each.renewals * k, repairs=each.repairs * k) for each in rounds)
        for quality, k in _EFFORT.items()
    }


def _repairs(count: float, **details: Any) -> Round:
    return Round(0.0, count, 0.0, covers=0.0, **details)


# For the inside of a set's member, or around a picture that tiles, where the layout is free.
VARYING = _by_quality(*(Round(14.0, 4.0, reward, covers=2.0, enough=0.12) for reward in (0.08, 0.16, 0.32)))
# A hole is closed first by large pieces that match well, and at last by any.
CLOSING = _by_quality(
    *(
        _repairs(0.0, size=size, patches=count, unusable=cost, samples=96)
        for size, count, cost in (
            (1.0, 24.0, 0.3),
            (1.0, 24.0, 1.0),
            (0.7, 48.0, 3.0),
            (0.45, 96.0, 30.0),
            (0.3, 128.0, 3000.0),
        )
    )
)
MATCHING = _by_quality(*(Round(0.0, 32.0, 0.0, covers=6.0, tolerance=6.0, size=size) for size in (1.0, 0.7, 0.5)))
JOINING = _by_quality(
    _repairs(0.0, patches=16.0, unusable=3.0, samples=96),
    _repairs(0.0, patches=16.0, unusable=12.0, samples=96, size=0.7),
    _repairs(24.0, patches=32.0, size=0.6, tolerance=3.0),
    _repairs(24.0, patches=32.0, size=0.5, tolerance=3.0),
    _repairs(24.0, patches=32.0, size=0.4, tolerance=3.0),
)
BORDERING = _by_quality(
    *(_repairs(count, size=size, window=0.4, samples=32) for count, size in ((16.0, 0.6), (32.0, 0.35)))
)
FOLLOWING = _by_quality(
    *(
        _repairs(count, size=size, window=0.4, samples=32, tolerance=4.0)
        for count, size in ((24.0, 0.9), (64.0, 0.45), (160.0, 0.22), (400.0, 0.1))
    )
)
# Pieces are planned without regard to known pixels, so every level must be free to change them.
FILLING = {
    quality: Schedule(effort, effort, effort, effort, SCHEDULES[quality].planning)
    for quality, effort in (("draft", Effort(2, 3, 32)), ("normal", Effort(6, 6, 16)), ("best", Effort(12, 8, 4)))
}
