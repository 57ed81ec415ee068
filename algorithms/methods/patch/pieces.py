"""The plan of a canvas: large pieces of like size, each chosen whole, to fit its neighbours and to differ from them.

Pieces lie in rows and columns that are shifted at random, and take turns in four colours as the nodes of a sweep do.
A piece is the area nearest to its centre, and its source is the position in the exemplar under that centre. It keeps
to one of several exemplars: running on from a picture into its mirror image would show as a kaleidoscope.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.patch.layout import AFTER, BEFORE, PIXEL, PLACE, STEP_AFTER, STEP_BEFORE, Pieces
from texloom.algorithms.methods.patch.levels import (
    NEVER,
    PLAIN_GAIN,
    Geometry,
    Lattice,
    Level,
    Owners,
    around,
    nearest_address,
    owner_at,
    pack,
    unpack,
)
from texloom.algorithms.methods.patch.phases import canvas_phases, phase_miss, step_into_phase
from texloom.algorithms.methods.patch.vectors import VALUES, distance, overlay

# The directions in which a piece's border is compared, in an order of which any beginning goes all around.
RAYS = np.array(
    [
        (sign * y, sign * x)
        for ray in ((1, 5), (5, 3), (3, 5), (5, 1))
        for y, x in (ray, (ray[1], -ray[0]))
        for sign in (1, -1)
    ],
    np.int64,
)
PROBES = 4  # positions along each side of a piece at which gains and phases are read
_BENEFIT = 3  # a candidate is dropped when it could not win even if so many more rays cost nothing
_OUTSIDE = 3.0  # the extra cost for each probe that may not be used, over those that may
_OVERLAP = 0.25  # for each piece's worth of the exemplar that neighbours show as well
_TWIN = 8  # what one neighbour shares beyond a half counts this many times more
_ECHO = 1e6  # the factor on a source that would continue a neighbour, or repeat its features close by
NOWHERE = pack(-(1 << 16), 0)  # a source that the top level's sweep replaces


class Aims(NamedTuple):
    """How pieces choose. Costs are sums of squared differences of features, for each ray."""

    seed: int
    origin: int  # the place of the canvas's corner
    anchored: int  # whether the exemplar itself lies on the canvas, at place 0
    tries: int  # in the last pass. Earlier ones try fewer, or the first to choose would set a pattern
    floor: int
    stiffness: int  # the cost of missing the lattice's phase
    beside: int  # the weight of an upright join, out of 32; a level one has the rest


def planned_sources(
    down: Pieces, across: Pieces, top: Level, guide: Level, lattice: Lattice, owners: Owners, aims: Aims
) -> np.ndarray:
    """A source for each node of the top level. Borders are compared by the features of `guide`."""
    scale = top.geometry.scale
    downward, rightward = shifts(across, down.size, aims.seed, 0, scale), shifts(down, across.size, aims.seed, 1, scale)
    plan = choose(down, across, downward, rightward, top, guide, lattice, owners, aims)
    return cut(plan, down.nearby, across.nearby, downward, rightward, owners)


@kernel
def shifts(pieces: Pieces, size: int, seed: int, axis: int, scale: int) -> np.ndarray:
    """How far each row or column moves along itself, in pixels that make whole samples.

    A sum of three draws, two of them shared with the next: no grid shows, and yet neighbours stay neighbours.
    """
    reach, moves = size // 3, np.zeros(len(pieces.nodes.table), np.int64)
    for i in range(len(moves)):
        for number in range(pieces.nodes.first + i, pieces.nodes.first + i + 3):
            moves[i] += below(mix(mix(seed, -1 - axis), number % pieces.total), 2 * reach + 1) - reach
    return moves >> scale << scale


@kernel
def choose(
    down: Pieces,
    across: Pieces,
    downward: np.ndarray,
    rightward: np.ndarray,
    top: Level,
    guide: Level,
    lattice: Lattice,
    owners: Owners,
    aims: Aims,
) -> np.ndarray:
    """The source of each piece: a random one at first, and then in each pass the cheapest of that and some others."""
    rows, columns, turns = down.nodes.table, across.nodes.table, len(down.nodes.passes)
    values, geometry, pitch = guide.features, guide.geometry, guide.features.shape[1]
    members, gains, top_geometry, has_parts = top.tree.members, top.gains, top.geometry, owners.numbers.size > 1
    plan, places = np.empty((len(rows), len(columns)), np.int64), np.empty((len(rows), len(columns)), np.int64)
    for i in range(len(rows)):
        for j in range(len(columns)):
            places[i, j] = rows[i, PLACE] + columns[j, PLACE] + aims.origin + (downward[j] << 32) + rightward[i]
            key = mix(mix(aims.seed, rows[i, PIXEL]), columns[j, PIXEL])
            plan[i, j] = _draw(members, key, lattice, canvas_phases(lattice, places[i, j], aims.anchored))

    probes, wanted = np.empty(PROBES**2, np.int64), np.empty((PROBES**2, 2), np.int64)
    for k in range(PROBES**2):
        y, x = 2 * (k // PROBES) + 1 - PROBES, 2 * (k % PROBES) + 1 - PROBES
        probes[k] = (y * down.size // (2 * PROBES) << 32) + x * across.size // (2 * PROBES)
    sources, steps = np.empty(8, np.int64), np.empty(8, np.int64)  # of the neighbours, and from here to them
    targets, cells = np.empty((len(RAYS), VALUES), np.int16), np.empty((2, PROBES), np.int64)
    points, weights = np.empty(len(RAYS), np.int64), np.empty(len(RAYS), np.int64)
    for turn in range(turns):
        for i in range(down.nodes.passes[turn, 0], down.nodes.passes[turn, 1], 2):
            for j in range(across.nodes.passes[turn, 0], across.nodes.passes[turn, 1], 2):
                for n in range(8):
                    row, rise = _neighbour(rows, i, (n + n // 4) // 3)
                    column, run = _neighbour(columns, j, (n + n // 4) % 3)
                    sources[n] = plan[row, column]
                    steps[n] = (downward[column] - downward[j] << 32) + rightward[row] - rightward[i] - rise - run
                for k in range(len(RAYS)):
                    n, points[k] = _border(steps, RAYS[k, 0], RAYS[k, 1])
                    y, x = unpack(steps[n])
                    weights[k] = (aims.beside * x * x + (32 - aims.beside) * y * y) // max(y * y + x * x, 1)
                    overlay((targets[k], values, nearest_address(geometry, sources[n] - steps[n] + points[k]), pitch))
                for k in range(PROBES**2 if aims.stiffness else 0):
                    wanted[k, 0], wanted[k, 1] = canvas_phases(lattice, places[i, j] + probes[k], aims.anchored)
                phases = canvas_phases(lattice, places[i, j], aims.anchored)

                key, least = mix(mix(mix(aims.seed, rows[i, PIXEL]), columns[j, PIXEL]), turn), np.inf
                for n in range(1 + aims.tries * (turn + 3) ** 2 // (turns + 2) ** 2):
                    source = _draw(members, mix(key, n), lattice, phases) if n else plan[i, j]
                    if n and source == plan[i, j]:
                        continue
                    total = usable = miss = 0
                    owner = owner_at(owners, source) if has_parts else 0
                    for k in range(PROBES):  # the probes on a diagonal have all the rows and all the columns
                        y, x = around(top_geometry, source + probes[k * (PROBES + 1)])
                        cells[0, k] = y >> top_geometry.grain if 0 <= y < top_geometry.height else -1
                        cells[1, k] = x >> top_geometry.grain if 0 <= x < top_geometry.width else -1
                    for k in range(PROBES**2):
                        y, x = cells[0, k // PROBES], cells[1, k % PROBES]
                        gain = int(gains[y, x]) if y | x >= 0 else 0
                        if has_parts and owner_at(owners, source + probes[k]) != owner:
                            gain = 0
                        total, usable = total + gain, usable + (gain > 0)
                        if aims.stiffness and gain:
                            miss += phase_miss(lattice, source + probes[k], (wanted[k, 0], wanted[k, 1]))
                    outside, usable = PROBES**2 - usable, max(usable, 1)
                    factor = (total or PLAIN_GAIN) / usable * (1 + _OUTSIDE * outside / usable)
                    factor *= sameness(top_geometry, source, sources, steps, down.size, across.size)
                    cost, each = 0, aims.floor + (miss * aims.stiffness >> 16) // usable
                    for k in range(len(RAYS)):
                        at = nearest_address(geometry, source + points[k])
                        cost += each + (distance((targets[k], values, at, pitch)) * weights[k] >> 4)
                        if cost * factor * len(RAYS) >= least * min(k + 1 + _BENEFIT, len(RAYS)):
                            break
                    else:
                        plan[i, j], least = source, cost * factor
    return plan


@inlined
def _draw(members: np.ndarray, key: np.uint64, lattice: Lattice, phases: tuple[int, int]) -> int:
    source = members[below(key, len(members))]
    return source + step_into_phase(lattice, source, phases) if lattice.rank else source


@inlined
def _neighbour(table: np.ndarray, row: int, side: int) -> tuple[int, int]:
    """The row before this one, itself or the one after, for sides 0 to 2; and the step from there."""
    if side == 0:
        return table[row, BEFORE], table[row, STEP_BEFORE]
    return (row, 0) if side == 1 else (table[row, AFTER], table[row, STEP_AFTER])


@inlined
def _border(steps: np.ndarray, down: int, across: int) -> tuple[int, int]:
    """Which neighbour's piece a ray from the centre enters first, and the step to that point."""
    first, nearest = 0, 2.0**16
    for n in range(len(steps)):
        y, x = unpack(steps[n])
        towards = 2 * (y * down + x * across)
        if towards > 0 and (y * y + x * x) / towards < nearest:
            first, nearest = n, (y * y + x * x) / towards
    return first, (int(nearest * down) << 32) + int(nearest * across)


@inlined
def _between(geometry: Geometry, position: int, other: int) -> tuple[int, int]:
    """How far apart two positions are, down and across, by the shorter way around a picture that tiles."""
    y, x = unpack(position - other)
    return min(abs(y), abs(abs(y) - geometry.period_y)), min(abs(x), abs(abs(x) - geometry.period_x))


@inlined
def sameness(geometry: Geometry, source: int, sources: np.ndarray, steps: np.ndarray, height: int, width: int) -> float:
    """A factor from 1 up, for showing what the neighbours show. It spreads each feature evenly over the canvas."""
    area, size, overlap, echoes = height * width, min(height, width), 0, 0
    for n in range(len(sources)):
        y, x = _between(geometry, source, sources[n])
        shared = max(height - y, 0) * max(width - x, 0)
        overlap += shared + _TWIN * max(shared - area // 2, 0)
        y, x = _between(geometry, source + steps[n], sources[n])
        echoes += max(y, x) <= (size // 2 if 16 * shared > area else size // 6)
    root = 1 + _OVERLAP * overlap / area
    return root * root * (1 + _ECHO * echoes)


@kernel
def cut(
    plan: np.ndarray, rows: np.ndarray, columns: np.ndarray, downward: np.ndarray, rightward: np.ndarray, owners: Owners
) -> np.ndarray:
    """Each top node continues the nearest piece."""
    field = np.empty((len(rows), len(columns)), np.int64)
    for i in range(len(rows)):
        for j in range(len(columns)):
            centre, least = 0, NEVER
            for a in range(rows.shape[1]):
                for b in range(columns.shape[1]):
                    row, column = rows[i, a, 0], columns[j, b, 0]
                    step = rows[i, a, 1] + columns[j, b, 1] - (downward[column] << 32) - rightward[row]
                    y, x = unpack(step)
                    if y * y + x * x < least:
                        centre, least = plan[row, column], y * y + x * x
                        field[i, j] = centre + step
            if owner_at(owners, field[i, j]) != owner_at(owners, centre):
                field[i, j] = NOWHERE
    return field
