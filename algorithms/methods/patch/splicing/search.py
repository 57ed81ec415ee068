"""Offsets at which the exemplar resembles what a box shows: found among all on a coarse grid, then to the pixel.

An offset is kept as its *anchor*: the position, from its part's corner, that it would show at the box's chosen square.
"""

from typing import Any

import numpy as np

from texloom.algorithms.core.jit import allocating, helper
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.patch.levels import unpack
from texloom.algorithms.methods.patch.parts import SIZE, START, WRAPS, part_at
from texloom.algorithms.methods.patch.splicing.features import BYTES, LINED, UNIT, Features, address
from texloom.algorithms.methods.patch.splicing.lanes import BLOCK, add_differences, compare, least, spread, store
from texloom.algorithms.methods.patch.splicing.window import Box, Window, both_costs
from texloom.algorithms.methods.patch.vectors import LANES, prefetch

_BLAND = 8  # sixteenths of a source's contrast are forgiven, or bland ones would always fit best
_CHANCE = 16  # scores are raised at random by up to one part in this many
_NEAR, _APART = 0.1, 0.35  # of the part's sides: from a source that would only stutter, to one that is quite new
_SLIDES = 4  # lanes that only slide along rows
_OUT_OF_PHASE = 1.5  # times the misfit of the best new offset
_PROBES = 5  # along each side of a box, at which the present offsets are read
_AHEAD = 8  # samples whose features are fetched early
_MISFIT = 12.0 * UNIT  # the most that one square counts in aligning
_GUIDING = 4.0 * UNIT  # and what its cost by the guide counts there


@allocating
def find_anchors(
    window: Window, features: Features, box: Box, part: int, key: np.uint64, samples: int, renewing: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Int64 (2, LANES) anchors, and the share of the reward that each earns for being new."""
    scores = _scores(window, features, box, part, key, samples)
    present, parts = _present(window, features, box, part), features.parts
    step = features.gap * features.reduction
    height, width = -(-parts[part, SIZE] // step), -(-parts[part, SIZE + 1] // step)
    fixed, line = window.terms.held, 0
    if fixed >= 0:
        line = unpack(window.rows[box.row] + window.columns[box.column])[fixed] + features.gap // 2 - window.terms.start
        nearest = min(max((line + step // 2) // step, 0), (width if fixed else height) - 1)
        for i in range(height):
            for j in range(width):
                scores[i, j] += np.int64((j if fixed else i) != nearest) << 41
    anchors, novelty = np.zeros((2, LANES), np.int64), np.zeros(LANES, np.float32)
    best, worst, limit = np.full(LANES, 1 << 40), 0, 1 << 40
    for i in range(height):
        for j in range(width):
            score = scores[i, j]
            if score >= limit or not _is_lowest(scores, i, j, height, width):
                continue
            new = _novelty(present, parts, part, i * step, j * step)
            score += score * below(mix(key, i * width + j), 256) // (256 * _CHANCE)
            if renewing:
                score += np.int64(score * (1 - new) / 8)
            if score < limit and (new > 0 or not renewing):
                best[worst], anchors[0, worst], anchors[1, worst], novelty[worst] = score, i * step, j * step, new
                for lane in range(LANES):
                    if best[lane] > best[worst]:
                        worst = lane
                limit = best[worst]
    # Rows that run right across can slide along themselves, whether or not what they hold is alike.
    held, own = -1, window.sources[box.row, box.column]
    for lane in range(LANES if fixed >= 0 else 0):
        anchors[fixed, lane] = line
    is_lined = (features.rows[part, 0] > LINED) != (features.rows[part, 1] > LINED)
    if is_lined and fixed < 0 and part_at(parts, own, part) == part:
        held = int(features.rows[part, 1] > features.rows[part, 0])
        at, size = unpack(own)[held] + features.gap // 2 - parts[part, START + held], parts[part, SIZE + 1 - held]
        for lane in range(_SLIDES):
            worst = lane
            for other in range(lane, LANES):
                worst = other if best[other] > best[worst] else worst
            best[worst], novelty[worst] = best[lane], novelty[lane]
            anchors[0, worst], anchors[1, worst] = anchors[0, lane], anchors[1, lane]
            anchors[held, lane], novelty[lane] = at, -1
            for n in range(3):
                along = below(mix(key, -100 - 3 * lane - n), size)
                new = _novelty(present, parts, part, along if held else at, at if held else along)  # type: ignore[arg-type]
                if new > novelty[lane]:
                    anchors[1 - held, lane], novelty[lane] = along, new
    misfits = _align(window, features, box, part, key, 4 * samples, anchors, held)
    # Where some offsets keep a lattice's phase, the others would only spoil its bond. Near misses take their place.
    first = -1
    for lane in range(LANES):
        if novelty[lane] > 0 and (first < 0 or misfits[lane] < misfits[first]):
            first = lane
    for lane in range(LANES if first >= 0 else 0):
        if misfits[lane] > _OUT_OF_PHASE * misfits[first] + samples * UNIT:
            for axis in range(2):
                miss = (lane & 1 == axis) * (axis != fixed) * ((lane & 2) - 1) * (1 + lane // 4)
                anchors[axis, lane] = anchors[axis, first] + miss
            novelty[lane] = novelty[first]
    return anchors, novelty


@helper
def address_table(
    window: Window, features: Features, box: Box, part: int, axis: int, anchors: np.ndarray, out: np.ndarray
) -> None:
    """Write int64 (squares, LANES): where each lane reads the box's squares along one axis."""
    addresses, places = features.addresses, window.columns if axis else window.rows
    first, chosen = (box.left, box.column) if axis else (box.top, box.row)
    for n in range(len(out)):
        step = unpack(places[first + n] - places[chosen])[axis]
        for lane in range(LANES):
            out[n, lane] = address(addresses, part, axis, anchors[axis, lane] + step)


@allocating
def fit_border(
    window: Window, features: Features, box: Box, part: int, border: np.ndarray, anchors: np.ndarray, chosen: int
) -> tuple[int, int]:
    """One lane's anchor, moved by the few pixels at which it best fits the squares of its border."""
    anchor = anchors[:, chosen]
    rows, columns = np.empty((box.height, LANES), np.int64), np.empty((box.width, LANES), np.int64)
    tried, costs = np.empty((2, LANES), np.int64), np.empty(LANES, np.float32)
    values, shown = features.values, window.shown
    for axis in range(2):
        if axis == window.terms.held:
            continue
        for lane in range(LANES):
            tried[0, lane], tried[1, lane] = anchor[0], anchor[1]
            tried[axis, lane] += (lane + 1) // 2 * (1 - 2 * (lane & 1)) * max(features.gap // 8, 1)
        for each in range(2):
            address_table(window, features, box, part, each, tried, columns if each else rows)
        total = spread(0.0)
        for n in range(len(border)):
            i, j = border[n, 0], border[n, 1]
            wanted = shown[box.top + i, box.left + j]
            compared = compare(values, rows, i, columns, j, wanted)
            level, upright = both_costs(compared, wanted, features.crossing / 16)
            # In a hole there is nothing to match, and it only counts whether the new piece may be used.
            total = total + (compared[2] if wanted >> np.uint64(63) else upright if border[n, 2] else level)
        store(costs, 0, total)
        best = 0
        for lane in range(LANES):
            best = lane if costs[lane] < costs[best] else best
        anchor[axis] = tried[axis, best]
    return anchor[0], anchor[1]


@allocating
def _scores(window: Window, features: Features, box: Box, part: int, key: np.uint64, samples: int) -> np.ndarray:
    """For each coarse position, the sum of absolute differences over some blocks of the box."""
    shown, planes, size, margin = window.shown, features.coarse[part], features.reduction, features.margin
    contrast, pitch = features.contrast[part], planes.shape[2]
    above, before = min((box.row - box.top) // size, margin), min((box.column - box.left) // size, margin)
    rows = above + min((box.top + box.height - box.row) // size, margin)
    columns = before + min((box.left + box.width - box.column) // size, margin)
    samples = min(samples, rows * columns)
    terms, guided, compared, count = window.terms, window.wanted, 0, 0
    steps, wanted = np.empty((2, samples * BYTES), np.int64), np.empty((2, samples * BYTES), np.uint8)
    for n in range(samples):
        i, j = divmod((n * rows * columns + below(mix(key, -1 - n), rows * columns)) // samples, columns)
        i, j = i - above, j - before
        y, x, corner = box.row + i * size, box.column + j * size, (i + margin) * pitch + j + margin
        even, odd, is_shown = _block_sums(shown, y, x, size)
        for k in range(0 if is_shown else BYTES - 1, BYTES):
            steps[0, count] = k * planes.shape[1] * pitch + corner
            wanted[0, count] = ((odd if k & 1 else even) >> 16 * (k >> 1) & 0xFFFF) // size**2 if k < 7 else 0
            count += 1
        compared += is_shown
        if terms.channels:
            even, odd, _ = _block_sums(guided, y, x, size)
            for k in range(terms.channels):
                steps[1, n * terms.channels + k] = k * planes.shape[1] * pitch + corner
                wanted[1, n * terms.channels + k] = ((odd if k & 1 else even) >> 16 * (k >> 1) & 0xFFFF) // size**2
    height = -(-features.parts[part, SIZE] // (size * features.gap))
    scores = np.empty((height, contrast.shape[1]), np.int64)
    for i in range(height):  # type: ignore[assignment]
        for j in range(contrast.shape[1]):  # type: ignore[assignment]
            scores[i, j] = max(compared * (UNIT // 4 - (contrast[i, j] * _BLAND >> 8)), 0)
    _add_distances(scores, planes, steps[0, :count], wanted[0], 16)
    if terms.channels:
        _add_distances(scores, terms.coarse[part], steps[1, : samples * terms.channels], wanted[1], terms.pull)
    return scores


@helper
def _block_sums(words: np.ndarray, top: Any, left: Any, size: int) -> tuple[int, int, bool]:
    """The sums of the even bytes, and of the odd ones, in 16 bits each; and whether all may be used."""
    even = odd = flags = 0
    for y in range(top, top + size):
        for x in range(left, left + size):
            word = np.int64(words[y, x])
            even, odd = even + (word & 0x00FF00FF00FF00FF), odd + (word >> 8 & 0x00FF00FF00FF00FF)  # type: ignore[assignment]
            flags |= word  # type: ignore[assignment]
    return even, odd, flags >= 0


@allocating
def _add_distances(scores: np.ndarray, planes: np.ndarray, steps: np.ndarray, wanted: np.ndarray, gain: int) -> None:
    """`gain` is in sixteenths."""
    sums, pitch = np.empty(BLOCK, np.uint16), planes.shape[2]
    for i in range(len(scores)):
        for j in range(0, scores.shape[1], BLOCK):
            for first in range(0, len(steps), 256):  # more might overflow
                sums[:] = 0
                count = min(len(steps) - first, 256)
                add_differences((sums, 0, planes, i * pitch + j, steps[first:], wanted[first:], count))
                for k in range(BLOCK):
                    scores[i, j + k] += sums[k] * gain >> 4


@helper
def _is_lowest(scores: np.ndarray, i: int, j: int, height: int, width: int) -> bool:
    lowest = True
    for y in range(max(i - 1, 0), min(i + 2, height)):
        for x in range(max(j - 1, 0), min(j + 2, width)):
            lowest &= scores[y, x] >= scores[i, j]
    return lowest


@allocating
def _present(window: Window, features: Features, box: Box, part: int) -> np.ndarray:
    """Int64 (n, 2): the anchors of the offsets into this part that show in and around the box."""
    found, count = np.empty((_PROBES**2, 2), np.int64), 0
    sources, parts, centre = window.sources, features.parts, features.gap // 2
    for n in range(_PROBES**2):
        i = box.top + (3 * (n // _PROBES) - 1) * box.height // (3 * _PROBES - 5)
        j = box.left + (3 * (n % _PROBES) - 1) * box.width // (3 * _PROBES - 5)
        i, j = min(max(i, 0), sources.shape[0] - 1), min(max(j, 0), sources.shape[1] - 1)
        if part_at(parts, sources[i, j], part) == part:
            step = window.rows[box.row] - window.rows[i] + window.columns[box.column] - window.columns[j]
            y, x = unpack(sources[i, j] + step)
            found[count, 0], found[count, 1] = y + centre - parts[part, START], x + centre - parts[part, START + 1]
            count += count == 0 or found[count, 0] != found[count - 1, 0] or found[count, 1] != found[count - 1, 1]
    return found[:count]


@helper
def _novelty(present: np.ndarray, parts: np.ndarray, part: int, y: int, x: int) -> float:
    """From 0 to 1. An offset near a present one would show the same features twice in a row."""
    nearest = _APART
    for n in range(len(present)):
        down, across = abs(y - present[n, 0]) / parts[part, SIZE], abs(x - present[n, 1]) / parts[part, SIZE + 1]
        down = abs(down - np.rint(down)) if parts[part, WRAPS] else down
        across = abs(across - np.rint(across)) if parts[part, WRAPS + 1] else across
        nearest = min(nearest, max(down, across))
    return max(nearest - _NEAR, 0.0) / (_APART - _NEAR)


@allocating
def _align(
    window: Window,
    features: Features,
    box: Box,
    part: int,
    key: np.uint64,
    samples: int,
    anchors: np.ndarray,
    held: int,
) -> np.ndarray:
    """Move each anchor to where it fits best, one axis at a time. Squares with edges tell most, and are preferred."""
    picks, wanted = np.empty((2, samples), np.int64), np.zeros(samples, np.uint64)
    shown, values, guided, terms = window.shown, features.values, window.wanted, window.terms
    for n in range(samples):
        strongest, bits = -1, np.int64(mix(~key, n))
        for k in range(3):
            i = (n * 1024 + (bits >> 20 * k & 1023)) * box.height // (samples * 1024)
            j = (bits >> 20 * k + 10 & 1023) * box.width >> 10
            word = np.int64(shown[box.top + i, box.left + j])
            strength = (word >> 24 & 255) + (word >> 32 & 255) if word >= 0 else 0
            if strength > strongest:
                strongest, picks[0, n], picks[1, n], wanted[n] = strength, i, j, np.uint64(word)  # type: ignore[assignment]

    tables = np.empty((box.height, LANES), np.int64), np.empty((box.width, LANES), np.int64)
    for axis in range(2):
        address_table(window, features, box, part, axis, anchors, tables[axis])
    tried, misfits = anchors.copy(), np.empty((2, LANES), np.float32)
    misfits[1], stride = np.inf, features.gap * 3 // 4
    reach = features.reduction * 2 // 3 + 1
    while stride:
        for axis in range(2):
            if axis == terms.held:
                continue
            start = anchors[axis].copy()
            for step in range(-reach, reach + 1):
                if step == 0 and ((axis and terms.held != 0) or reach == 1):
                    continue
                for lane in range(LANES):
                    tried[axis, lane] = start[lane] + step * stride * (axis != held or lane >= _SLIDES)
                address_table(window, features, box, part, axis, tried, tables[axis])
                total = spread(0.0)
                for n in range(samples):
                    i, j = picks[0, min(n + _AHEAD, samples - 1)], picks[1, min(n + _AHEAD, samples - 1)]
                    for lane in range(LANES):
                        prefetch((values, tables[0][i, lane] + tables[1][j, lane]))
                    if not wanted[n] >> np.uint64(63):
                        distance = compare(values, tables[0], picks[0, n], tables[1], picks[1, n], wanted[n])[0]
                        total = total + least(distance, _MISFIT)
                for n in range(samples if terms.channels else 0):
                    mark = guided[box.top + picks[0, n], box.left + picks[1, n]]
                    distance = compare(terms.marks, tables[0], picks[0, n], tables[1], picks[1, n], mark)[0]
                    total = total + distance * (terms.weight * _GUIDING)
                store(misfits, 0, total)
                for lane in range(LANES):
                    if misfits[0, lane] < misfits[1, lane]:
                        misfits[1, lane], anchors[axis, lane] = misfits[0, lane], tried[axis, lane]
            address_table(window, features, box, part, axis, anchors, tables[axis])
        stride, reach = stride // 2, 1
    return misfits[1]
