"""The default method: patches chosen coarse to fine, in an order that lets any window be computed alone."""

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints, Exemplar, Method, Synthesis
from texloom.algorithms.methods.patch.advice import ADVICE
from texloom.algorithms.methods.patch.analysis import analyse
from texloom.algorithms.methods.patch.feather import feather
from texloom.algorithms.methods.patch.known import read_known
from texloom.algorithms.methods.patch.levels import from_arrays
from texloom.algorithms.methods.patch.parameters import FILLING, SCHEDULES, PatchParams
from texloom.algorithms.methods.patch.render import TAPS, PatchSources
from texloom.algorithms.methods.patch.solver import solve
from texloom.algorithms.methods.patch.vectors import PATCH

_SECONDS_PER_PIXEL = {"draft": 1e-8, "normal": 2.5e-8, "best": 6e-8}


class Patch(Method[PatchParams]):
    name = "patch"
    summary = "Copies pieces of the exemplar and hides their joins, coarse to fine. Fast, and good on most textures."
    version = 2
    params = PatchParams
    copies = fills = uses_parts = True
    taps = TAPS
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
        model = from_arrays(analysis)
        known = read_known(constraints, canvas, analysis, model.levels)
        solution = solve(model, (FILLING if known else SCHEDULES)[params.quality], canvas, region, seed, known)
        shape = model.levels[0].geometry.height, model.levels[0].geometry.width
        sources = PatchSources(solution, region, shape, analysis.get("stand_ins"))
        if known and known.anchor:
            return Synthesis(sources=feather(sources, canvas, known.pixels, known.on_canvas, known.anchor))
        return Synthesis(sources=sources)


METHOD = Patch()
