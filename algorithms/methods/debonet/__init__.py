"""De Bonet, "Multiresolution Sampling Procedure for Analysis and Synthesis of Texture Images" (1997).

docs/methods/debonet.md maps the paper's symbols to this code and lists the departures.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.advice import Advice
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints, Costs, Exemplar, Method, Synthesis
from texloom.algorithms.core.parameters import param
from texloom.algorithms.methods.debonet.analysis import analyse, bands_of
from texloom.algorithms.methods.debonet.collapse import collapse, feather
from texloom.algorithms.methods.debonet.layout import Axis
from texloom.algorithms.methods.debonet.sampling import prepare, sample

_ALPHAS = [float(f"{0.02 * 50 ** (step / 30):.2g}") for step in range(31)]  # 0.02 to 1, searched in five pilots


@dataclass(frozen=True)
class DeBonetParams:
    alpha: float = param(
        0.25,
        "How unlike two places may be and still be exchanged. 0 repeats the exemplar; more is newer and less orderly.",
        low=0.0,
        high=10.0,
        auto=True,
    )
    beta: float = param(
        1.0,
        "How much stricter the threshold gets towards fine detail. 0 uses alpha at every scale.",
        low=0.0,
        high=4.0,
    )

    def thresholds(self, top: int) -> list[float]:
        """Equation 13 for levels 1 to `top`. Its i is 1 on the two coarsest levels, and grows towards the finest."""
        return [self.alpha / max(top - level, 1) ** self.beta for level in range(1, top + 1)]


class LevelSources(NamedTuple):
    """One level of the synthesis pyramid, as far as a region depends on it."""

    rows: np.ndarray  # each sample's place in the repeated analysis level, as `layout` defines keys
    columns: np.ndarray
    y: np.ndarray  # (rows, columns): the position chosen on the same level of the analysis pyramid
    x: np.ndarray


class DeBonet(Method[DeBonetParams]):
    name = "debonet"
    summary = "De Bonet 1997: shuffles each frequency band among places that look alike at coarser scales"
    params = DeBonetParams
    advice = Advice(lambda *_: [{"alpha": alpha} for alpha in _ALPHAS], side=384, reduces=True, novelty_sought=0.65)

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: DeBonetParams) -> float:
        return 1e-7 if params.alpha <= 0.3 else 6e-7

    def costs(self, shape: tuple[int, int, int], params: DeBonetParams) -> Costs:
        step = 2 ** (min(shape[:2]) - 1).bit_length()
        padded = math.prod(side + -side % step for side in shape[:2])
        return Costs(
            1.2 * self.seconds_per_pixel(shape, params), 0.004, 2.5e-7 * padded, padded * (shape[2] + 1) * 16 / 3
        )

    def analyse(self, exemplar: Exemplar, params: DeBonetParams) -> Analysis:
        return analyse(exemplar.pixels)

    def synthesize(
        self,
        analysis: Analysis,
        params: DeBonetParams,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        bands, (down, across) = bands_of(analysis), _axes(analysis, params, canvas)
        ys, y_order = down.with_halo(region.top, region.bottom)
        xs, x_order = across.with_halo(region.left, region.right)
        rows, columns = down.samples(ys, len(bands)), across.samples(xs, len(bands))
        sources = sample(prepare(analysis, params.thresholds(len(bands) - 1)), rows, columns, seed)
        pixels = collapse(bands, sources, rows, columns).take(y_order, axis=0).take(x_order, axis=1)
        if params.alpha > 0:
            finest = sources[0].take(y_order, axis=0).take(x_order, axis=1)
            feather(pixels, analysis, finest, rows[0].keys[y_order], columns[0].keys[x_order])
        return Synthesis(pixels=np.ascontiguousarray(pixels[1:-1, 1:-1]))


def source_positions(
    analysis: Analysis, params: DeBonetParams, canvas: Canvas, region: Region, seed: int
) -> list[LevelSources]:
    """The source chosen for each sample behind a region, finest level first. Level 0 has the region's shape."""
    levels, (down, across) = len(bands_of(analysis)), _axes(analysis, params, canvas)
    rows = down.samples(np.arange(region.top, region.bottom), levels)
    columns = across.samples(np.arange(region.left, region.right), levels)
    sources = sample(prepare(analysis, params.thresholds(levels - 1)), rows, columns, seed)
    return [
        LevelSources(row.keys, column.keys, packed >> 16, packed & 0xFFFF)
        for row, column, packed in zip(rows, columns, sources, strict=True)
    ]


def _axes(analysis: Analysis, params: DeBonetParams, canvas: Canvas) -> tuple[Axis, Axis]:
    (height, width), padded, blend = analysis["size"].tolist(), analysis["band_0"].shape, params.alpha > 0
    return (
        Axis(canvas.height, canvas.wrap_y, height, padded[0], blend),
        Axis(canvas.width, canvas.wrap_x, width, padded[1], blend),
    )


METHOD = DeBonet()
