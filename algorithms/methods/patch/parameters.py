"""What users can set, and the effort that each quality stands for."""

from dataclasses import dataclass
from typing import NamedTuple

from texloom.algorithms.core.parameters import param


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
# Pieces are planned without regard to known pixels, so every level must be free to change them.
FILLING = {
    quality: Schedule(effort, effort, effort, effort, SCHEDULES[quality].planning)
    for quality, effort in (("draft", Effort(2, 3, 32)), ("normal", Effort(6, 6, 16)), ("best", Effort(12, 8, 4)))
}
