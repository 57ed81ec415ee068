"""A whole canvas (section 2.2): growth in layers, from a seed or from known pixels."""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.efros_leung.backtracking import Watch, review
from texloom.algorithms.methods.efros_leung.sample import CANDIDATE, SEED, UNIQUE, Sample, as_int
from texloom.algorithms.methods.efros_leung.search import FAR, Query, admit, aim, describe, distance, draw, scan, widen
from texloom.algorithms.methods.efros_leung.sheet import BORDER, EMPTY, GIVEN, Sheet, announce, luck_of, take_next

_LEADS = 20  # the nearest taps, whose sources are followed first
_BLOCKS_WITHOUT_LEAD = 2048  # given pixels have no source to follow, so the approximate search looks wider beside them


class Rules(NamedTuple):
    epsilon: float
    weighted: bool
    blocks: int  # the most that one pixel scans; all of them make the search exact
    backtrack: bool


def plant_seed(sample: Sample, sheet: Sheet, canvas: Canvas) -> None:
    """Copy a random 3x3 block to the middle of the canvas, or to anywhere on a wrapped axis."""
    places = np.flatnonzero(sample.flags & SEED)
    chance = np.random.SeedSequence(sheet.seed).generate_state(3).tolist()
    y = chance[1] % canvas.height if canvas.wrap_y else canvas.height // 2
    x = chance[2] % canvas.width if canvas.wrap_x else canvas.width // 2
    down, across = np.indices((3, 3)).reshape(2, -1) - 1
    pixels, first = np.unique(sheet.rows[BORDER + y + down] + sheet.columns[BORDER + x + across], return_index=True)
    positions = (places[chance[0] % len(places)] + down * sample.flags.shape[1] + across)[first[pixels >= 0]]
    sheet.lay(sample, pixels[pixels >= 0], sample.values[positions], positions)


@kernel
def grow(sample: Sample, sheet: Sheet, query: Query, watch: Watch, rules: Rules) -> None:
    """Fill every empty pixel of a sheet that has at least one filled."""
    sources, values, features = sheet.sources, sheet.values, sheet.features
    front = [0]  # tells Numba the type
    front.pop()
    for pixel in range(len(sources)):
        if sources[pixel] != EMPTY:
            announce(sheet, front, pixel, as_int(1))
    while True:
        pixel = take_next(sheet, front)
        if pixel < 0:
            break
        sources[pixel], error = choose(sample, sheet, query, rules, pixel)
        for channel in range(values.shape[1]):
            values[pixel, channel] = sample.values[sources[pixel], channel]
        for plane in range(features.shape[1]):
            features[pixel, plane] = sample.planes[plane * len(sample.values) + sources[pixel]]
        announce(sheet, front, pixel, as_int(1))
        if rules.backtrack:
            review(sheet, query, watch, front, pixel, error)


@kernel
def choose(sample: Sample, sheet: Sheet, query: Query, rules: Rules, pixel: int) -> tuple[int, int]:
    """A position for one pixel, and the error of its best match: the distance over the weight of the known pixels."""
    taps, pixels, sources, rows, columns = sample.taps, query.pixels, sheet.sources, sheet.rows, sheet.columns
    y, x = pixel // sheet.width + BORDER, pixel % sheet.width + BORDER
    for tap in range(len(pixels)):
        other = rows[np.uint64(y + taps[tap, 0])] + columns[np.uint64(x + taps[tap, 1])]
        pixels[tap] = other if other >= 0 and sources[np.uint64(other)] != EMPTY else -1
    length, weight = describe(sample, query, sheet.values)
    best, count, beside_given = _follow_neighbours(sample, sources, query, length, rules.epsilon)
    if best == 0 and _is_only_copy(sample, sheet, pixels, y, x, query.matches[0, 0]):
        return query.matches[0, 0], 0
    luck = luck_of(sheet.seed, sheet.erasures[pixel], pixel)
    step = -(-len(sample.starts) // max(rules.blocks, _BLOCKS_WITHOUT_LEAD if beside_given or not count else 0))
    blocks = as_int(below(mix(luck, 0), step)), step
    best, count = scan(sample, query, length, aim(sample, query, sheet.features), blocks, rules.epsilon, best, count)
    listed = count if count < len(query.matches) else 0
    position = draw(sample, query, length, listed, best, widen(best, rules.epsilon), rules.weighted, luck)
    return position, -(-best // max(weight, 1))


@kernel
def _follow_neighbours(
    sample: Sample, sources: np.ndarray, query: Query, length: int, epsilon: float
) -> tuple[int, int, bool]:
    """List the matches that continue the nearest neighbours' sources. One is usually the best, which bounds the scan.

    Returns the best distance, the count, and whether the pixel touches a given one.
    """
    taps, flags, values, pixels, known = sample.taps, sample.flags, sample.values, query.pixels, query.known
    best, count, previous, beside_given = as_int(FAR), as_int(0), -1, False
    for tap in range(min(len(pixels), _LEADS)):
        if pixels[tap] < 0:
            continue
        source = sources[pixels[tap]]
        position = source - taps[tap, 0] * flags.shape[1] - taps[tap, 1]
        if source == GIVEN:
            beside_given |= abs(taps[tap, 0]) + abs(taps[tap, 1]) == 1
        elif position != previous and flags[0, np.uint64(position)] & CANDIDATE:
            previous, found = position, distance(values, known, length, position, widen(best, epsilon))
            if found <= widen(best, epsilon):
                best = min(best, found)
                count = admit(query.matches, count, position, found, widen(best, epsilon))
    return best, count, beside_given


@kernel
def _is_only_copy(sample: Sample, sheet: Sheet, pixels: np.ndarray, y: int, x: int, position: int) -> bool:
    """A perfect match has no equal if it covers a known 2x2 block that the exemplar holds only once."""
    taps, flags, sources, rows, columns = sample.taps, sample.flags, sheet.sources, sheet.rows, sheet.columns
    for tap in range(len(pixels)):
        down, across = taps[tap, 0], taps[tap, 1]
        inside = pixels[tap] >= 0 and down < abs(taps[len(taps) - 1, 0]) and across < abs(taps[len(taps) - 1, 1])
        if inside and flags[0, np.uint64(position + down * flags.shape[1] + across)] & UNIQUE:
            filled = 0
            for corner in range(4):
                other = rows[y + down + corner // 2] + columns[x + across + corner % 2]
                filled += other >= 0 and sources[other] != EMPTY
            if filled == 4:
                return True
    return False
