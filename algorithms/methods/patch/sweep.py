"""The heart of synthesis: each node chooses the source that fits best with what its neighbours show.

A neighbour's *offer* is the source that would continue its piece. The *target* is the blend of what all eight show over
the node's patch. Nodes of one colour are never neighbours, so their order cannot matter.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.methods.patch.layout import AFTER, BEFORE, PIXEL, PLACE, STEP_AFTER, STEP_BEFORE, Nodes
from texloom.algorithms.methods.patch.levels import (
    NEVER,
    Geometry,
    Index,
    Lattice,
    Level,
    apart,
    gain_at,
    nearest_address,
)
from texloom.algorithms.methods.patch.phases import canvas_phases, describe_phases, phase_miss, step_into_phase
from texloom.algorithms.methods.patch.vectors import (
    DIMS,
    LANES,
    UNKNOWN,
    VALUES,
    blend_neighbours,
    distance,
    dot,
    known_distance,
    overlay,
    project,
    scan,
)

FREE, BOUND, IDLE = range(3)  # a node's patch covers no known pixel, some, or nothing else
_OWN = 4  # a node's place among the nine offers
CONTINUE = 16  # the factor on the cost of an offer
_KNOWN_WEIGHT = 3  # known pixels count this many times more
_OFFERS, _SEARCH, _SHIFTS = range(3)


class Rules(NamedTuple):
    """How the nodes of one level choose. Costs are sums of squared differences of features."""

    repair_only: int  # change only the sources that may not be used
    tries: int
    search_above: int  # the weighted cost below which a node does not search
    shifts: int
    jump: int  # the factor on the cost of a source that continues no neighbour
    echo: int  # a source this many pixels from an offer would show the same features twice in a row ...
    echo_factor: int  # ... and so costs this many times more
    floor: int  # added to each cost, so that factors also tell perfect fits apart
    stiffness: int  # the cost of missing the lattice's phase
    origin: int  # the place of the canvas's corner
    anchored: int  # whether the exemplar itself lies on the canvas, at place 0


class Given(NamedTuple):
    """The known pixels at one level. Without any, the arrays are empty."""

    features: np.ndarray  # laid out as a level's, and UNKNOWN where they are not known
    geometry: Geometry
    corner: int  # the canvas's packed position in them
    roles: np.ndarray  # uint8, for each node


@kernel
def sweep(
    field: np.ndarray, down: Nodes, across: Nodes, level: Level, lattice: Lattice, given: Given, rules: Rules
) -> None:
    """Run all the passes of one level over a field of sources, in place."""
    values, geometry, gains, tree = level.features, level.geometry, level.gains, level.tree
    rows, columns, roles, pitch = down.table, across.table, given.roles, values.shape[1]
    target, known = np.empty(VALUES, np.int16), np.empty(VALUES, np.int16)
    descriptor, winners = np.empty(DIMS, np.int16), np.empty(LANES, np.int32)
    offers, addresses, queue = np.empty(9, np.int64), np.empty(9, np.int64), np.empty(9 + 2 * LANES, np.int64)
    rested = np.zeros(field.shape, np.bool_)  # nothing around the node has changed since it last chose
    sample = 1 << geometry.scale
    for turn in range(len(down.passes)):
        for i in range(down.passes[turn, 0], down.passes[turn, 1], 2):
            up, below = rows[i, BEFORE], rows[i, AFTER]
            lines = (up, rows[i, STEP_BEFORE]), (i, 0), (below, rows[i, STEP_AFTER])
            for j in range(across.passes[turn, 0], across.passes[turn, 1], 2):
                if rested[i, j]:
                    continue
                rested[i, j] = True
                own, role = field[i, j], roles[i, j] if roles.size else FREE
                usable = gain_at(gains, geometry, own) > 0
                if role == IDLE or (usable and rules.repair_only):
                    field[i, j] = own if usable else tree.members[0]
                    continue
                left, right, differences = columns[j, BEFORE], columns[j, AFTER], 0
                for n in range(3):
                    line, step = lines[n]
                    first = field[line, left] + step + columns[j, STEP_BEFORE]
                    second, third = field[line, j] + step, field[line, right] + step + columns[j, STEP_AFTER]
                    offers[3 * n], offers[3 * n + 1], offers[3 * n + 2] = first, second, third
                    differences |= (first ^ own) | (second ^ own) | (third ^ own)
                if differences == 0 and usable and role == FREE:
                    continue

                offered = _list_offers(offers, geometry, addresses, queue)
                blend_neighbours((target, values, addresses, pitch))
                if role == BOUND:
                    _add_known(target, known, given, (rows[i, PIXEL] << 32) + columns[j, PIXEL])
                place = rows[i, PLACE] + columns[j, PLACE] + rules.origin
                phases = canvas_phases(lattice, place, rules.anchored) if lattice.rank else (0, 0)

                best, least = own if usable else tree.members[0], NEVER
                for stage in range(3):
                    begin = end = offered
                    if stage == _OFFERS:
                        begin, queue[end] = 0, own
                        end += not _is_near(own, queue, offered, 0, 1)
                    elif stage == _SEARCH and least > rules.search_above:
                        project((descriptor, target, tree.basis))
                        describe_phases(descriptor, lattice.rank, level.phase_weight, phases)
                        end = _search(tree, lattice, rules, descriptor, phases, least == NEVER, winners, queue, offered)
                    elif stage == _SHIFTS and rules.shifts:
                        queue[end], queue[end + 1] = best - sample, best + sample
                        queue[end + 2], queue[end + 3] = best - (sample << 32), best + (sample << 32)
                        end += 4
                    for n in range(begin, end):
                        source = queue[n]
                        gain = gain_at(gains, geometry, source)
                        if gain == 0 or (rules.anchored and apart(source, place) <= sample):
                            continue  # a hole must not be filled with what stands in for it
                        at = nearest_address(geometry, source)
                        cost = distance((target, values, at, pitch)) + rules.floor
                        if role == BOUND:
                            cost += _KNOWN_WEIGHT * known_distance((known, values, at, pitch))
                        if rules.stiffness:
                            cost += phase_miss(lattice, source, phases) * rules.stiffness >> 16
                        cost *= gain * (CONTINUE if n < offered or role == BOUND else rules.jump)
                        if rules.echo_factor > 1 and _is_near(source, queue, offered, 2 * sample, rules.echo):
                            cost *= rules.echo_factor
                        if cost < least:
                            best, least = source, cost
                if best != own:
                    field[i, j] = best
                    rested[up, left] = rested[up, j] = rested[up, right] = rested[i, left] = False
                    rested[below, left] = rested[below, j] = rested[below, right] = rested[i, right] = False


@inlined
def _is_near(source: int, queue: np.ndarray, count: int, least: int, limit: int) -> bool:
    """Whether one of the first `count` in the queue is at least `least` but less than `limit` pixels from a source."""
    near = False
    for n in range(count):
        gap = apart(source, queue[n])
        near |= (least <= gap) & (gap < limit)
    return near


@inlined
def _list_offers(offers: np.ndarray, geometry: Geometry, addresses: np.ndarray, queue: np.ndarray) -> int:
    """Find each offer's address, and queue the neighbours' distinct offers. Returns their number."""
    count = 0
    for n in range(9):
        addresses[n] = nearest_address(geometry, offers[n])
        fresh = n != _OWN
        for earlier in range(9):
            fresh &= (earlier >= n) | (earlier == _OWN) | (offers[earlier] != offers[n])
        queue[count] = offers[n]
        count += fresh
    return count


@inlined
def _add_known(target: np.ndarray, known: np.ndarray, given: Given, pixel: int) -> None:
    """Write the known features under a node into its target, and alone into `known`."""
    at = nearest_address(given.geometry, pixel + given.corner)
    for k in range(VALUES):
        known[k] = UNKNOWN
    overlay((known, given.features, at, given.features.shape[1]))
    overlay((target, given.features, at, given.features.shape[1]))


@inlined
def _search(
    tree: Index,
    lattice: Lattice,
    rules: Rules,
    descriptor: np.ndarray,
    phases: tuple[int, int],
    desperate: bool,
    winners: np.ndarray,
    queue: np.ndarray,
    offered: int,
) -> int:
    """Queue the best members of the descriptor's leaf, also moved into phase, after the offers. Returns the new end."""
    node, leaves = 1, len(tree.cuts)
    while node < leaves:
        node = 2 * node + (dot((descriptor, tree.axes, node)) >= tree.cuts[node])
    blocks = len(tree.points) // leaves
    first = (node - leaves) * blocks
    scan((winners, descriptor, tree.points, tree.member_gains, first, blocks))
    end, wanted = offered, max(rules.tries, 2 * desperate)
    for _ in range(LANES):
        if wanted == 0:
            break
        lowest = NEVER
        for lane in range(LANES):
            lowest = min(lowest, winners[lane] * LANES + lane)
        block, lane = lowest // LANES & 255, lowest % LANES
        winners[lane] = 2**31 - 1
        source = tree.members[(first + block) * LANES + lane]
        if desperate or not _is_near(source, queue, offered, 0, rules.echo):
            step = step_into_phase(lattice, source, phases) if rules.stiffness else 0
            queue[end], queue[end + 1] = source, source + step
            end, wanted = end + 1 + (step != 0), wanted - 1
    return end
