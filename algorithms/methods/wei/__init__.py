"""Wei's texture synthesis by a deterministic function, trained by tree-structured vector quantisation (1999).

docs/methods/wei.md maps the paper's symbols to this code and lists the departures.
"""

import math
from dataclasses import dataclass

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Cells, Constraints, Costs, Exemplar, Method, Synthesis
from texloom.algorithms.core.parameters import param
from texloom.algorithms.methods.wei.advice import ADVICE
from texloom.algorithms.methods.wei.model import learn, table_values
from texloom.algorithms.methods.wei.neighborhoods import reach
from texloom.algorithms.methods.wei.synthesis import rehearse, synthesize

_MARGIN = 3  # in pixels of the top level


@dataclass(frozen=True)
class WeiParams:
    codewords: int = param(
        4096,
        "How many neighbourhoods each level tells apart. More is sharper, and slower to train.",
        low=2,
        high=65536,
        analysis=True,
        auto=True,
    )
    neighborhood: int = param(
        7,
        "The side of the square that decides a pixel, odd. Larger keeps more structure.",
        low=3,
        high=15,
        analysis=True,
        auto=True,
    )
    levels: int = param(
        5,
        "Pyramid levels; a small exemplar gets fewer. Each one doubles the largest structure kept.",
        low=1,
        high=6,
        analysis=True,
    )
    balance: bool = param(
        True,
        "Use each codeword as often as the exemplar does. Off is the paper's fixed function, which washes out.",
        analysis=True,
    )
    cell: int = param(512, "The side of the cells that a larger output is made in.", low=32, high=4096)

    def __post_init__(self) -> None:
        side = self.neighborhood
        if isinstance(side, int) and side % 2 == 0:
            raise RequestError(f"neighborhood {side} has no centre pixel. Give an odd side, such as {side + 1}.")


class Wei(Method[WeiParams]):
    name = "wei"
    summary = "Wei 1999: computes each pixel from its neighbours with a learned tree, coarse to fine"
    params = WeiParams
    advice = ADVICE

    def check(self, shape: tuple[int, int, int], params: WeiParams) -> None:
        needed = 2 * reach(params.neighborhood) + 1
        if min(shape[:2]) < needed:
            raise RequestError(
                f"neighborhood {params.neighborhood} needs an exemplar of at least {needed}x{needed}, and this one is "
                f"{shape[1]}x{shape[0]}. Give a larger exemplar or a smaller neighborhood."
            )

    def cells(self, params: WeiParams) -> Cells:
        return Cells(params.cell, min(_MARGIN << (params.levels - 1), params.cell // 4))

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: WeiParams) -> float:
        return math.log2(params.codewords) * (6e-8 + 8e-10 * params.neighborhood**2 * shape[2])

    def costs(self, shape: tuple[int, int, int], params: WeiParams) -> Costs:
        values = table_values(shape, params.codewords, params.neighborhood, params.levels)
        seconds = 0.1 + 2.5e-7 * values + 1e-6 * min(shape[0] * shape[1], 2**20)
        return Costs(0.7 * self.seconds_per_pixel(shape, params), 0.005, seconds, 4.9 * values)

    def analyse(self, exemplar: Exemplar, params: WeiParams) -> Analysis:
        height, width, channels = exemplar.pixels.shape
        self.check((height, width, channels), params)
        model = learn(exemplar.pixels, params.codewords, params.neighborhood, params.levels, params.balance)
        if params.balance:
            rehearse(model, params.neighborhood, height * width)
        return model

    def synthesize(
        self,
        analysis: Analysis,
        params: WeiParams,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        return Synthesis(pixels=synthesize(analysis, params.neighborhood, canvas, seed, constraints)[region.slices])


METHOD = Wei()
