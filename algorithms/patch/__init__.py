"""The default method: patches chosen coarse to fine, in an order that lets any window be computed alone."""

from dataclasses import dataclass

import numpy as np

from texloom.algorithms.geometry import Canvas, Region
from texloom.algorithms.method import Analysis, Constraints, Exemplar, Method, Synthesis
from texloom.algorithms.parameters import param
from texloom.algorithms.patch import sketch
from texloom.algorithms.sources import PixelSources


@dataclass(frozen=True)
class PatchParams:
    quality: str = param("normal", "How long to search for patches that fit.", choices=("draft", "normal", "best"))
    feature_size: int = param(
        0, "Size in pixels of the largest features to keep whole; 0 takes a quarter of the exemplar's short side.",
        low=0, high=4096, analysis=True, auto=True,
    )  # fmt: skip
    lattice: bool = param(True, "Keep the courses of a regular texture straight and evenly spaced.")


class Patch(Method[PatchParams]):
    name = "patch"
    summary = "Copies patches, coarse to fine. Fast, and good on most textures."
    params = PatchParams
    copies = fills = uses_parts = True
    taps = 4

    def seconds_per_pixel(self, shape: tuple[int, int, int], params: PatchParams) -> float:
        return 5e-8

    def analyse(self, exemplar: Exemplar, params: PatchParams) -> Analysis:
        found = sketch.analyse(exemplar.pixels)
        arrays = {
            f"{k}_{i}": np.ascontiguousarray(v) for i, x in enumerate(found.levels) for k, v in x._asdict().items()
        }
        return {"waves": found.waves, **arrays}

    def synthesize(
        self,
        analysis: Analysis,
        params: PatchParams,
        canvas: Canvas,
        region: Region,
        seed: int,
        constraints: Constraints | None = None,
    ) -> Synthesis:
        fields = sketch.Level._fields
        levels = [sketch.Level(*(analysis[f"{k}_{i}"] for k in fields)) for i in range(len(analysis) // len(fields))]
        found = sketch.Analysis(None, levels, analysis["waves"], sketch.Params())
        size = tuple(
            max(n if wrap else n + 64, 16 << len(levels)) for n, wrap in zip(canvas[:2], canvas[2:], strict=True)
        )
        field, ay, ax = sketch.solve(found, size, (region.top, region.bottom), (region.left, region.right), seed)
        (i, down), (j, across) = (
            sketch.containing(ay, np.arange(region.top, region.bottom)),
            sketch.containing(ax, np.arange(region.left, region.right)),
        )
        width, ramp = levels[0].features.shape[1] // 4, np.array([0, 2, 6, 8], np.uint8)
        start = field[..., 0] * width + field[..., 1]
        rows = (i, down, ramp[down]), (i - 1, down + np.diff(ay.position)[i - 1], 8 - ramp[down])
        columns = (j, across, ramp[across]), (j - 1, across + np.diff(ax.position)[j - 1], 8 - ramp[across])
        index = [start[np.ix_(y[0], x[0])] + y[1][:, None] * width + x[1] for y in rows for x in columns]
        weight = [np.outer(y[2], x[2]) for y in rows for x in columns]
        return Synthesis(sources=PixelSources(np.stack(index, -1).astype(np.int32), np.stack(weight, -1)))


METHOD = Patch()
