"""The default method: patches chosen coarse to fine, in an order that lets any window be computed alone."""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from texloom.algorithms.core.compiling_ahead import ahead_of_need
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.joins import CORNERS, SHORTEST_RING, Mending
from texloom.algorithms.core.memo import once_per_array
from texloom.algorithms.core.method import Analysis, Constraints, Costs, Exemplar, Guiding, Method, Synthesis
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch import sets
from texloom.algorithms.methods.patch.advice import ADVICE
from texloom.algorithms.methods.patch.analysis import analyse
from texloom.algorithms.methods.patch.arrays import features_from, from_arrays, kinds_from
from texloom.algorithms.methods.patch.features import grains
from texloom.algorithms.methods.patch.filling import Filler
from texloom.algorithms.methods.patch.guides import Kind, Painter, plan_transfer
from texloom.algorithms.methods.patch.parameters import PatchParams
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.plan import Arrangement, Planner, RecentPlans
from texloom.algorithms.methods.patch.render import PatchSources
from texloom.algorithms.methods.patch.tiling import plan_tile
from texloom.algorithms.methods.patch.vectors import PATCH

_SECONDS_PER_PIXEL = {"draft": 1e-8, "normal": 2.5e-8, "best": 6e-8}


class Patch(Method[PatchParams]):
    name = "patch"
    summary = "Copies pieces of the exemplar and hides their joins, coarse to fine. Fast, and good on most textures."
    version = 3
    params = PatchParams
    copies = fills = uses_parts = mends = makes_tileable = True
    taps = CORNERS
    advice = ADVICE

    def check(self, shape: tuple[int, int, int], params: PatchParams) -> None:
        if min(shape[:2]) < PATCH:
            raise RequestError(f"patch needs an exemplar of at least {PATCH}x{PATCH}, not {shape[1]}x{shape[0]}.")

    def check_canvas(self, shape: tuple[int, int], params: PatchParams, canvas: Canvas) -> None:
        if params.edges != "own":
            sets.check_set(shape, params, canvas)

    def neighbours(self, params: PatchParams, seed: int) -> tuple[int, int] | None:
        return None if params.edges == "own" else sets.neighbours(seed) if params.edges == "wang" else (seed, seed)

    def guiding(self, params: PatchParams) -> Guiding:
        return Guiding(params.transition, params.guide_by, ("transition", "follow", "guide_by"))

    def whole_repeats(self, analysis: Analysis) -> Region:
        (top, height), (left, width) = analysis["repeats"].tolist()
        return Region(top, left, top + height, left + width)

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: PatchParams) -> float:
        # Small features mean small pieces, and so more joins.
        return _SECONDS_PER_PIXEL[params.quality] * (64 / max(params.feature_size or min(shape[:2]) / 4, PATCH)) ** 0.8

    def costs(self, shape: tuple[int, int, int], params: PatchParams) -> Costs:
        area, effort = shape[0] * shape[1], _SECONDS_PER_PIXEL[params.quality] / _SECONDS_PER_PIXEL["normal"]
        # The search index holds every patch of a small exemplar, and a bounded sample on each level of a large one.
        index = min(48 * area, 8e5 + 3.3e5 * math.log2(max(area / 128**2, 1)))
        # Only the analysis can tell that "auto" keeps the layout, so it is priced as the larger one.
        size = 8.3 * area if params.layout == "keep" else index + area * (15 if grains(shape, 2)[1] else 22)
        per_pixel = 2.2e-8 + 0.4 * self.seconds_per_pixel(shape, params)
        analysis = (0.05 if params.layout == "keep" else 0.2) + 3e-7 * area
        return Costs(per_pixel, (0.003 + 1.4e-8 * area) * effort**0.5, analysis, size, 2.8e-7 * effort**0.5)

    def analyse(self, exemplar: Exemplar, params: PatchParams) -> Analysis:
        height, width, channels = exemplar.pixels.shape
        self.check((height, width, channels), params)
        with ahead_of_need(f"{__name__}.warming", meanwhile="render_nothing"):
            return analyse(exemplar, params)

    def synthesize(
        self,
        analysis: Analysis,
        params: PatchParams,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        opened, given = _opened(analysis["shape"], analysis), constraints or Constraints()
        features, recent, notes = opened.features, opened.recent, {}
        levels = _mending_levels(int(features.parts[:, SIZE : SIZE + 2].min()), canvas)
        # Mending would even out the tones that follow a guide, so it reaches less far.
        is_local = given.guide is not None and not opened.kinds and params.follow > 0
        mending = Mending(max(levels - 2, min(levels, 2)) if is_local else levels)
        if params.edges != "own":
            mending = sets.mending_of_set(levels, params, canvas)
        needed = mending.over(canvas, region)
        halo = (2 + (1 << needed.levels)) * STRIDE
        wider = Region(region.top - halo, region.left - halo, region.bottom + halo, region.right + halo)
        if "repeats" in analysis:
            plan = plan_tile(features, params, canvas, wider, seed, given.exemplar_at or (0, 0))
        elif given.known is not None and given.known.any():
            fillers, key = _fillers(given), (opened, params, canvas, seed)
            if key not in fillers:
                fillers.setdefault(key, Filler(opened.planner, analysis, params, canvas, seed, given))
            plan = fillers[key].plan(wider)
        elif given.guide and opened.kinds:
            plan = Painter(features, analysis, opened.kinds, params, canvas, seed, given.guide).plan(wider, recent)
        elif params.edges != "own":
            plan = sets.plan_member(opened.planner, params, canvas, wider, seed, recent, mending.at_border)
        else:
            arrangement = Arrangement(opened.planner, params, canvas, seed, recent)
            notes = {"layout": "keep" if arrangement.keeps else "free"}
            if given.guide:
                plan = plan_transfer(arrangement, analysis, params, wider, seed, given.guide)
            else:
                plan = arrangement.plan(wider)
        height, width = analysis["shape"].tolist()
        stand_ins = analysis.get("stand_ins")
        sources = PatchSources(
            plan.solution, canvas, region, plan.margin, features.parts, (height, width), needed, stand_ins
        )
        return Synthesis(sources=sources, notes=mending.notes | notes)


@once_per_array
def _fillers(given: Constraints) -> dict[Hashable, Filler]:
    """An output's tiles share the features of its known pixels, and a plan that they all depend on."""
    return {}


class _Opened:
    """An analysis as the kernels take it. One for labels or for a tile holds no planner of its own."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self.features, self.recent = analysis, features_from(analysis), RecentPlans()

    @cached_property
    def planner(self) -> Planner:
        return from_arrays(self._analysis)

    @cached_property
    def kinds(self) -> dict[int, Kind]:
        return kinds_from(self._analysis)


@once_per_array
def _opened(_: np.ndarray, analysis: Analysis) -> _Opened:
    return _Opened({name: array for name, array in analysis.items() if name != "shape"})


def _mending_levels(side: int, canvas: Canvas) -> int:
    """So many that a step is spread over about a fifth of the exemplar's side, each way."""
    if any(wrap and length < SHORTEST_RING for length, wrap in zip(canvas[:2], canvas[2:], strict=True)):
        return 0
    return max((3 * side // (10 * STRIDE)).bit_length() - 1, 1)


METHOD = Patch()
