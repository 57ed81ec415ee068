"""Portilla and Simoncelli (IJCV 40(1), 2000): noise, projected in turn on each statistic until it has them all."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints, Costs, Exemplar, Synthesis
from texloom.algorithms.core.parameters import param, to_number
from texloom.algorithms.filters.steerable.board import Board
from texloom.algorithms.filters.steerable.palette import Palette, colour_moments
from texloom.algorithms.filters.steerable.pyramid import Pyramid
from texloom.algorithms.filters.steerable.settings import PyramidMethod, PyramidParams
from texloom.algorithms.filters.steerable.survey import blocks_of
from texloom.algorithms.methods.portilla_simoncelli.iteration import iterate
from texloom.algorithms.methods.portilla_simoncelli.model import Statistics, blend, measure_exemplar
from texloom.algorithms.methods.portilla_simoncelli.projection import GROUPS, Projector

_NOTHING = "none"


def parse_omit(value: Any) -> str:
    if not isinstance(value, str):
        raise RequestError(f"{value!r} is not text. Join groups with '+', as in 'magnitude+phase', or give 'none'.")
    names = [name.strip() for name in value.lower().split("+")]
    for name in names:
        if name not in (*GROUPS, _NOTHING, ""):
            raise unknown("group", name, (*GROUPS, _NOTHING))
    return "+".join(group for group in GROUPS if group in names) or _NOTHING


def parse_neighborhood(value: Any) -> int:
    side = to_number(value, 3, 15, whole=True)
    if side % 2 == 0:
        raise RequestError(f"{value!r} is even, but a neighborhood has a centre. Give {side - 1} or {side + 1}.")
    return side


@dataclass(frozen=True)
class Params(PyramidParams):
    neighborhood: int = param(
        7,
        "Side of the square of lags in each autocorrelation; odd.",
        low=3,
        high=15,
        parse=parse_neighborhood,
        analysis=True,
    )
    iterations: int = param(50, "The most rounds of projections.", low=1, high=1000)
    tolerance: float = param(0.0, "Stop once every relative error is at most this; 0 never stops early.", low=0, high=1)
    omit: str = param(
        _NOTHING, f"Groups of statistics to leave out, joined by +: {', '.join(GROUPS)}.", parse=parse_omit
    )
    init: str = param("", "A picture to start from, in place of noise.", image=True)
    mix: str = param("", "A second texture, whose statistics are mixed with the exemplar's.", image=True, analysis=True)
    mix_weight: float = param(0.5, "The share of `mix` in the statistics.", low=0, high=1, analysis=True)


class PortillaSimoncelli(PyramidMethod[Params]):
    name = "portilla-simoncelli"
    summary = "Noise reshaped to the exemplar's wavelet statistics: the model of vision science. Copies nothing."
    params = Params
    fills = True

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: Params) -> float:
        return 7e-8 * params.iterations * params.orientations * shape[2]

    def costs(self, shape: tuple[int, int, int], params: Params) -> Costs:
        per_pixel = self.seconds_per_pixel(shape, params)
        seconds = 1.2e-7 * params.orientations * math.prod(shape)
        return Costs(per_pixel, 160**2 * per_pixel, seconds, 1200 * params.orientations * shape[2] ** 2)

    def analyse(self, exemplar: Exemplar, params: Params) -> Analysis:
        pictures = [("the exemplar", exemplar.pixels, exemplar.mask, 1.0)]
        if "mix" in exemplar.companions:
            pictures = [
                ("the exemplar", exemplar.pixels, exemplar.mask, 1 - params.mix_weight),
                ("the picture in mix", exemplar.companions["mix"], None, params.mix_weight),
            ]
        pictures = [picture for picture in pictures if picture[-1] > 0]
        scales = min(params.scales_for(pixels.shape, name) for name, pixels, _, _ in pictures)
        surveys, shares = [blocks_of(pixels, mask) for _, pixels, mask, _ in pictures], [p[-1] for p in pictures]
        means, covariances = zip(*map(colour_moments, surveys), strict=True)
        palette = Palette.of(*(np.average(values, axis=0, weights=shares) for values in (means, covariances)))
        if palette.is_flat:
            return palette.to_analysis()
        parts = [
            measure_exemplar(blocks, palette.about(mean), scales, params.orientations, params.neighborhood)
            for blocks, mean in zip(surveys, means, strict=True)
        ]
        return palette.to_analysis() | blend(parts, shares).to_analysis()

    def synthesize(
        self,
        analysis: Analysis,
        params: Params,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        palette = Palette.from_analysis(analysis)
        if palette.is_flat:
            return Synthesis(pixels=palette.flat(region.shape))
        target, omitted = Statistics.from_analysis(analysis), params.omit.split("+")
        board = Board(canvas, target.scales, palette, constraints)
        pyramid = Pyramid(board.shape, board.scales, params.orientations, quick=True)
        projector = Projector(target, palette, pyramid, omitted)
        channels, notes = iterate(board, projector, seed, params.iterations, params.tolerance)
        pixels = board.pixels(channels, None if "marginals" in omitted else target.limits)
        return Synthesis(pixels=pixels[region.slices], notes=notes)


METHOD = PortillaSimoncelli()
