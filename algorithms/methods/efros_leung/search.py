"""One pixel (section 2.1): find the windows that match its known neighbours, and draw one of them.

A distance is an exact integer, the Gaussian-weighted sum of squared differences over the known pixels. The floats of
the sieve are a lower bound on it with room for their rounding, so they decide what is skipped, never what is found.
"""

import math
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.randomness import below, mix, uniform
from texloom.algorithms.methods.efros_leung.sample import Sample, as_int
from texloom.algorithms.methods.efros_leung.sieve import GROUP, LANES, sieve

FAR = 2**59  # more than any distance
LISTED = 48  # larger sets of matches are sampled without being listed


class Query(NamedTuple):
    """A pixel's known neighbours, and room for its search."""

    pixels: np.ndarray  # for each tap, the row of the canvas's values that it lands on, or -1 where unknown
    known: np.ndarray  # int64 (n, 3): offset into the sample's flat values, weight and value, for each known channel
    offsets: np.ndarray  # the sieve's terms
    factors: np.ndarray
    matches: np.ndarray  # int64 (n, 2): position and distance
    barred: np.ndarray  # bool for each position: backtracking has ruled it out for now

    @classmethod
    def for_sample(cls, sample: Sample, listed: int = LISTED) -> "Query":
        terms = len(sample.terms) + GROUP
        return cls(
            np.full(len(sample.taps), -1, np.int64),
            np.zeros((len(sample.taps) * sample.values.shape[1], 3), np.int64),
            np.zeros(terms, np.int64),
            np.zeros((terms, 2), np.float32),
            np.zeros((listed, 2), np.int64),
            np.zeros(len(sample.values), np.bool_),
        )


@kernel
def describe(sample: Sample, query: Query, values: np.ndarray) -> tuple[int, int]:
    """Fill `query.known` from `query.pixels`. Returns its length, and the total weight of the known pixels."""
    taps, pixels, known = sample.taps, query.pixels, query.known
    channels, columns = values.shape[1], sample.flags.shape[1]
    length = total = 0
    for tap in range(len(pixels)):
        pixel = pixels[tap]
        if pixel >= 0:
            offset, weight = (taps[tap, 0] * columns + taps[tap, 1]) * channels, taps[tap, 2]
            total += weight
            for channel in range(channels):
                row = np.uint64(length + channel)
                known[row, 0], known[row, 1], known[row, 2] = offset + channel, weight, values[pixel, channel]
            length += channels
    return length, total


@kernel
def distance(values: np.ndarray, known: np.ndarray, length: int, position: int, limit: int) -> int:
    """The distance of the window at `position`; once past `limit`, any number that is past it."""
    first, total = position * values.shape[1], 0
    for row in range(length):
        difference = as_int(values[0, np.uint64(first + known[row, 0])]) - known[row, 2]
        total += known[row, 1] * difference * difference
        if total > limit:
            break
    return total


@inlined
def widen(best: int, epsilon: float) -> int:
    """The largest distance that still counts as a match."""
    return best + as_int(best * epsilon)


@kernel
def aim(sample: Sample, query: Query, features: np.ndarray) -> tuple[int, float]:
    """Fill the sieve's terms. Returns their number, and a bound on the rounding in the root of their sum."""
    taps, order, pixels, offsets, factors = sample.taps, sample.terms, query.pixels, query.offsets, query.factors
    columns, positions = sample.flags.shape[1], len(sample.values)
    terms = total = 0
    for term in range(len(order)):
        tap, plane = np.uint64(order[term, 0]), order[term, 1]
        pixel = pixels[tap]
        if pixel >= 0:
            scale = np.float32(math.sqrt(np.float32(taps[tap, 2])))
            offsets[terms] = plane * positions + taps[tap, 0] * columns + taps[tap, 1]
            factors[terms, 0], factors[terms, 1] = scale, -scale * features[pixel, plane]
            total += taps[tap, 2]
            terms += 1
    while terms % GROUP or not terms:
        offsets[terms], factors[terms, 0], factors[terms, 1] = 0, 0.0, 0.0
        terms += 1
    return terms, 0.1 * math.sqrt(total)  # features are under 2**18, so each term is off by less than 0.1 of its scale


@inlined
def _sieve_bound(limit: int, rounding: float) -> float:
    root = 1.002 * math.sqrt(limit) + rounding
    return root * root


@kernel
def admit(matches: np.ndarray, count: int, position: int, found: int, limit: int) -> int:
    """Add a match to a list that has room, and drop those past `limit`. Returns the new count."""
    kept = 0
    for i in range(count):
        if matches[i, 1] <= limit and matches[i, 0] != position:
            matches[kept, 0], matches[kept, 1] = matches[i, 0], matches[i, 1]
            kept += 1
    matches[kept, 0], matches[kept, 1] = position, found
    return kept + 1


@kernel
def scan(
    sample: Sample,
    query: Query,
    length: int,
    sieving: tuple[int, float],
    blocks: tuple[int, int],
    epsilon: float,
    best: int,
    count: int,
) -> tuple[int, int]:
    """Add the matches in some blocks, (first, step), to the `count` listed ones, of which `best` is the least distance.

    Returns the new best and count. A full list is only a part of the matches; the best is right in either case.
    """
    values, planes, starts, lanes = sample.values, sample.planes, sample.starts, sample.lanes
    known, offsets, factors, matches = query.known, query.offsets, query.factors, query.matches
    (terms, rounding), barred = sieving, query.barred
    while True:
        limit, full_at = widen(best, epsilon), -1
        bound = _sieve_bound(limit, rounding)
        for block in range(blocks[0], len(starts), blocks[1]):
            position = as_int(starts[np.uint64(block)])
            alive = sieve(planes, position, lanes[np.uint64(block)], offsets, factors, terms, bound)
            while alive:
                found = limit + 1
                if alive & 1 and not barred[position]:
                    found = distance(values, known, length, position, limit)
                if found <= limit:
                    best = min(best, found)
                    if full_at < 0:
                        limit = widen(best, epsilon)
                        count = admit(matches, count, position, found, limit)
                        full_at = best if count == len(matches) else -1
                    if full_at >= 0:
                        limit = best - 1  # from here on, only a better best matters
                    if limit < 0:
                        break
                    bound = _sieve_bound(limit, rounding)
                alive >>= 1
                position += 1
            if limit < 0:
                break
        if full_at < 0 or full_at == best:
            return best, count
        count = 0  # the list filled up under a limit that proved too wide


@kernel
def draw(
    sample: Sample, query: Query, length: int, count: int, best: int, limit: int, weighted: bool, key: np.uint64
) -> int:
    """One of `count` listed matches or, with a count of 0, one of all the candidates within `limit`.

    Both are by rejection, which is quick where matches are too many to list.
    """
    values, starts, lanes, known, matches = sample.values, sample.starts, sample.lanes, query.known, query.matches
    attempt = 0
    while True:
        attempt += 1
        luck = mix(key, attempt)
        if count:
            match = below(luck, count)
            position, found = matches[match, 0], matches[match, 1]
        else:
            block, lane = divmod(below(luck, len(starts) * LANES), LANES)
            position = starts[block] + lane
            allowed = not query.barred[position]
            for i in range(0 if allowed else len(matches)):
                allowed |= matches[i, 0] == position  # it continues a neighbour's source, and may be the best
            if not (allowed and lanes[block] >> lane & 1):
                continue
            found = distance(values, known, length, position, limit)
        if found <= limit and (not weighted or uniform(mix(luck, 0)) * (limit - best + 1) < limit - found + 1):
            return position
