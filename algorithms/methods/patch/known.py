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
    """The planes and the mask cover the known pixels and some more around them. Positions include the margins."""

    planes: list[tuple[np.ndarray, Geometry]]  # for each level
    mask: np.ndarray
    corner: tuple[int, int]  # of those on the canvas
    anchor: Region | None  # where the exemplar lies on the canvas

    def given(self, scale: int, rows: Nodes, columns: Nodes) -> Given:
        roles = self.roles(rows.table[:, PIXEL], columns.table[:, PIXEL], STRIDE << scale)
        return Given(*self.planes[scale], -pack(*self.corner), frozen(roles))

    def roles(self, rows: np.ndarray, columns: np.ndarray, reach: int) -> np.ndarray:
        """Of the nodes at these pixels, by what is known within `reach` of each."""
        counts: np.ndarray = self.mask
        for pixels, corner in zip((rows, columns), self.corner, strict=True):
            sums = np.pad(counts.cumsum(0, dtype=np.int32), ((1, 0), (0, 0)))
            low, high = (np.clip(pixels - corner + step, 0, len(counts)) for step in (-reach, reach))
            counts = (sums[high] - sums[low]).T
        return np.where(counts == 4 * reach * reach, IDLE, np.where(counts > 0, BOUND, FREE)).astype(np.uint8)


def read_known(
    given: Constraints, canvas: Canvas, margin: tuple[int, int], analysis: Analysis, levels: list[Level]
) -> Known:
    """Past a side that does not wrap, the outermost pixels stand in."""
    assert given.pixels is not None
    assert given.known is not None
    room = (2 * STRIDE << len(levels) - 1) + max(margin) + 32
    image, mask, lines = features.colours(given.pixels, analysis["colours"]), given.known, []
    for axis, (length, wrap, start) in enumerate(zip(canvas[:2], canvas[2:], given.corner, strict=True)):
        low, high = start - room, start + mask.shape[axis] + room
        lines.append(np.arange(-room, length + room) if wrap and (low < 0 or high > length) else np.arange(low, high))
        at = features.folded(lines[-1], length, bool(wrap)) - start
        is_given = np.expand_dims((at >= 0) & (at < mask.shape[axis]), 1 - axis)
        image, mask = image.take(at, axis, mode="clip"), mask.take(at, axis, mode="clip") & is_given
    paint_over(image, mask)

    grains = [level.geometry.grain for level in levels]
    coverages = features.blurred_levels(mask[..., None] * np.int16(_WHOLE), grains)
    planes = []
    for scale, (level, coverage) in enumerate(zip(features.pyramid(image, grains), coverages, strict=True)):
        values = features.quantise(level, analysis["quantisers"][scale])
        values[coverage[..., 0] < _TRUSTED] = UNKNOWN
        for axis in (k for k in range(2) if not canvas[2 + k]):
            pixels = lines[axis][:: 1 << grains[scale]]
            values.swapaxes(0, axis)[(pixels < 0) | (pixels >= canvas[axis])] = UNKNOWN
        planes.append(features.to_planes(values, scale, grains[scale], mask.shape))
    exemplar = Region(0, 0, levels[0].geometry.height, levels[0].geometry.width).moved(*margin)
    corner = int(lines[0][0]) + margin[0], int(lines[1][0]) + margin[1]
    return Known(planes, mask, corner, exemplar.moved(*given.exemplar_at) if given.exemplar_at else None)
