"""Making a picture tile: it lies on a ring as it is, and splices as narrow as will match cover its ends."""

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.methods.patch.grids import finer, nodes_under, on_margins, with_margins
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import pack
from texloom.algorithms.methods.patch.loops import jump_costs
from texloom.algorithms.methods.patch.parameters import JOINING, PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS
from texloom.algorithms.methods.patch.plan import Plan
from texloom.algorithms.methods.patch.splicing.features import CLEARLY_LINED, Features
from texloom.algorithms.methods.patch.splicing.rounds import Splicer, Stage, plain_terms
from texloom.algorithms.methods.patch.splicing.window import FIXED
from texloom.algorithms.methods.patch.trims import held_axis, holding, in_line

_LEAST_KEPT = 0.55  # of a side
_LEAST_BREADTH = 48  # pixels along a row; in fewer, any stone passes for a course
_CROP_PRICE = 0.6  # for all of a side, against the cost of a random jump
_REGULAR = 0.78  # the best length's cost against the median's: under this, the picture repeats
_BAND, _HOLD = 0.2, 0.5  # of a side: how far splices may reach from the wrap, and the price of a node there


def whole_repeats(features: Features, axis: int) -> tuple[int, int]:
    """The first line and the length of the longest stretch in which courses go around. Without courses, all of it."""
    size, gap = int(features.parts[0, SIZE + axis]), features.gap
    if features.parts[0, WRAPS + axis] or features.parts[0, SIZE + 1 - axis] < _LEAST_BREADTH:
        return 0, size
    costs = jump_costs(features, 0, axis, max(size // (12 * gap), 1), 1)[0].astype(np.float64)
    seen = np.isfinite(costs)
    if not seen.any():
        return 0, size
    costs /= max(float(np.median(costs[seen])), 1e-3)
    # A length is also sound if two jumps add up to it: one on each side of a splice.
    means = np.where(seen.any(0), np.where(seen, costs, 0).sum(0) / np.maximum(seen.sum(0), 1), np.inf)
    lengths = np.arange(int(_LEAST_KEPT * size), size + 1)
    first = np.arange(size // 8, size // 2 + 1)
    pairs = (means[first] + means[np.maximum(lengths[:, None] - first, 0)]).min(1) / 2
    if not np.isfinite(pairs).any():
        return 0, size
    singles = np.where(seen[:, lengths].sum(0) > 2, costs[:, lengths].min(0), np.inf)
    misfits = np.minimum(pairs, singles)
    best = int((misfits + _CROP_PRICE * (1 - lengths / size)).argmin())
    # A slope of light also makes some lengths cheaper, but no longer one cheaper than a shorter.
    known = means[np.isfinite(means)]
    recurs = (known < _REGULAR * np.maximum.accumulate(known)).any()
    is_regular = recurs and pairs.min() < _REGULAR * np.median(pairs[np.isfinite(pairs)])
    has_courses = is_regular or features.rows[0, axis] > CLEARLY_LINED
    if not has_courses or misfits[best] > 0.85 * misfits[-1]:
        return 0, size
    length = int(lengths[best])
    if singles[best] <= pairs[best]:
        return int(costs[:, length].argmin()) * gap - length, length
    return (size - length) // 2, length


def plan_tile(
    features: Features, params: PatchParams, canvas: Canvas, region: Region, seed: int, corner: tuple[int, int]
) -> Plan:
    """`corner` is where the picture's own lies on the canvas."""
    wider, margin = with_margins(features, canvas)
    axes, gap = (Axis(0, wider.height, wider.wrap_y), Axis(1, wider.width, wider.wrap_x)), features.gap
    splicer = Splicer(features, axes, plain_terms(features))
    if (held := held_axis(features, canvas)) >= 0:
        splicer = holding(splicer, held, margin[held], 1)

    def pixels(k: int, nodes: range) -> np.ndarray:
        at = axes[k].pixel(np.array(nodes), gap)
        return at % axes[k].length if axes[k].wrap else at - margin[k]  # type: ignore[no-any-return]

    def in_place(rows: range, columns: range) -> np.ndarray:
        return pack(pixels(0, rows)[:, None] - corner[0], pixels(1, columns) - corner[1])  # type: ignore[no-any-return]

    def holds(*both: range) -> np.ndarray:
        down, across = (
            np.minimum(at, canvas[k] - at) / max(_BAND * canvas[k], 6 * gap)
            if canvas[2 + k] and not features.parts[0, WRAPS + k]
            else np.ones(len(at))
            for k, nodes in enumerate(both)
            for at in [pixels(k, nodes)]
        )
        far = np.minimum(down[:, None], across)
        return np.where(far < 1, _HOLD * far * far * (1024 / min(canvas[:2]) * gap / 4), FIXED)

    levels = nodes_under(axes, on_margins(region, canvas, margin), gap)
    spliced = splicer.run([Stage(JOINING[params.quality], seed, holds=holds)], in_place, levels[-1])
    return Plan(in_line(finer(spliced.solution, splicer.features, levels), splicer), margin)
