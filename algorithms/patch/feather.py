"""The border of a hole. Known pixels come back unchanged, so only the new ones can blend, with known ones nearby."""

from dataclasses import dataclass, replace

import numpy as np

from texloom.algorithms.geometry import Canvas, Region
from texloom.algorithms.patch.render import PatchSources
from texloom.algorithms.sources import FULL_WEIGHT, PixelSources

_STEPS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (0, -2), (0, 2), (-2, 0), (2, 0)])  # nearest first
_SHARES = np.array([28] * 4 + [12] * 4)  # of a lone known pixel at each step; one of two gets three quarters
_BAND = 256  # rows whose taps are held at once


@dataclass(frozen=True)
class FeatheredSources:
    """A whole canvas's sources, with other taps for the pixels along the known ones."""

    plain: PatchSources
    where: tuple[np.ndarray, np.ndarray]
    border: PixelSources  # one row

    def gather(self, image: np.ndarray) -> np.ndarray:
        out = self.plain.gather(image)
        out[self.where] = self.border.gather(image)[0]
        return out

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        index, weight = self.plain.taps()
        index[self.where], weight[self.where] = self.border.index[0], self.border.weight[0]
        return index, weight


def feather(plain: PatchSources, canvas: Canvas, known: np.ndarray, anchor: Region) -> FeatheredSources:
    """`anchor` is where the exemplar lies on the canvas; only the known pixels within it can be copied."""
    copyable = np.zeros_like(known)
    if shared := anchor.overlap(canvas.region):
        copyable[shared.slices] = known[shared.slices]
    for axis, wrap in enumerate((canvas.wrap_y, canvas.wrap_x)):
        copyable = np.pad(copyable, [(2 * (k == axis),) * 2 for k in range(2)], "wrap" if wrap else "constant")

    places, indices, weights = [], [], []
    for top in range(0, canvas.height, _BAND):
        band = Region(top, 0, min(top + _BAND, canvas.height), canvas.width)
        beside = np.array([copyable[band.moved(2 + down, 2 + across).slices] for down, across in _STEPS])
        y, x = np.nonzero(beside.any(0) & ~known[band.slices])
        index, weight = (taps[y, x] for taps in replace(plain, region=band).taps())
        strongest = np.argsort(FULL_WEIGHT - weight, axis=1, kind="stable")
        index, weight = np.take_along_axis(index, strongest, 1), np.take_along_axis(weight, strongest, 1).astype(int)

        beside = beside[:, y, x].T
        steps = np.argsort(~beside, axis=1, kind="stable")[:, :2]
        twice = np.take_along_axis(beside, steps[:, 1:], 1)[:, 0] & (steps[:, 1] != steps[:, 0] + 4)
        steps[~twice, 1] = steps[~twice, 0]
        rows = (top + y[:, None] + _STEPS[steps, 0]) % canvas.height - anchor.top
        columns = (x[:, None] + _STEPS[steps, 1]) % canvas.width - anchor.left
        index[:, 2:] = rows * anchor.shape[1] + columns
        weight[:, 2:] = _SHARES[steps] * np.where(twice, 3, 2)[:, None] // 4
        left = FULL_WEIGHT - weight[:, 2:].sum(1)
        weight[:, 1] = left * weight[:, 1] // weight[:, :2].sum(1)
        weight[:, 0] = left - weight[:, 1]
        places.append((top + y, x))
        indices.append(index)
        weights.append(weight.astype(np.uint8))
    y, x = np.concatenate(places, axis=1)
    return FeatheredSources(plain, (y, x), PixelSources(np.concatenate(indices)[None], np.concatenate(weights)[None]))
