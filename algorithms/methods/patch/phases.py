"""The lattice's phases inside kernels, in integers. A whole cycle is CYCLE."""

import numpy as np

from texloom.algorithms.core.jit import inlined
from texloom.algorithms.methods.patch.levels import CYCLE, Lattice, unpack
from texloom.algorithms.methods.patch.vectors import DIMS

PHASE_DIMS = 2  # of a descriptor, for each wave
_WORST_MISS = CYCLE // 8  # a third of a cycle, squared
_NO_LATTICE_MISS = CYCLE // 4096  # for a part that does not show the lattice: the least that others miss by

Phases = tuple[int, int]


@inlined
def _signed(phase: int) -> int:
    return ((phase + CYCLE // 2) & (CYCLE - 1)) - CYCLE // 2


@inlined
def source_phases(lattice: Lattice, position: int, bent: int) -> tuple[int, int, int]:
    """The two phases at a position in or beyond the exemplar, and 1 if the lattice holds there."""
    y, x = unpack(position)
    bends, waves = lattice.bends, lattice.waves
    i = min(max(y >> lattice.grain, 0), bends.shape[0] - 1)
    j = min(max(x >> lattice.grain, 0), bends.shape[1] - 1)
    first = ((waves[0] * y + waves[1] * x) >> 16) + bent * bends[i, j, 0]
    second = ((waves[2] * y + waves[3] * x) >> 16) + bent * bends[i, j, 1]
    return first, second, int(bends[i, j, 2])


@inlined
def canvas_phases(lattice: Lattice, place: int, anchored: int) -> Phases:
    """A canvas's courses are straight, unless they must continue those of the exemplar that lies on it."""
    first, second, _ = source_phases(lattice, place, anchored)
    return first, second


@inlined
def phase_miss(lattice: Lattice, source: int, wanted: Phases) -> int:
    """The squared distance of a source's phases from those wanted, over CYCLE."""
    first, second, holds = source_phases(lattice, source, 1)
    first, second = _signed(wanted[0] - first), _signed(wanted[1] - second)
    return min((first * first + second * second) >> 16, _WORST_MISS) if holds else _NO_LATTICE_MISS


@inlined
def step_into_phase(lattice: Lattice, source: int, wanted: Phases) -> int:
    """The packed step from a source to the nearest position with the wanted phases."""
    first, second, holds = source_phases(lattice, source, 1)
    first, second, periods = _signed(wanted[0] - first), _signed(wanted[1] - second), lattice.periods
    down = (periods[0] * first + periods[2] * second + (1 << 31)) >> 32
    across = (periods[1] * first + periods[3] * second + (1 << 31)) >> 32
    return holds * ((down << 32) + across)


@inlined
def describe_phases(descriptor: np.ndarray, count: int, weight: int, phases: Phases) -> None:
    """End a descriptor with `count` phases, each as two triangle waves: a cosine and sine that need no library."""
    for k in range(PHASE_DIMS * count):
        phase = phases[k // PHASE_DIMS] + k % PHASE_DIMS * (CYCLE // 4)
        descriptor[DIMS - 1 - k] = (weight * (abs(_signed(phase)) - CYCLE // 4)) >> 14
