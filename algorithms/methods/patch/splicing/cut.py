"""The best region for each of eight offsets, by dynamic programming.

A region lies along a row of nodes, its *spine*, and its border is a closed path through squares: one half above the
spine and one below, each free to step outwards and inwards. That takes in the staircase of a wall's mortar, counts
every square that is crossed, and costs two passes where a minimum cut would cost hundreds.

Tables are float32 (length * depth, LANES), for `length` squares along the spine and `depth` across it.
"""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import allocating, helper
from texloom.algorithms.methods.patch.splicing.lanes import least, load, spread, store
from texloom.algorithms.methods.patch.vectors import LANES

_FAR = np.float32(1e30)


class Tables(NamedTuple):
    along: np.ndarray  # what a path pays for a square that it enters from the next line of squares
    outwards: np.ndarray  # and for one that it enters from its own line
    areas: np.ndarray  # what it pays between a square and that of the line before, for all that lies inwards
    paths: np.ndarray  # to work in


@allocating
def best_region(tables: Tables, length: int, depth: int, spine: int, spans: np.ndarray) -> tuple[int, int, int, float]:
    """The best lane, the first and last line of its region, and its gain.

    For each line of nodes from the first to the last, `spans` gets the first and last node within the path.
    """
    starts, totals = np.zeros((length, LANES), np.float32), np.empty((length, LANES), np.float32)
    _sweep(tables, starts, totals, depth, spine, 1)
    # The two halves may have started on different lines, so this gives only a likely end. From there, it is exact.
    ends = np.zeros(LANES, np.int64)
    starts[:] = _FAR
    for lane in range(LANES):
        for line in range(length):
            if totals[line, lane] < totals[ends[lane], lane]:
                ends[lane] = line
        starts[ends[lane], lane] = 0
    _sweep(tables, starts, totals, depth, spine, -1)
    best, first = 0, ends[0]
    for lane in range(LANES):
        for line in range(ends[lane]):
            if totals[line, lane] < totals[first, best]:
                best, first = lane, line

    for half in range(2):
        outwards, count = (1, depth - spine) if half else (-1, spine)
        k = 0
        for line in range(first, ends[best]):
            k = _turn(tables, best, line * depth + spine - 1 + half, depth, outwards, count, k)
            spans[line + 1, half] = spine + outwards * k
    return best, first + 1, ends[best], -totals[first, best]


@helper
def _sweep(
    tables: Tables,
    starts: np.ndarray,
    totals: np.ndarray,
    depth: int,
    spine: int,
    way: int,
) -> None:
    """The least cost of a half path to each square, from the spine on any line at the price in `starts`."""
    along, costs, areas, paths = tables
    for step in range(len(starts)):
        line, total = step if way > 0 else len(starts) - 1 - step, spread(0.0)
        for half in range(2):
            outwards, count = (1, depth - spine) if half else (-1, spine)
            at, path = line * depth + spine - 1 + half, load(starts, line)
            for _ in range(count):
                path = path + load(costs, at)
                if step:
                    entry = load(areas, at if way > 0 else at + depth) + load(along, at)
                    path = least(path, load(paths, at - way * depth) + entry)
                store(paths, at, path)
                at += outwards
            at -= outwards
            for _ in range(count - 1):
                at -= outwards
                path = store(paths, at, least(load(paths, at), path + load(costs, at)))
            total = total + path
        store(totals, line, total)


@helper
def _turn(
    tables: Tables,
    lane: int,
    at: int,
    depth: int,
    outwards: int,
    count: int,
    k: int,
) -> int:
    """How far from the spine a path leaves a line for the next, if it came in `k` squares from the spine."""
    along, costs, areas, paths = tables
    best, lowest = k, _FAR
    for way in (1, -1):
        run, other = np.float32(0), k
        while 0 <= other < count:
            square = at + outwards * other
            total = run + along[square, lane] + paths[square + depth, lane] + areas[square + depth, lane]
            if total < lowest:
                best, lowest = other, total
            run, other = run + costs[square, lane], other + way
    return best
