"""The pixels that `fill` and `extend` keep, as features that the nodes around them must match."""

from dataclasses import dataclass

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Analysis, Constraints
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch import features
from texloom.algorithms.methods.patch.layout import PIXEL, Nodes
from texloom.algorithms.methods.patch.levels import Geometry, Level, frozen, pack
from texloom.algorithms.methods.patch.sweep import BOUND, FREE, IDLE, Given
from texloom.algorithms.methods.patch.usable import paint_over
from texloom.algorithms.methods.patch.vectors import UNKNOWN

_WHOLE = 1024  # the coverage of a sample whose pixels are all known
_TRUSTED = 700  # the coverage from which a coarse sample counts as known


@dataclass(frozen=True)
class Known:
    """The planes and the mask cover the canvas and a margin around it."""

    pixels: np.ndarray  # as given
    planes: list[tuple[np.ndarray, Geometry]]  # for each level
    mask: np.ndarray
    margin: int
    anchor: Region | None  # where the exemplar lies on the canvas

    @property
    def on_canvas(self) -> np.ndarray:
        return self.mask[self.margin : -self.margin, self.margin : -self.margin]

    def given(self, scale: int, rows: Nodes, columns: Nodes) -> Given:
        some = every = self.mask
        for nodes in (rows, columns):
            centres = nodes.table[:, PIXEL] + self.margin
            spans = [slice(max(centre - (STRIDE << scale), 0), centre + (STRIDE << scale)) for centre in centres]
            some = np.stack([some[span].any(0) for span in spans], 1)
            every = np.stack([every[span].all(0) for span in spans], 1)
        roles = np.where(every, IDLE, np.where(some, BOUND, FREE)).astype(np.uint8)
        return Given(*self.planes[scale], pack(self.margin, self.margin), frozen(roles))


def read_known(given: Constraints | None, canvas: Canvas, analysis: Analysis, levels: list[Level]) -> Known | None:
    if given is None or given.known is None or given.pixels is None or not given.known.any():
        return None
    margin = 2 * STRIDE << len(levels) - 1
    image, mask = features.colours(given.pixels, analysis["colours"]), given.known
    for axis, wrap in enumerate((canvas.wrap_y, canvas.wrap_x)):
        around = np.arange(-margin, mask.shape[axis] + margin)
        image, mask = (array.take(around, axis, mode="wrap" if wrap else "clip") for array in (image, mask))
    paint_over(image, mask)

    grains = [level.geometry.grain for level in levels]
    coverages = features.blurred_levels(mask[..., None] * np.int16(_WHOLE), grains)
    planes = []
    for scale, (level, coverage) in enumerate(zip(features.pyramid(image, grains), coverages, strict=True)):
        values = features.quantise(level, analysis["quantisers"][scale])
        values[coverage[..., 0] < _TRUSTED] = UNKNOWN
        beyond = margin >> grains[scale]
        if not canvas.wrap_y:
            values[:beyond] = values[-beyond:] = UNKNOWN
        if not canvas.wrap_x:
            values[:, :beyond] = values[:, -beyond:] = UNKNOWN
        planes.append(features.to_planes(values, scale, grains[scale], mask.shape))
    exemplar = Region(0, 0, levels[0].geometry.height, levels[0].geometry.width)
    return Known(given.pixels, planes, mask, margin, exemplar.moved(*given.exemplar_at) if given.exemplar_at else None)
