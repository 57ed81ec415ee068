"""Following a guide. Each place of the exemplar has a *mark*, and a splice pays for marks that differ from the guide's.

With labels, each kind of area is arranged by itself, and splices then bring the exemplar's own borders between them.
Without, ever smaller splices look for the guide's tones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Analysis, Guide
from texloom.algorithms.filters.boxes import box_blur
from texloom.algorithms.methods.patch.grids import finer, nodes_under, on_margins, sources_at, with_margins
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import frozen, pack
from texloom.algorithms.methods.patch.parameters import BORDERING, FOLLOWING, PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, START, WRAPS, inside, part_at
from texloom.algorithms.methods.patch.plan import Arrangement, Plan, Planner, RecentPlans
from texloom.algorithms.methods.patch.splicing.features import BYTES, Features, reduced, value_at
from texloom.algorithms.methods.patch.splicing.rounds import Splicer, Stage, key_of, plain_terms
from texloom.algorithms.methods.patch.splicing.window import FIXED, Terms

_MOST_BLUR = 256  # nodes; a tile would otherwise hold ever more of a coarse guide as the canvas grows
_CODE = 40  # each byte of a kind's mark lies this far above or below the middle
_KIND_WEIGHT, _KIND_PULL = 6.0, 12  # what a square of the wrong kind costs
_TONE_WEIGHT, _TONE_PULL = 12.0, 32  # and one that is black for white
_DETAIL = 3  # times the marks' blur: the reach of the light and shade that a texture keeps
_EXTREME = 8  # ranks at each end that black and white do not ask for, since the same few places would recur
_BORDER_BAND = 0.05  # of the exemplar's side: how far from a border splices may reach


class Kind(NamedTuple):
    """One kind of area, analysed as an exemplar of its own: its parts' bounding boxes, one below the other."""

    planner: Planner
    moves: np.ndarray  # int64 (parts, 2): each one's first row there, and the packed step from there to the exemplar
    stand_ins: np.ndarray | None
    recent: RecentPlans


def kind_marks(count: int) -> np.ndarray:
    """Uint8 (count, BYTES). Up to eight are all as far from each other, and sixteen nearly so."""
    kinds, places = np.arange(count)[:, None], np.arange(1, BYTES)
    signs = sum((kinds & places) >> bit & 1 for bit in range(3)) + (kinds >> 3) & 1
    return np.pad(128 + _CODE * (1 - 2 * signs), ((0, 0), (0, 1))).astype(np.uint8)


def mark_arrays(features: Features, labels: np.ndarray | None, tones: np.ndarray | None) -> dict[str, np.ndarray]:
    """From the uint8 (h, w) kinds of the exemplar's pixels, or else their float tones."""
    step, longest = max(features.gap // 4, 1), features.addresses.shape[2] // 3
    reach, blurred = _softness(features, labels is not None) // step, []
    for top, left, height, width, *wraps in features.parts.tolist():
        part = np.s_[top : top + height : step, left : left + width : step]
        if labels is not None:
            values = kind_marks(int(labels.max()) + 1)[labels[part]].astype(np.int32)
        else:
            assert tones is not None
            values = np.rint(tones[part][..., None] * 4095).astype(np.int32)
        for axis, wrap in enumerate(wraps):
            values = values.take(
                np.arange(-2 * reach, values.shape[axis] + 2 * reach), axis, mode="wrap" if wrap else "clip"
            )
        blurred.append(box_blur(values, reach))
    if labels is None:  # by rank, so that every grey of a guide has as much to choose from
        counts = sum(np.bincount(each.ravel(), minlength=4096) for each in blurred)
        ranks = (np.cumsum(counts) - counts // 2) * 255 // np.sum(counts)
        blurred = [np.pad(ranks[each], ((0, 0), (0, 0), (0, BYTES - 1))) for each in blurred]
    marks = np.zeros(len(features.values), np.uint64)
    for number, values in enumerate(blurred):
        down, across = (np.arange(0, features.parts[number, SIZE + k], max(step // 2, 1)) for k in (0, 1))
        rows, columns = features.addresses[number, 0, longest + down], features.addresses[number, 1, longest + across]
        marks[rows[:, None] + columns] = _words(values).take(down // step, 0).take(across // step, 1)
    _, _, tall, wide = features.coarse.shape
    coarse = reduced(marks, np.array(features.addresses), tall, wide, features.gap, features.reduction, features.margin)
    return {"marks": marks, "coarse_marks": coarse}


def plan_transfer(
    arrangement: Arrangement, analysis: Analysis, params: PatchParams, region: Region, seed: int, guide: Guide
) -> Plan:
    if not params.follow:
        return arrangement.plan(region)
    splicer, strength = arrangement.splicer, 16 ** (2 * params.follow - 1)
    terms = _terms(splicer.terms, analysis, 1, strength * _TONE_WEIGHT / 255**2, int(_TONE_PULL * strength**0.5))
    reach = _softness(splicer.features, False)

    def wanted(sources: np.ndarray, rows: range, columns: range) -> np.ndarray:
        tones = _over_squares(guide, splicer, arrangement.margin, rows, columns, reach)[..., 0]
        tones = _EXTREME + tones * (255 - 2 * _EXTREME) // 255
        # Half of the texture's own light and shade stays, or a flat grey would make the same few places recur.
        own = mark_detail(sources, splicer.features, terms.marks, _DETAIL * reach)
        return (tones + own * np.minimum(tones, 255 - tones) // 256).astype(np.uint64)  # type: ignore[no-any-return]

    rounds = [each for each in FOLLOWING[params.quality] if each.size >= 0.36 * (1 - params.follow) ** 2]
    stage = Stage(rounds, key_of(seed, 3), wanted=wanted)
    return arrangement.changed(region, [stage], guide, replace(splicer, terms=terms))


@kernel
def mark_detail(sources: np.ndarray, features: Features, marks: np.ndarray, reach: int) -> np.ndarray:
    """For the square after each node, its tone less the mean of the eight that lie `reach` from it in the exemplar."""
    out, parts, half, part = np.zeros(sources.shape, np.int64), features.parts, features.gap // 2, 0
    for i in range(sources.shape[0]):
        for j in range(sources.shape[1]):
            part = part_at(parts, sources[i, j], part)
            for n in range(9):
                step = (half + (n // 3 - 1) * reach << 32) + half + (n % 3 - 1) * reach
                y, x = inside(parts, part, sources[i, j] + step)
                mark = np.int64(value_at(marks, features.addresses, parts, part, (y << 32) + x))
                out[i, j] += 8 * mark if n == 4 else -mark
            out[i, j] >>= 3
    return out


class Painter:
    """Kinds of area where a guide puts them."""

    def __init__(
        self,
        features: Features,
        analysis: Analysis,
        kinds: Mapping[int, Kind],
        params: PatchParams,
        canvas: Canvas,
        seed: int,
        guide: Guide,
    ) -> None:
        self._kinds, self._params, self._canvas, self._seed, self._guide = kinds, params, canvas, seed, guide
        wider, self._margin = with_margins(features, canvas)
        terms = _terms(plain_terms(features), analysis, BYTES - 1, _KIND_WEIGHT / (4 * _CODE) ** 2, _KIND_PULL)
        axes = Axis(0, wider.height, wider.wrap_y), Axis(1, wider.width, wider.wrap_x)
        self._splicer, self._reach = Splicer(features, axes, terms), _softness(features, True)
        self._shares: dict[tuple[range, range], np.ndarray] = {}

    def plan(self, region: Region, recent: RecentPlans) -> Plan:
        splicer, features = self._splicer, self._splicer.features
        levels = nodes_under(splicer.axes, on_margins(region, self._canvas, self._margin), features.gap)
        stage = Stage(BORDERING[self._params.quality], key_of(self._seed, 3), holds=self._holds, wanted=self._wanted)
        key = self._params, self._canvas, self._seed, self._guide
        return Plan(
            finer(recent.run(key, splicer, [stage], self._laid, levels[-1]).solution, features, levels), self._margin
        )

    def _shares_of(self, rows: range, columns: range) -> np.ndarray:
        """(h, w, kinds), out of 255."""
        if (rows, columns) not in self._shares:
            reach = max(self._reach, self._params.transition // 4)
            self._shares[rows, columns] = _over_squares(self._guide, self._splicer, self._margin, rows, columns, reach)
        return self._shares[rows, columns]

    def _wanted(self, _: np.ndarray, rows: range, columns: range) -> np.ndarray:
        shares = self._shares_of(rows, columns)
        marks = kind_marks(shares.shape[2]).astype(np.int32)
        total = np.maximum(shares.sum(2, keepdims=True), 1)
        return _words((sum(shares[..., k, None] * mark for k, mark in enumerate(marks)) + total // 2) // total)

    def _holds(self, rows: range, columns: range) -> np.ndarray:
        features = self._splicer.features
        reach = max(int(_BORDER_BAND * features.parts[:, SIZE : SIZE + 2].min()), self._params.transition // 2) // 2
        shares = _over_squares(self._guide, self._splicer, self._margin, rows, columns, max(reach, self._reach))
        return np.where(shares.max(2) < 255, 0, FIXED)

    def _laid(self, rows: range, columns: range) -> np.ndarray:
        kinds, gap = self._shares_of(rows, columns).argmax(2), self._splicer.features.gap
        both = zip(self._splicer.axes, (rows, columns), self._margin, strict=True)
        down, across = (axis.pixel(np.array(nodes), gap) - margin for axis, nodes, margin in both)
        field = np.empty(kinds.shape, np.int64)
        for number in np.unique(kinds).tolist():
            is_wanted = kinds == number
            i, j = (np.flatnonzero(is_wanted.any(1 - k)) for k in range(2))
            box = np.s_[i[0] : i[-1] + 1, j[0] : j[-1] + 1]
            np.copyto(field[box], self._sources(number, down[box[0]], across[box[1]]), where=is_wanted[box])
        return field

    def _sources(self, number: int, *pixels: np.ndarray) -> np.ndarray:
        """One kind by itself, on a canvas that also covers the margins."""
        kind, canvas = self._kinds[number], self._canvas
        canvas = canvas._replace(height=self._splicer.axes[0].length + 64 * (not canvas.wrap_y))
        canvas = canvas._replace(width=self._splicer.axes[1].length + 64 * (not canvas.wrap_x))
        rows, columns = (at + margin for at, margin in zip(pixels, self._margin, strict=True))
        region = Region(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
        solution, margin = Arrangement(kind.planner, self._params, canvas, self._seed, kind.recent).plan(region)
        return _in_the_exemplar(sources_at(solution, rows + margin[0], columns + margin[1]), kind)


def _in_the_exemplar(sources: np.ndarray, kind: Kind) -> np.ndarray:
    y, parts = sources + (1 << 31) >> 32, kind.planner.features.parts
    part = np.maximum(np.searchsorted(kind.moves[:, 0], y, "right") - 1, 0) if len(parts) > 1 else 0
    y, x = (
        parts[part, START + k] + np.where(parts[part, WRAPS + k], at % size, np.clip(at, 0, size - 1))
        for k, whole in enumerate((y, sources - (y << 32)))
        for at, size in [(whole - parts[part, START + k], parts[part, SIZE + k])]
    )
    if kind.stand_ins is not None:
        y, x = np.divmod(kind.stand_ins[y, x].astype(np.int64), kind.stand_ins.shape[1])
    return pack(y, x) + kind.moves[part, 1]  # type: ignore[no-any-return]


def _terms(terms: Terms, analysis: Analysis, channels: int, weight: float, pull: int) -> Terms:
    marks, coarse = frozen(analysis["marks"]), frozen(analysis["coarse_marks"])
    return terms._replace(marks=marks, coarse=coarse, channels=channels, weight=weight, pull=pull)


def _softness(features: Features, is_labelled: bool) -> int:
    """The reach of the blur on marks and guides, in pixels. Within it, a border is free to follow the texture."""
    side = int(features.parts[:, SIZE : SIZE + 2].min())
    return max(side // (96 if is_labelled else 128) // features.gap, 1) * features.gap


def _over_squares(
    guide: Guide, splicer: Splicer, margin: Sequence[int], rows: range, columns: range, reach: int
) -> np.ndarray:
    """The guide, blurred, over the square after each node."""
    gap = splicer.features.gap
    radius = min(max(reach, guide.coarseness // 2) // gap, _MOST_BLUR)
    down, across = (
        axis.pixel(np.arange(nodes[0] - 2 * radius, nodes[-1] + 2 * radius + 1), gap) + gap // 2 - before
        for axis, nodes, before in zip(splicer.axes, (rows, columns), margin, strict=True)
    )
    return box_blur(guide.at(down, across).astype(np.int32), radius)


def _words(marks: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(marks, np.uint8).view(np.uint64)[..., 0]
