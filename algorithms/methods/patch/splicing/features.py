"""What splices compare: eight bytes for each position, which describe a square of the plan that is centred there.

Two hold colour less its slow changes, which mending removes. One holds its signed slope, which tells a line from one a
few pixels off, and four the edges in each direction, sharp and blurred.
They are scaled by a *low quantile* of the differences between places, so thin lines and rare objects stand far out.
The last byte is the place's rarity, plus OBJECT within one; or else UNUSABLE.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.features import (
    Wraps,
    blur,
    changes,
    folded,
    scatter,
    scatter_over,
    squared_change,
)
from texloom.algorithms.methods.patch.levels import frozen, unpack
from texloom.algorithms.methods.patch.parts import SIZE, START, WRAPS
from texloom.algorithms.methods.patch.splicing.lanes import BLOCK
from texloom.algorithms.methods.patch.splicing.objects import OBJECT, find_objects
from texloom.algorithms.methods.patch.splicing.rarity import find_rarity
from texloom.algorithms.methods.patch.vectors import CHANNELS

UNIT = 256  # about the median squared distance between two places of a texture without lines
BYTES, UNUSABLE = 8, 255
LINED = 11  # the strength from which rows count as running right across
CLEARLY_LINED = 3 * LINED  # and as more than the strata of a rock
MANY_OBJECTS = 3  # per cent
LARGEST = 0.75  # of the exemplar's sides: the most that a splice spans

_MOST_SQUARES = 100_000  # over one picture; a larger one is planned on larger squares
_GROUPS = ((slice(0, 3), 0.5), (slice(3, 5), 0.3), (slice(5, 7), 0.2))  # and their shares of UNIT
_SLOW = 0.9  # the share of slow changes that is left out
_PART, _TYPICAL, _LEAST = 4, 1.9, 0.08
_LINED_PART = 8  # where lines lie close together, fewer places are free of them
_STRICT_FROM = 300  # pixels a side. In less, hardly a square is free of lines, and that would saturate the features
_GRAINY = 0.2 * UNIT  # a difference between neighbouring squares that doubles the masking
_PLAIN = 2  # the most masking at which objects are looked for
_TOTAL = 0.85
_SAMPLES = 1 << 12
_RANGE, _KNEE = 1024, 16
# Past the knee, features grow as a root. A line then differs little from a fainter one, and still much from none.
_LEVELS = np.arange(-_RANGE, _RANGE + 1)
_COMPRESSED = np.rint(128 + _LEVELS / np.sqrt(np.sqrt(1 + _LEVELS * _LEVELS / _KNEE**2)) * 0.99).astype(np.uint8)
_ROWS = 8  # their deviation, as a feature
_RECURRING = 0.4  # the correlation between two halves' rows, from which those count as rows of something
_STANDING_OUT = 1.5  # times the usual difference between a row and those beside it
_NOTHING = int.from_bytes(bytes([128] * 7 + [UNUSABLE]), "little")


class Features(NamedTuple):
    values: np.ndarray  # uint64, flat. Positions one square apart along a row lie side by side
    addresses: np.ndarray  # int64 (parts, 2, 3 * longest side): a position's is the sum of its row's and its column's
    parts: np.ndarray
    coarse: np.ndarray  # uint8 (parts, BYTES, h, w): means over `reduction` squares a side, padded by `margin` of them
    contrast: np.ndarray  # uint16 (parts, h, w), not padded: how far `coarse` lies from the mean around each
    rows: np.ndarray  # int64 (parts, 2): how strongly each has rows, and columns, that run right across it
    gap: int  # the side of a square, in pixels
    reduction: int
    margin: int
    objects: int  # per cent of all places that lie in one
    masking: int  # from 1 up: how many times worse a join must be to show through the picture's own grain
    crossing: int  # in sixteenths: as `both_costs` takes it


@inlined
def address(addresses: np.ndarray, part: int, axis: int, at: int) -> int:
    """Of a row or a column, counted from its part's corner. Beyond a part that does not tile, all is UNUSABLE."""
    length = addresses.shape[2]
    return addresses[part, axis, min(max(at + length // 3, 0), length - 1)]


@inlined
def value_at(values: np.ndarray, addresses: np.ndarray, parts: np.ndarray, part: int, position: int) -> np.uint64:
    y, x = unpack(position)
    row = address(addresses, part, 0, y - parts[part, START])
    return values[row + address(addresses, part, 1, x - parts[part, START + 1])]


def describe(image: np.ndarray, parts: np.ndarray, usable: np.ndarray | None) -> Features:
    """From the int16 colours of all parts."""
    sizes, scale = parts[:, SIZE : SIZE + 2], 0
    while int(sizes.prod(1).max()) > _MOST_SQUARES * (STRIDE << scale) ** 2:
        scale += 1
    gap, grain = STRIDE << scale, max(scale - 1, 0)
    regions = [Region(top, left, top + height, left + width) for top, left, height, width in parts[:, :4].tolist()]
    tiles = [(bool(down), bool(across)) for down, across in parts[:, WRAPS:]]
    layers = [_layers(image[region.slices], scale, grain, wraps) for region, wraps in zip(regions, tiles, strict=True)]
    allowed = [
        _allowed(region.shape, None if usable is None else usable[region.slices], gap // 2 + 1, grain, wraps)
        for region, wraps in zip(regions, tiles, strict=True)
    ]
    firsts = (image[region.slices][..., 0] for region in regions)
    thin = np.array([(_has_thin_lines(each), _has_thin_lines(each.T)) for each in firsts])
    is_strict = thin.any(1).all() and sizes.min() >= _STRICT_FROM
    means, factors = _scaling(layers, allowed, _LINED_PART if is_strict else _PART)
    # Mending does not make one picture the colour of another, so their differences must count.
    tones = np.array([np.median(smooth[..., :3], (0, 1)) for _, _, smooth in layers]).astype(np.int64)
    for (_, _, smooth), tone in zip(layers, tones - tones.sum(0) // len(tones), strict=True):
        smooth[..., :3] -= tone.astype(smooth.dtype)
    lined = [
        (
            _draw_rows(smooth[..., 3], smooth[..., 3:], float(factors[5])),
            _draw_rows(smooth[..., 4].T, smooth[..., 3:].swapaxes(0, 1), float(factors[6])),
        )
        for _, _, smooth in layers
    ]

    longest, start, values = int(sizes.max()), 0, []
    addresses = np.empty((len(parts), 2, 3 * longest), np.int64)
    for number, (layer, flags, region, wraps) in enumerate(zip(layers, allowed, regions, tiles, strict=True)):
        (height, width), phases = flags.shape, gap >> grain
        # A plane for each phase, and in each a last row and column that are UNUSABLE.
        tall, wide = height // phases + 2, width // phases + 2
        y, x = np.append(np.arange(height), (tall - 1) * phases), np.append(np.arange(width), (wide - 1) * phases)
        rows, columns = (y % phases * phases * tall + y // phases) * wide, x % phases * tall * wide + x // phases
        values.append(np.full(phases**2 * tall * wide, _NOTHING, np.uint64))
        colours, edges, smooth = (each.reshape(len(each), -1) for each in layer)
        _quantise(values[-1], rows, columns, colours, edges, smooth, flags, means, factors)
        for axis, table in enumerate((start + rows, columns)):
            at, size = np.arange(-longest, 2 * longest), region.shape[axis]
            held = wraps[axis] | ((at >= 0) & (at < size))
            addresses[number, axis] = table[np.where(held, at % size >> grain, -1)]
        start += len(values[-1])

    flat, reduction = np.concatenate(values), 4 if longest > 128 * gap else 2
    margin = int(LARGEST * longest / (2 * gap * reduction)) + 2
    shape = -(-sizes.max(0) // (gap * reduction))
    shape[1] = -(-shape[1] // BLOCK) * BLOCK
    tall, wide = (shape + 2 * margin).tolist()
    coarse = reduced(flat, addresses, tall, wide, gap, reduction, margin)
    masking, objects = _masking(flat), 0
    for number, wraps in enumerate(tiles):
        tall, wide = (-(-sizes[number] // (gap * reduction))).tolist()
        rarity = find_rarity(coarse[number], margin, tall, wide, wraps)
        rows, columns = (addresses[number, k, longest : longest + sizes[number, k]] for k in range(2))
        samples = flat[rows[:: gap // 2, None] + columns[:: gap // 2]].view(np.uint8)
        height, width = len(samples), samples.shape[1] // BYTES
        marks = rarity[
            np.ix_(
                *(
                    np.minimum((np.arange(n) + 1) // (2 * reduction), most - 1)
                    for n, most in zip((height, width), rarity.shape, strict=True)
                )
            )
        ]
        if masking <= _PLAIN:
            marks += find_objects(samples.reshape(height, width, BYTES)) * np.uint8(OBJECT)
        objects += 100 * int(np.count_nonzero(marks >= OBJECT)) // marks.size
        _mark(flat, rows, columns, marks, scale + 1, 1 << grain)
    arrays = flat, addresses, parts, coarse, _contrast(coarse, margin), np.maximum(lined, (CLEARLY_LINED + 1) * thin)
    return Features._make([*map(frozen, arrays), gap, reduction, margin, objects // len(parts), masking, 0])


def _layers(image: np.ndarray, scale: int, grain: int, wraps: Wraps) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Colours and edges at every 2**grain pixels; and at a quarter of that, slow colours and blurred edges."""
    side = min(image.shape[:2]) >> grain + 2
    image = np.ascontiguousarray(image)
    for level in range(scale):
        image = blur(image, 1, 1 + (level < grain), wraps)
    step = 1 << scale - grain
    image = blur(image, step, 1, wraps)
    image, edges = (rows.reshape(*image.shape[:2], -1) for rows in _slopes(image.reshape(len(image), -1), step, wraps))
    edges = blur(edges, step, 1, wraps)
    slow, wide = (blur(blur(layer, 1, 2, wraps), 1, 2, wraps) for layer in (image, edges))
    wide, reach = blur(blur(wide, step, 1, wraps), step, 1, wraps), 1
    while reach <= max(side // 16, 1):
        slow, reach = blur(slow, reach, 1, wraps), 2 * reach
    return image, edges, np.concatenate([slow[..., :3], wide], 2)


def _allowed(shape: tuple[int, int], usable: np.ndarray | None, reach: int, grain: int, wraps: Wraps) -> np.ndarray:
    """Where all pixels within `reach` may be copied."""
    reach += (1 << grain) - 1
    down, across = (
        wrap | ((at >= reach) & (at <= size - reach))
        for size, wrap in zip(shape, wraps, strict=True)
        for at in [np.arange(0, size, 1 << grain)]
    )
    if usable is None or usable.all():
        return down[:, None] & across
    for size, wrap in zip(shape, wraps, strict=True):
        at, clear = np.arange(0, size, 1 << grain), True
        for step in range(-reach, reach):
            clear = clear & usable[folded(at + step, size, wrap)]
        usable = np.ascontiguousarray(np.transpose(clear))
    return usable & down[:, None] & across


def _scaling(
    layers: Sequence[tuple[np.ndarray, ...]], allowed: list[np.ndarray], part: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's mean, and the factor that gives its group its share of UNIT."""
    samples = []
    for (image, edges, smooth), flags in zip(layers, allowed, strict=True):
        y, x = np.divmod(scatter_over(flags if flags.any() else ~flags, _SAMPLES), flags.shape[1])
        slow = smooth[y >> 2, x >> 2]
        samples.append(np.hstack([image[y, x, :3] - np.rint(_SLOW * slow[:, :3]), edges[y, x], slow[:, 3:]]))
    places = np.vstack(samples).astype(np.int64)
    squares = np.square(places - places[(np.arange(len(places)) * 7919 + len(places) // 3) % len(places)])

    def typical(gaps: np.ndarray) -> float:
        # Most places of a drawn pattern are exactly alike.
        return max(
            _TYPICAL * float(np.partition(gaps, len(gaps) // part)[len(gaps) // part]),
            _LEAST * _PART / part * float(gaps.mean()),
            1e-9,
        )

    weights, floor = np.empty(BYTES - 1), 1e-3 * typical(squares.sum(1)) + 1
    for group, share in _GROUPS:
        weights[group] = share / (typical(squares[:, group].sum(1)) + floor)
    weights *= UNIT / max(typical((squares * weights).sum(1)) * _TOTAL, 0.3)
    return np.median(places, axis=0).astype(np.float32), np.sqrt(weights).astype(np.float32)


def _draw_rows(target: np.ndarray, edges: np.ndarray, factor: float) -> int:
    """Add to each row the mean edges along it, if both halves agree on them: a row of rivets then counts as a line.

    Returns the deviation of those means, in sixteenths of a feature's step.
    """
    middle, reach = edges.shape[1] // 2, max(len(edges) // 12, 1)
    halves = []
    for half in (edges[:, :middle], edges[:, middle:]):
        sums = half[..., 0].sum(1, dtype=np.int64) + half[..., 1].sum(1, dtype=np.int64)
        running = np.pad(sums, (reach + 1, reach), "reflect").cumsum()
        halves.append(sums - (running[2 * reach + 1 :] - running[: -2 * reach - 1]) // (2 * reach + 1))
    left, right = (half / edges.shape[1] for half in halves)
    agreement = 2 * (left * right).sum() / ((left * left + right * right).sum() + 1e-9)
    profile = left + right
    deviation, trust = factor * np.sqrt((profile * profile).mean()), np.clip(2 * (agreement - _RECURRING), 0, 1)
    target += np.rint(profile * min(_ROWS / (deviation + 1e-9), 6.0) * trust).astype(np.int16)[:, None]
    return int(16 * deviation * trust)


def _has_thin_lines(tones: np.ndarray) -> bool:
    """Whether several rows stand out in every eighth of the width. Blurred edges miss such lines among shorter ones."""
    height, length = len(tones), tones.shape[1] // 8
    if min(height, 8 * length) < 128:
        return False
    sums, step = tones[:, : 8 * length].reshape(height, 8, length).sum(2, dtype=np.int64), max(height // 256, 2)
    ridges = 2 * sums[step:-step] - sums[: -2 * step] - sums[2 * step :]
    least = np.maximum(ridges.min(1), -ridges.max(1))
    rows = np.flatnonzero(least > _STANDING_OUT * np.sqrt(np.square(ridges).sum() / ridges.size))
    return bool(np.count_nonzero(np.diff(rows) > 4 * step) >= 2)


def _masking(values: np.ndarray) -> int:
    at = scatter(len(values) - 1, _SAMPLES)
    first, second = (values[at + k].view(np.uint8).reshape(-1, BYTES).astype(np.int64) for k in range(2))
    distances = np.square(first - second)[np.maximum(first, second)[:, -1] < UNUSABLE].sum(1)
    ratio = float(np.median(distances)) / _GRAINY if len(distances) else 0.0
    return 1 + min(int(ratio * ratio * ratio), 30)


def _contrast(coarse: np.ndarray, margin: int) -> np.ndarray:
    sums, reach = np.abs(coarse[:, :-1].astype(np.int64) - 128).sum(1), max(margin // 2, 1)
    for _ in range(2):
        running = sums.cumsum(1)
        length = sums.shape[1] - 2 * margin
        sums = running[:, margin + reach - 1 :][:, :length] - running[:, margin - reach - 1 :][:, :length]
        sums = sums.swapaxes(1, 2)
    return frozen((16 * sums // (2 * reach) ** 2).astype(np.uint16))


@kernel
def _slopes(rows: np.ndarray, step: int, wraps: Wraps) -> tuple[np.ndarray, np.ndarray]:
    """Int16 rows. For each pixel a colour, its slope and a second colour; and how fast all change down, and across."""
    height, width = len(rows), rows.shape[1] // CHANNELS
    colours, edges = np.empty((height, 3 * width), np.int16), np.empty((height, 2 * width), np.int16)
    lines = np.empty((2, rows.shape[1]), np.int32)
    for y in range(height):
        changes(rows, y, step, wraps, lines)
        for x in range(width):
            for axis in range(2):
                edges[y, 2 * x + axis] = np.int32(np.sqrt(np.float32(squared_change(lines, axis, x))))
        for x in range(width):
            colours[y, 3 * x], colours[y, 3 * x + 2] = rows[y, CHANNELS * x], rows[y, CHANNELS * x + 1]
            colours[y, 3 * x + 1] = lines[0, CHANNELS * x] + lines[1, CHANNELS * x]
    return colours, edges


@kernel
def _quantise(
    out: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    image: np.ndarray,
    edges: np.ndarray,
    smooth: np.ndarray,
    allowed: np.ndarray,
    means: np.ndarray,
    factors: np.ndarray,
) -> None:
    """`image`, `edges` and `smooth` come as rows, with three, two and five values for each sample."""
    (height, width), count = allowed.shape, smooth.shape[1] // 5
    line, values = np.empty(count + 1, np.float32), np.empty(4 * count, np.float32)
    levels = np.empty((BYTES - 1, width), np.uint16)
    for y in range(height):
        above, below = y >> 2, min((y >> 2) + 1, len(smooth) - 1)
        for k in range(BYTES - 1):
            if 3 <= k < 5:
                for x in range(width):
                    values[x] = edges[y, 2 * x + k - 3]
            else:
                for j in range(count):
                    at = 5 * j + (k if k < 3 else k - 2)
                    line[j] = np.int32(smooth[above, at] * (4 - (y & 3)) + smooth[below, at] * (y & 3)) / np.float32(16)
                line[count] = line[count - 1]
                for j in range(count):
                    for n in range(4):
                        values[4 * j + n] = line[j] * np.float32(4 - n) + line[j + 1] * np.float32(n)
                for x in range(width if k < 3 else 0):
                    values[x] = np.float32(image[y, 3 * x + k]) - np.float32(_SLOW) * values[x]
            mean, factor = means[k], factors[k]
            for x in range(width):
                level = (values[x] - mean) * factor + np.float32(_RANGE + 0.5)
                levels[k, x] = np.int32(min(max(level, np.float32(0)), np.float32(2 * _RANGE)))
        for x in range(width):
            word = 0 if allowed[y, x] else UNUSABLE
            for k in range(BYTES - 1):
                word = word << 8 | _COMPRESSED[levels[BYTES - 2 - k, x]]
            out[rows[y] + columns[x]] = word


@kernel
def _mark(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, marks: np.ndarray, shift: int, step: int) -> None:
    """Write one part's last bytes, from marks for every 2**shift pixels."""
    for y in range(0, len(rows), step):
        line = marks[y >> shift]
        for x in range(0, len(columns), step):
            if line[x >> shift]:
                values[rows[y] + columns[x]] |= np.uint64(line[x >> shift]) << np.uint64(56)


@kernel
def reduced(
    values: np.ndarray, addresses: np.ndarray, height: int, width: int, gap: int, reduction: int, margin: int
) -> np.ndarray:
    out, sums = np.empty((len(addresses), BYTES, height, width), np.uint8), np.empty(BYTES, np.int64)
    for part in range(len(addresses)):
        for i in range(height):
            for j in range(width):
                sums[:] = 0
                for y in range((i - margin) * reduction, (i - margin + 1) * reduction):
                    for x in range((j - margin) * reduction, (j - margin + 1) * reduction):
                        word = values[address(addresses, part, 0, y * gap) + address(addresses, part, 1, x * gap)]
                        for k in range(BYTES):
                            sums[k] += np.int64(word >> np.uint64(8 * k)) & 255
                for k in range(BYTES):
                    out[part, k, i, j] = sums[k] // reduction**2
    return out
