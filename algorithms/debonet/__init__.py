"""De Bonet, "Multiresolution Sampling Procedure for Analysis and Synthesis of Texture Images" (1997).

docs/methods/debonet.md maps the paper's symbols to this code and lists the departures.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texloom.algorithms.debonet.analysis import analyse, bands_of
from texloom.algorithms.debonet.layout import Axis, Samples
from texloom.algorithms.debonet.sampling import prepare, sample
from texloom.algorithms.geometry import Canvas, Region
from texloom.algorithms.jit import kernel
from texloom.algorithms.method import Analysis, Constraints, Exemplar, Method, Synthesis
from texloom.algorithms.parameters import param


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

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: DeBonetParams) -> float:
        return 1e-7 if params.alpha <= 0.3 else 6e-7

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
        rows, columns, sources = _sample(analysis, params, canvas, region, seed)
        bands = bands_of(analysis)
        pixels = np.ascontiguousarray(bands[-1][sources[-1] >> 16, sources[-1] & 0xFFFF])
        for level in reversed(range(len(bands) - 1)):
            pixels = _add_band(pixels, bands[level], sources[level], rows[level][1:], columns[level][1:])
        return Synthesis(pixels=pixels)


def source_positions(
    analysis: Analysis, params: DeBonetParams, canvas: Canvas, region: Region, seed: int
) -> list[LevelSources]:
    """The source chosen for each sample behind a region, finest level first. Level 0 has the region's shape."""
    return [
        LevelSources(rows.keys, columns.keys, packed >> 16, packed & 0xFFFF)
        for rows, columns, packed in zip(*_sample(analysis, params, canvas, region, seed), strict=True)
    ]


def _sample(
    analysis: Analysis, params: DeBonetParams, canvas: Canvas, region: Region, seed: int
) -> tuple[list[Samples], list[Samples], list[np.ndarray]]:
    bands, (height, width), blend = bands_of(analysis), analysis["size"].tolist(), params.alpha > 0
    down = Axis(canvas.height, canvas.wrap_y, height, bands[0].shape[0], blend)
    across = Axis(canvas.width, canvas.wrap_x, width, bands[0].shape[1], blend)
    rows = down.samples(region.top, region.bottom, len(bands))
    columns = across.samples(region.left, region.right, len(bands))
    return rows, columns, sample(prepare(analysis, params.thresholds(len(bands) - 1)), rows, columns, seed)


@kernel
def _add_band(
    coarse: np.ndarray,
    band: np.ndarray,
    sources: np.ndarray,
    rows: tuple[np.ndarray, ...],
    columns: tuple[np.ndarray, ...],
) -> np.ndarray:
    """One step of the collapse: interpolate the level above, and add the band's value at each source."""
    (row_parent, row_neighbour, row_share), (parent, neighbour, share) = rows, columns
    height, width = sources.shape
    channels = band.shape[2]
    fine = np.empty((height, width, channels), np.float32)
    line = np.empty((coarse.shape[1], channels), np.float32)
    for y in range(height):
        for x in range(len(line)):
            for c in range(channels):
                near = coarse[row_parent[y], x, c]
                line[x, c] = near + (coarse[row_neighbour[y], x, c] - near) * row_share[y]
        for x in range(width):
            source_y, source_x = sources[y, x] >> 16, sources[y, x] & 0xFFFF
            for c in range(channels):
                near = line[parent[x], c]
                fine[y, x, c] = near + (line[neighbour[x], c] - near) * share[x] + band[source_y, source_x, c]
    return fine


METHOD = DeBonet()
