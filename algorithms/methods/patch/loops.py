"""The layout that keeps lines whole: the exemplar repeated, along each axis by itself, in *loops*.

A loop runs through the exemplar's rows from one fixed row, jumps back where two rows are alike, and runs on to that row
again. An exemplar that tiles has one loop without a jump. Any length is made of loops, and a slight stretch.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.methods.patch.lattice import SLIP, slips
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import CYCLE, pack
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS
from texloom.algorithms.methods.patch.splicing.features import CLEARLY_LINED, LINED, MANY_OBJECTS, Features, address
from texloom.algorithms.methods.patch.splicing.lanes import compare, least, set_aside, spread, store, taken_up
from texloom.algorithms.methods.patch.splicing.window import both_costs
from texloom.algorithms.methods.patch.vectors import LANES

NO_SLIDE = 96  # in 64ths: the mean cost of a square from which a line does not hide a slide

_SAMPLES = 48  # along a row
_DEAREST = 30.0  # the most that one of them counts, since a splice can mend a few bad places
_HARMLESS = 3.0  # where random jumps cost less than this, none is worth much of a stretch
_KNEE = 0.42  # of what a random jump costs
_AROUND = 12  # a jump is also judged over one part in this many of the exemplar, before it and after
_SHORT = 0.4  # of the exemplar; a loop under this repeats features close by, and costs more
_STRETCH, _MOST_STRETCH = 0.22, 0.2  # a stretch by the first costs as much as a poor jump in each loop
_SLIPPED = 0.7  # what a jump costs at least that puts a bond out of phase
_FEWEST_CYCLES = 2  # in the exemplar; a longer wave is only a repeat within the picture
_PLANNED = 3  # a length of up to this many times the exemplar's is made up freely
_SCALE = 1 << 10  # the cost of a poor jump
_NEVER = 1 << 40
_TAKE_OFF, _COST = range(2)


class Loops(NamedTuple):
    """Along one axis of one part. Lengths and rows are in pixels."""

    table: np.ndarray  # int64 (size + 1, 2), by a loop's length: how far it runs before it jumps, and its cost
    last: np.ndarray  # int64 (_PLANNED * size + 1, 2), by total length: one of its loops' length, and the least cost
    changes: np.ndarray  # int64 (size,): how much each row differs from those beside it
    slides: np.ndarray  # int64 (size,): the cost of each row as a border between bands that slide apart
    origin: int  # the row at which all loops start and end


class Route(NamedTuple):
    """The rows of a part that one axis of a canvas shows: runs of rows, which start again after the last."""

    axis: Axis
    places: np.ndarray  # where each run starts, and last the length of all
    rows: np.ndarray
    size: int  # of the part
    lead: int  # the place at which the first run starts

    def rows_at(self, pixels: np.ndarray, shift: int = 0) -> np.ndarray:
        places = self.axis.places(pixels) // pack(1 - self.axis.number, self.axis.number)
        places = (places - self.lead - shift) % self.places[-1]
        run = np.searchsorted(self.places, places, "right") - 1
        return (self.rows[run] + places - self.places[run]) % self.size


def find_all_loops(features: Features, pictures: int, bonds: np.ndarray) -> list[list[Loops]]:
    """Of each picture as it stands, down and across. `bonds` are as `bond_waves` gives them."""
    parts = range(0, len(features.parts), len(features.parts) // pictures)
    return [[find_loops(features, part, axis, bonds) for axis in range(2)] for part in parts]


def find_loops(features: Features, part: int, axis: int, bonds: np.ndarray) -> Loops:
    size, wrap = (int(features.parts[part, column + axis]) for column in (SIZE, WRAPS))
    gap = features.gap
    costs, hidden, changes = jump_costs(features, part, axis, max(size // (_AROUND * gap), 1), max(gap // 8, 1))
    usual = max(float(np.median(costs[np.isfinite(costs)])) if np.isfinite(costs).any() else 0, _HARMLESS)
    # Past the knee any jump needs repairs, and a somewhat better one is not worth a stretch.
    relative = costs.astype(np.float64) / usual
    costs = 2 * np.square(np.minimum(relative, _KNEE)) + np.maximum(relative - _KNEE, 0) / 4 + 1 / 64
    if features.objects > MANY_OBJECTS or (not wrap and relative[:, size // 4 :].min() > _KNEE):
        costs /= 6  # a stretch would deform the objects, or save only some of many repairs
    lengths, rows = np.arange(size + 1), np.arange(0, size, gap)
    # A jump in mid-brick, or one along mortar, looks clean and still leaves half bricks or stacked joints.
    waves = bonds[part, axis]
    slipped = slips(waves * (np.abs(waves) * size > _FEWEST_CYCLES * CYCLE**2), lengths)
    costs = np.maximum(costs, _SLIPPED * np.clip(slipped / SLIP - 1, 0, 1))
    costs = np.minimum(np.rint(_SCALE * costs), _NEVER)
    short = np.maximum(_SHORT * size / np.maximum(lengths, 1) - 1, 0)
    masked = np.concatenate([[0], np.cumsum(np.tile(hidden.repeat(gap)[:size], 2))]) * (4 * _SCALE / size)
    # The cost of a loop that jumps from each row, by its length.
    costs = costs + np.rint(masked[size + rows, None] - masked[size + rows[:, None] - lengths] + short * _SCALE / 8)
    if not wrap:
        costs[rows[:, None] < lengths] = _NEVER
    options: list[tuple[int, int, np.ndarray, int]] = []
    for origin in range(0, size, -(-size // 4)) if wrap else (size * k // 8 for k in (4, 3, 5, 2, 6)):
        runs = (rows - origin - 1) % size + 1 if wrap else np.where(rows > origin, rows - origin, _NEVER)
        held = np.where(runs[:, None] <= lengths, costs, _NEVER)
        table = np.stack([runs[held.argmin(0)], held.min(0)], 1).astype(np.int64)
        if wrap:
            table[size] = size, round(masked[size])
        options.append((int(np.sort(table[size // 4 :, _COST])[: size // 16 + 1].sum()), len(options), table, origin))
    _, _, table, origin = min(options)
    slides = np.full(size, NO_SLIDE, np.int64)
    if not bonds.any() and features.rows[part, axis] > LINED >= features.rows[part, 1 - axis]:
        # A clear line hides a change of board that the features on either side of it still see.
        along = _slide_costs(features, part, axis) // (2 if features.rows[part, axis] > CLEARLY_LINED else 1)
        slides = np.where((along < NO_SLIDE) & (2 * changes > changes.max()), along, slides)
    return Loops(table, _cheapest(np.ascontiguousarray(table[:, _COST]), _PLANNED * size), changes, slides, origin)


def find_route(loops: Loops, number: int, length: int, wrap: bool, before: int, drift: int | None = None) -> Route:
    """For an axis whose first `before` pixels are a margin. A ring is stretched by `drift`, or else as suits it."""
    return _route(_Key(loops), number, length, wrap, before, drift)


class _Key:
    """Loops, hashed by their contents."""

    def __init__(self, loops: Loops) -> None:
        self.loops, self._contents = loops, (loops.table.tobytes(), loops.changes.tobytes(), loops.origin)

    def __hash__(self) -> int:
        return hash(self._contents)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._contents == other._contents


@lru_cache(64)
def _route(key: _Key, number: int, length: int, wrap: bool, before: int, drift: int | None) -> Route:
    table, last, changes, _, origin = key.loops
    size = len(changes)
    main = 1 + int(((table[1:, _COST] + _SCALE // 64) * 4096 // np.arange(1, size + 1)).argmin())
    chosen = [main]
    if wrap:
        wanted = length + (drift or 0)
        repeats = max(wanted - (_PLANNED - 1) * size + main - 1, 0) // main
        total = rest = wanted - repeats * main
        if drift is None:
            stretch = np.abs(np.arange(len(last)) - rest) / length
            price = _SCALE * (max(length / size, 1) * (stretch / _STRETCH) ** 2 + stretch / 2)
            total = int(np.where(stretch < _MOST_STRETCH, last[:, _COST] + np.rint(price), 4 * _NEVER).argmin())
        chosen *= repeats
        if last[total, _COST] >= _NEVER or not total:  # too short for any loop that the exemplar offers
            chosen, total = [*chosen, rest], 0
        while total:
            chosen.insert(len(chosen) // 2, int(last[total, 0]))
            total -= last[total, 0]
    lengths = np.array(chosen)
    runs = np.minimum(table[np.minimum(lengths, size), _TAKE_OFF], lengths)
    places = np.concatenate([[0], np.cumsum(lengths) - lengths + runs, [lengths.sum()]])
    rows, total = np.concatenate([[origin], origin + runs - lengths]), int(lengths.sum())
    # A ring's first courses lie where the exemplar's do. An open canvas starts just after a jump, which spares it one.
    lead = origin if wrap or lengths[-1] == size else min(int(lengths[-1] - runs[-1]), origin)
    route = Route(Axis(number, length, wrap), places, rows, size, lead + before)
    return _stretched(route, total - length, changes) if wrap and drift is None and total != length else route


def _stretched(route: Route, drift: int, changes: np.ndarray) -> Route:
    """Rows are dropped or doubled at about even intervals, and never on a line."""
    number, length, count = route.axis.number, route.axis.length, abs(drift)
    even = (2 * np.arange(count) + 1) * length // (2 * count)
    reach = min(max((length // count - 4) // 2, 0), len(changes) // 16)
    pixels = even[:, None] + np.array(sorted(range(-reach, reach + 1), key=abs))
    shown = changes[route.rows_at(pixels + np.sign(drift) * np.arange(count)[:, None])]
    steps = tuple(pixels[np.arange(count), np.maximum(shown, 3 * int(np.median(changes)) // 2).argmin(1)].tolist())
    drifts, both = ((drift, 0), (steps, ())) if number == 0 else ((0, drift), ((), steps))
    return route._replace(axis=route.axis._replace(drift=drifts, steps=both))


@kernel
def jump_costs(
    features: Features, part: int, axis: int, around: int, step: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For every `gap`th row, float32 costs by the length of a jump back, and its masked share; each row's change."""
    values, addresses, gap, parts = features.values, features.addresses, features.gap, features.parts
    size, breadth, wrap = parts[part, SIZE + axis], parts[part, SIZE + 1 - axis], parts[part, WRAPS + axis]
    count, rim = -(-size // gap), 0 if parts[part, WRAPS + 1 - axis] else gap
    groups = size // (step * LANES) + 1
    alike, hidden = np.full((count, groups * LANES), -1, np.float32), np.zeros(count)
    changes, sums = np.zeros(size, np.int64), np.empty((2, LANES), np.float32)
    rows, columns = np.empty((1, LANES), np.int64), np.empty((_SAMPLES, LANES), np.int64)
    found = np.empty((4 * _SAMPLES, LANES), np.float32)
    # The samples of each column are copied side by side, so that eight rows are read from one line of the cache.
    own, samples = np.empty(_SAMPLES, np.uint64), np.empty((_SAMPLES, size + 1), np.uint64)
    for n in range(_SAMPLES):
        at = rim + (n * 1024 + n * n * 40503 // 64 % 1024) * (breadth - 2 * rim) // (_SAMPLES * 1024)
        column, columns[n] = address(addresses, part, 1 - axis, at), n * (size + 1)
        for row in range(size + 1):
            samples[n, row] = values[address(addresses, part, axis, row) + column]
    for row in range(size):
        used = 0
        for n in range(_SAMPLES):
            own[n] = samples[n, row]
            changes[row] += np.int64(own[n] >> np.uint64(24 + 8 * axis)) & 255
            used += own[n] >> np.uint64(63) == 0
        if row % gap:
            continue
        hidden[row // gap] = 1 - used / _SAMPLES
        for group in range(groups if used else 0):
            for lane in range(LANES):
                other = row - (group * LANES + lane) * step
                rows[0, lane] = other % size if wrap else size if other < 0 else other
            if not wrap and rows[0, 0] == size:
                break
            total, unused = spread(0.0), spread(0.0)
            for n in range(_SAMPLES):
                set_aside(found, n, compare(samples, rows, 0, columns, n, own[n]))
            for n in range(_SAMPLES):
                compared = taken_up(found, n)
                level, upright = both_costs(compared, own[n], 0.0)
                total, unused = total + least(upright if axis else level, _DEAREST), unused + compared[2]
            store(sums, 0, total)
            store(sums, 1, unused)
            for lane in range(LANES):
                if sums[1, lane] < 255 * _SAMPLES:
                    alike[row // gap, group * LANES + lane] = sums[0, lane] / _SAMPLES

    costs = np.full((count, size + 1), np.inf, np.float32)
    near, seen = np.empty(groups * LANES, np.float32), np.empty(groups * LANES, np.float32)
    for i in range(count):
        near[:], seen[:] = 0, 0
        for other in range(i - around, i + around + 1):
            if wrap or 0 <= other < count:
                line = alike[other % count]
                for k in range(len(line)):
                    near[k] += max(line[k], np.float32(0))
                    seen[k] += np.float32(line[k] >= 0)
        for k in range(1, size // step + 1):
            if alike[i, k] >= 0:
                costs[i, k * step] = (alike[i, k] + near[k] / seen[k] * (2 - seen[k] / (2 * around + 1))) / 2
    return costs, hidden, changes - changes.min()


@kernel
def _slide_costs(features: Features, part: int, axis: int) -> np.ndarray:
    """For each row, the mean cost of a join along it with itself, moved along by any amount. In 64ths."""
    values, addresses, parts = features.values, features.addresses, features.parts
    size, breadth, count = parts[part, SIZE + axis], parts[part, SIZE + 1 - axis] - 2 * features.gap, 2 * _SAMPLES
    rows, columns = np.empty((1, LANES), np.int64), np.empty((count + 1, LANES), np.int64)
    for n in range((count + 1) * LANES):
        columns[n // LANES, n % LANES] = address(
            addresses, part, 1 - axis, features.gap + n * 40503 % 65536 * breadth // 65536
        )
    costs, sums = np.empty(size, np.int64), np.empty(LANES, np.float32)
    for row in range(size):
        rows[0, :], total = address(addresses, part, axis, row), spread(0.0)
        for n in range(count):
            own = values[rows[0, 0] + columns[n + 1, 0]]
            level, upright = both_costs(compare(values, rows, 0, columns, n, own), own, 0.0)
            total = total + least(upright if axis else level, 4 * _DEAREST)
        store(sums, 0, total)
        mean = 0.0
        for lane in range(LANES):
            mean += sums[lane] / (count * LANES)
        costs[row] = 64 * mean
    return costs


@kernel
def _cheapest(costs: np.ndarray, longest: int) -> np.ndarray:
    last = np.zeros((longest + 1, 2), np.int64)
    totals = np.full(longest + len(costs), _NEVER << 16, np.int64)  # a cost, with the loop's length in its low bits
    marked = (np.minimum(costs, _NEVER) << 16) + (len(costs) - np.arange(len(costs)))
    for total in range(longest + 1):
        cost = totals[total] >> 16 if total else 0
        last[total, 0], last[total, _COST] = len(costs) - (totals[total] & 0xFFFF), cost
        ahead = totals[total:]
        for length in range(1, len(costs) if cost < _NEVER else 0):
            ahead[length] = min(ahead[length], marked[length] + (cost << 16))
    return last
