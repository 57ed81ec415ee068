"""The default method: patches chosen coarse to fine, in an order that lets any window be computed alone."""

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.joins import CORNERS, MENDING, SHORTEST_RING
from texloom.algorithms.core.memo import once_per_array
from texloom.algorithms.core.method import Analysis, Constraints, Exemplar, Method, Synthesis
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.advice import ADVICE
from texloom.algorithms.methods.patch.analysis import analyse
from texloom.algorithms.methods.patch.arrays import from_arrays
from texloom.algorithms.methods.patch.known import read_known
from texloom.algorithms.methods.patch.parameters import FILLING, PatchParams
from texloom.algorithms.methods.patch.parts import SIZE
from texloom.algorithms.methods.patch.plan import Planner, RecentPlans, plan
from texloom.algorithms.methods.patch.render import PatchSources
from texloom.algorithms.methods.patch.solver import Solver
from texloom.algorithms.methods.patch.vectors import PATCH

_SECONDS_PER_PIXEL = {"draft": 1e-8, "normal": 2.5e-8, "best": 6e-8}


class Patch(Method[PatchParams]):
    name = "patch"
    summary = "Copies pieces of the exemplar and hides their joins, coarse to fine. Fast, and good on most textures."
    version = 3
    params = PatchParams
    copies = fills = uses_parts = mends = True
    taps = CORNERS
    advice = ADVICE

    def check(self, shape: tuple[int, int, int], params: PatchParams) -> None:
        if min(shape[:2]) < PATCH:
            raise RequestError(f"patch needs an exemplar of at least {PATCH}x{PATCH}, not {shape[1]}x{shape[0]}.")

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: PatchParams) -> float:
        # Small features mean small pieces, and so more joins.
        return _SECONDS_PER_PIXEL[params.quality] * (64 / max(params.feature_size or min(shape[:2]) / 4, PATCH)) ** 0.8

    def analyse(self, exemplar: Exemplar, params: PatchParams) -> Analysis:
        height, width, channels = exemplar.pixels.shape
        self.check((height, width, channels), params)
        return analyse(exemplar, params.feature_size, params.lattice)

    def synthesize(
        self,
        analysis: Analysis,
        params: PatchParams,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        planner, recent = _opened(analysis["levels"], analysis)
        model, parts, layout = planner.model, planner.features.parts, "free"
        levels = _mending_levels(int(parts[:, SIZE : SIZE + 2].min()), canvas)
        if known := read_known(constraints, canvas, analysis, model.levels):
            solution, margin = Solver(model, FILLING[params.quality], canvas, seed, known).solve(region), (0, 0)
        else:
            halo, layout = (2 + (1 << levels)) * STRIDE, "keep" if params.keeps(planner.keeps) else "free"
            wider = Region(region.top - halo, region.left - halo, region.bottom + halo, region.right + halo)
            solution, margin, _ = plan(planner, params, canvas, wider, seed, recent)
        shape = model.levels[0].geometry.height, model.levels[0].geometry.width
        sources = PatchSources(solution, canvas, region, margin, parts, shape, levels, analysis.get("stand_ins"))
        return Synthesis(sources=sources, notes={MENDING: levels, "layout": layout})


@once_per_array
def _opened(_: np.ndarray, analysis: Analysis) -> tuple[Planner, RecentPlans]:
    return from_arrays(analysis), RecentPlans()


def _mending_levels(side: int, canvas: Canvas) -> int:
    """So many that a step is spread over about a fifth of the exemplar's side, each way."""
    if any(wrap and length < SHORTEST_RING for length, wrap in zip(canvas[:2], canvas[2:], strict=True)):
        return 0
    return max((3 * side // (10 * STRIDE)).bit_length() - 1, 1)


METHOD = Patch()
