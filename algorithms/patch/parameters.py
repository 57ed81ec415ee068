"""What users can set, and the effort that each quality stands for."""

from dataclasses import dataclass
from typing import NamedTuple

from texloom.algorithms.parameters import param


@dataclass(frozen=True)
class PatchParams:
    quality: str = param("normal", "How much work goes into hiding the joins.", choices=("draft", "normal", "best"))
    feature_size: int = param(
        0,
        "The size in pixels of the largest features to keep whole; copied pieces are a little larger. "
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


class Schedule(NamedTuple):
    finest: Effort
    second: Effort
    middle: Effort  # always the level below the top, and any others above the second
    top: Effort

    def efforts(self, count: int) -> list[Effort]:
        """For each of `count` levels, finest first."""
        fine = [self.finest, self.second][: max(count - 2, 0)]
        return [*fine, *[self.middle] * (count - 1 - len(fine)), self.top]


SCHEDULES = {
    "draft": Schedule(Effort(0), Effort(0), Effort(1, 1, 64, shifts=False), Effort(3, 2, shifts=False)),
    "normal": Schedule(Effort(1), Effort(2, 2, 64), Effort(2, 2, 16), Effort(4, 2, shifts=False)),
    "best": Schedule(Effort(3, 2, 32), Effort(4, 4, 8), Effort(5, 4), Effort(6, 4)),
}
FILLING = {"draft": Effort(2, 3, 32), "normal": Effort(6, 6, 16), "best": Effort(12, 8, 4)}  # at every level
