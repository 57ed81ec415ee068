"""Limited backtracking, which section 4 mentions and does not describe.

Garbage has two signs. A *misfit* is a best match far worse than usual: growth has slipped, or two fronts have met.
*Stutter* is a few spots of the exemplar copied over and over, which gives smears and streaks that match all too well.
Either erases a disc, which then grows again. The spots that stuttered are barred for a while, or they would again.
"""

import math
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.methods.efros_leung.sample import CANDIDATE, Sample, as_int
from texloom.algorithms.methods.efros_leung.search import FAR, Query, aim, describe, scan
from texloom.algorithms.methods.efros_leung.sheet import BORDER, EMPTY, Sheet, announce
from texloom.algorithms.methods.efros_leung.sieve import LANES

MOST_ERASURES = 3  # of one pixel
ALLOWANCE = 0.4  # each pixel's first growth lets each sign erase this many, which bounds the work

_MISFIT = 2  # times the usual error
_STUTTER_PERCENT = 20  # of a window's known pixels
_BARRED_SHARE = 8  # at most one candidate in so many
_PROBES = 128
_PROBED_BLOCKS = 4096


class Watch(NamedTuple):
    """What backtracking remembers of one canvas."""

    tolerance: int  # a larger error is a misfit
    radius: int  # of the first disc; it widens with each erasure
    nearby: int  # a second copy of a position within this distance is a repeat
    repeats: np.ndarray  # bool for each pixel
    last_copy: np.ndarray  # for each position, the pixel that took it last
    credit: np.ndarray  # how many pixels misfits and stutter may still erase
    bars: np.ndarray  # a count, then a ring of the barred positions

    @classmethod
    def over(cls, sample: Sample, sheet: Sheet, usual_error: int) -> "Watch":
        candidates, reach = np.count_nonzero(sample.flags & CANDIDATE), max(sample.reach)
        return cls(
            _MISFIT * usual_error,
            min(max(reach, 3), BORDER // 4),
            min(max(2 * reach, 12), math.isqrt(candidates) // 4),  # a small exemplar has to repeat itself
            np.zeros(len(sheet.sources), np.bool_),
            np.zeros(len(sample.values), np.int32),
            np.zeros(2),
            np.zeros(1 + candidates // _BARRED_SHARE, np.int64),
        )


def usual_error(sample: Sample) -> int:
    """The error that nine in ten of the exemplar's own half windows stay under, when matched elsewhere in it."""
    query, columns = Query.for_sample(sample), sample.flags.shape[1]
    down, across, _ = sample.taps.T
    blocks = (0, -(-len(sample.starts) // _PROBED_BLOCKS))
    errors = []
    for probe in range(_PROBES):
        block = probe * len(sample.starts) // _PROBES
        lanes = [lane for lane in range(LANES) if int(sample.lanes[block]) >> lane & 1]
        position = int(sample.starts[block]) + lanes[probe * 13 % len(lanes)]
        window = position + down * columns + across
        values, itself = sample.values[window], [position, *window[np.maximum(abs(down), abs(across)) <= 3]]
        query.pixels[:] = np.where((down, across, -down, -across)[probe % 4] > 0, np.arange(len(window)), -1)
        length, weight = describe(sample, query, values)
        sieving = aim(sample, query, (values @ sample.axes.T).astype(np.float32))
        query.barred[itself] = True
        errors.append(scan(sample, query, length, sieving, blocks, 0.0, FAR, 0)[0] // weight)
        query.barred[itself] = False
    return sorted(errors)[_PROBES * 9 // 10]


@kernel
def review(sheet: Sheet, query: Query, watch: Watch, front: list[int], pixel: int, error: int) -> None:
    """Judge the pixel that was just filled, with `query` still its own, and erase around it if it is garbage."""
    sources, repeats, width = sheet.sources, watch.repeats, sheet.width
    position = sources[pixel]
    twin, watch.last_copy[position] = watch.last_copy[position], pixel
    apart = max(abs(twin // width - pixel // width), abs(twin % width - pixel % width))
    repeats[pixel] = error > 0 and sources[twin] == position and 0 < apart <= watch.nearby
    known = repeated = 0
    if repeats[pixel]:
        for other in query.pixels:
            if other >= 0:
                known += 1
                repeated += repeats[other]
    stutters = 100 * repeated > _STUTTER_PERCENT * known
    if stutters:
        _bar(query, sources, repeats, watch.bars)
    credit, erasures = watch.credit, sheet.erasures[pixel]
    if erasures == 0:
        credit[0] += ALLOWANCE
        credit[1] += ALLOWANCE
    if (stutters or error > watch.tolerance) and erasures < MOST_ERASURES and credit[int(stutters)] > 0:
        credit[int(stutters)] -= _erase(sheet, front, pixel, watch.radius * (2 + erasures) // 2)


@kernel
def _bar(query: Query, sources: np.ndarray, repeats: np.ndarray, bars: np.ndarray) -> None:
    """Bar the sources of the window's repeats, in place of those that were barred longest ago."""
    barred = query.barred
    for other in query.pixels:
        if other >= 0 and repeats[other] and not barred[sources[other]] and len(bars) > 1:
            slot = 1 + bars[0] % (len(bars) - 1)
            barred[bars[slot]], barred[sources[other]] = False, True
            bars[0], bars[slot] = bars[0] + 1, sources[other]


@kernel
def _erase(sheet: Sheet, front: list[int], pixel: int, radius: int) -> int:
    """Erase a disc, but not what growth started from. Returns the number of pixels."""
    sources, erasures = sheet.sources, sheet.erasures
    y, x = pixel // sheet.width + BORDER, pixel % sheet.width + BORDER
    erased = 0
    for down in range(-radius, radius + 1):
        for across in range(-radius, radius + 1):
            other = sheet.rows[y + down] + sheet.columns[x + across]
            if other < 0 or down * down + across * across > radius * (radius + 1):
                continue
            if sources[other] != EMPTY and sheet.layers[other] > 0 and erasures[other] < MOST_ERASURES:
                sources[other] = EMPTY
                erasures[other] += 1
                erased += 1
                announce(sheet, front, other, as_int(-1))
    return erased
