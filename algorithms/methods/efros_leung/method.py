"""Efros and Leung, "Texture Synthesis by Non-parametric Sampling" (ICCV 1999), as a texloom method."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Cells, Constraints, Costs, Exemplar, Method, Synthesis
from texloom.algorithms.core.parameters import param, to_number
from texloom.algorithms.core.sources import PixelSources
from texloom.algorithms.methods.efros_leung.advice import ADVICE
from texloom.algorithms.methods.efros_leung.backtracking import Watch, usual_error
from texloom.algorithms.methods.efros_leung.growth import Rules, grow, plant_seed
from texloom.algorithms.methods.efros_leung.sample import PLANE_VALUES, Sample, prepare, quantise
from texloom.algorithms.methods.efros_leung.search import Query
from texloom.algorithms.methods.efros_leung.sheet import GIVEN, Sheet

_WIDEST_WINDOW = 63
_APPROXIMATE_BLOCKS = 32


def parse_window(value: Any) -> int | str:
    """A square's side, or else "WxH"."""
    texts = re.split("[xX\u00d7]", value, maxsplit=1) if isinstance(value, str) else [value]
    try:
        sides = [to_number(text, 3, _WIDEST_WINDOW, whole=True) for text in texts]
    except RequestError:
        sides = []
    if not sides or any(side % 2 == 0 for side in sides):
        raise RequestError(
            f"{value!r} is not a window. Give an odd side from 3 to {_WIDEST_WINDOW}, such as 11, "
            "or width x height, such as 5x11."
        )
    return sides[0] if sides[0] == sides[-1] else f"{sides[0]}x{sides[1]}"


@dataclass(frozen=True)
class Params:
    window: int | str = param(
        11,
        f"The neighbourhood that is matched: an odd side from 3 to {_WIDEST_WINDOW}, or width x height such as 5x11. "
        "Make it as large as the largest regular feature.",
        low=3,
        high=_WIDEST_WINDOW,
        parse=parse_window,
        analysis=True,
        auto=True,
    )
    epsilon: float = param(
        0.1, "A pixel is drawn from all matches within (1 + epsilon) times the best distance.", low=0, high=10
    )
    sampling: str = param(
        "uniform", "Whether all matches are equally likely, or closer ones more so.", choices=("uniform", "weighted")
    )
    search: str = param(
        "exact",
        "Exact search slows as the exemplar grows; approximate search does not.",
        choices=("exact", "approximate"),
    )
    backtrack: bool = param(True, "Erase and regrow garbage, and hide the lines where growth meets.")
    cell: int = param(
        512, "Larger outputs grow in cells of this side, in parallel. It changes the pixels.", low=16, high=4096
    )

    @property
    def window_shape(self) -> tuple[int, int]:
        """(height, width)"""
        sides = str(parse_window(self.window)).split("x")
        return int(sides[-1]), int(sides[0])


class EfrosLeung(Method[Params]):
    name = "efros-leung"
    summary = "Grows pixel by pixel from matching neighbourhoods (Efros and Leung 1999); slow, and good at holes"
    params = Params
    copies = True
    fills = True
    uses_parts = True
    advice = ADVICE

    def check(self, shape: tuple[int, int, int], params: Params) -> None:
        height, width = params.window_shape
        if height > shape[0] or width > shape[1]:
            raise RequestError(
                f"window {width}x{height} is larger than the {shape[1]}x{shape[0]} exemplar. "
                "Give a smaller window or a larger exemplar."
            )

    def cells(self, params: Params) -> Cells:
        margin = max(params.window_shape)
        return Cells(max(params.cell, 4 * margin), margin)

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: Params) -> float:
        height, width = params.window_shape
        work = (height * width / 121) ** 0.8 * (0.7 + 0.1 * shape[2])  # 1 for an 11x11 window in colour
        candidates = shape[0] * shape[1] if params.search == "exact" else 1000
        return (4e-6 + 1.5e-9 * candidates) * work * (1.6 if params.backtrack else 1)

    def costs(self, shape: tuple[int, int, int], params: Params) -> Costs:
        area = shape[0] * shape[1]
        planes = min(shape[2], max(1, PLANE_VALUES // area))
        size = area * (0.6 + 1.7 * shape[2] + 3.8 * planes)
        pruned = 0.35 * min(256**2 / area, 1) ** 0.1  # more candidates also mean a closer first match
        per_pixel = pruned * self.seconds_per_pixel(shape, params) + 1e-5
        return Costs(per_pixel, 0.005, 0.02 + 1e-7 * area * shape[2], size)

    def analyse(self, exemplar: Exemplar, params: Params) -> Analysis:
        height, width, channels = exemplar.pixels.shape
        self.check((height, width, channels), params)
        arrays = prepare(exemplar, params.window_shape)._asdict()
        return {**arrays, "usual_error": np.array([usual_error(Sample.of(arrays))], np.int64)}

    def synthesize(
        self,
        analysis: Analysis,
        params: Params,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        sample = Sample.of(analysis)
        sheet = grown_sheet(sample, int(analysis["usual_error"][0]), params, canvas, seed, constraints)
        # The caller keeps the given pixels. They point at a usable one all the same.
        positions = np.where(sheet.sources == GIVEN, sample.first_candidate, sheet.sources)
        index = sample.exemplar_index(positions).reshape(canvas.region.shape)
        return Synthesis(sources=PixelSources.exact(index[region.slices]))


def grown_sheet(
    sample: Sample, usual: int, params: Params, canvas: Canvas, seed: int, constraints: Constraints | None = None
) -> Sheet:
    """One whole canvas, grown from the known pixels if there are any."""
    given = constraints or Constraints()
    known = np.zeros(0, bool) if given.known is None else given.known
    sheet = Sheet.blank(sample, canvas, seed)
    if given.pixels is not None and known.any():
        sheet.lay(sample, np.flatnonzero(known), quantise(given.pixels[known]), GIVEN)
    else:
        plant_seed(sample, sheet, canvas)
    # In a hole, even layers carry straight lines through better.
    if params.backtrack and (given.exemplar_at is None or canvas.wrap_y or canvas.wrap_x):
        sheet = sheet.with_uneven_meetings(canvas)
    blocks = len(sample.starts) if params.search == "exact" else _APPROXIMATE_BLOCKS
    rules = Rules(float(params.epsilon), params.sampling == "weighted", blocks, bool(params.backtrack))
    grow(sample, sheet, Query.for_sample(sample), Watch.over(sample, sheet, usual), rules)
    return sheet
