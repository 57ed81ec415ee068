"""What users can set, and the effort that each quality stands for."""

from dataclasses import dataclass
from typing import NamedTuple

from texloom.algorithms.core.parameters import param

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
    )
    variation: float = param(0.5, "How far to go from the exemplar. At 0 it is only repeated.", low=0, high=1)

    def keeps(self, suits: bool) -> bool:
        """Whether the layout is kept, for an exemplar that this `suits` or not."""
        return (suits or self.variation < LEAST_FREE) if self.layout == "auto" else self.layout == "keep"

    def rounds(self, suits: bool) -> tuple["Round", ...]:
        if not self.keeps(suits):
            return REPAIRING[self.quality]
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


class Round(NamedTuple):
    """One round of splices. Counts are for each area the size of the exemplar."""

    renewals: float  # splices that are tried at random
    repairs: float  # the most that are tried at the worst joins
    reward: float  # for renewing a node, in the units of `join_cost`
    covers: float = 3.0  # and at rare places that show twice
    enough: float = 0.28  # the share of a window that may be left as it was
    tolerance: float = 8.0  # the cost of a spot that needs no repair
    samples: int = 48  # blocks that a search compares
    window: float = 0.75  # its side, as a share of the exemplar's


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
# Pieces are planned without regard to known pixels, so every level must be free to change them.
FILLING = {
    quality: Schedule(effort, effort, effort, effort, SCHEDULES[quality].planning)
    for quality, effort in (("draft", Effort(2, 3, 32)), ("normal", Effort(6, 6, 16)), ("best", Effort(12, 8, 4)))
}
