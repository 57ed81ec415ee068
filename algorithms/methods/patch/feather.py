"""The border of a hole. Known pixels come back unchanged, so only the new ones can blend, with known ones nearby."""

from dataclasses import dataclass, replace

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.sources import FULL_WEIGHT, PixelSources
from texloom.algorithms.methods.patch.render import PatchSources

_STEPS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (0, -2), (0, 2), (-2, 0), (2, 0)])  # nearest first
_SIDES = 4
_MOST = 0.6  # that a known pixel gives to one beside it
_BLOCK = 256  # pixels a side whose taps are held at once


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


def feather(
    plain: PatchSources, canvas: Canvas, pixels: np.ndarray, known: np.ndarray, anchor: Region
) -> PatchSources | FeatheredSources:
    """`anchor` is where the exemplar lies among the canvas's pixels, and only known pixels within it can be copied."""
    y, x, beside, index, weight = _border(plain, canvas, known, anchor)
    if not len(y):
        return plain
    strongest = np.argsort(FULL_WEIGHT - weight, axis=1, kind="stable")
    index, weight = np.take_along_axis(index, strongest, 1), np.take_along_axis(weight, strongest, 1).astype(int)

    def at(steps: np.ndarray, rows: np.ndarray = y, columns: np.ndarray = x) -> tuple[np.ndarray, np.ndarray]:
        return (rows + _STEPS[steps, 0]) % canvas.height, (columns + _STEPS[steps, 1]) % canvas.width

    def gap(first: tuple[np.ndarray, ...], second: tuple[np.ndarray, ...]) -> np.ndarray:
        return np.square(pixels[first] - pixels[second], dtype=np.float64).sum(1)

    # The misfit is between a known pixel and what the copied piece has in its place. Blend just enough to bring the
    # step across the border down to the usual step between pixels, or to that of an edge which the piece has there.
    nearest, second = np.argsort(~beside, axis=1, kind="stable")[:, :2].T
    further, each = nearest % _SIDES + _SIDES, np.arange(len(y))
    rows, columns = np.divmod(index[:, 0], anchor.shape[1])
    copied = (rows + anchor.top) % canvas.height, (columns + anchor.left) % canvas.width
    in_its_place = at(nearest, *copied)
    steps_inside = gap(at(further), at(nearest))[(nearest < _SIDES) & beside[each, further]]
    usual = steps_inside.sum() / max(len(steps_inside), 1) + 1e-9
    misfit = np.where(known[in_its_place], gap(in_its_place, at(nearest)), usual)
    fair = np.where(known[in_its_place], np.maximum(usual, gap(in_its_place, copied)), usual)
    share = np.rint(FULL_WEIGHT * np.minimum(1 - np.sqrt(fair / (fair + misfit)), _MOST)).astype(int)

    twice = beside[each, second] & (second != further)
    for tap, steps in ((2, nearest), (3, np.where(twice, second, nearest))):
        rows, columns = at(steps)
        index[:, tap] = (rows - anchor.top) * anchor.shape[1] + columns - anchor.left
        weight[:, tap] = np.where(steps < _SIDES, share, share * share // FULL_WEIGHT) * (2 + twice) // 4
    left = FULL_WEIGHT - weight[:, 2:].sum(1)
    weight[:, 1] = left * weight[:, 1] // weight[:, :2].sum(1)
    weight[:, 0] = left - weight[:, 1]
    return FeatheredSources(plain, (y, x), PixelSources(index[None], weight.astype(np.uint8)[None]))


def _border(plain: PatchSources, canvas: Canvas, known: np.ndarray, anchor: Region) -> list[np.ndarray]:
    """The new pixels near known ones: their y and x, which of the steps lead to a known pixel, and their plain taps."""
    copyable = np.zeros_like(known)
    if shared := anchor.overlap(canvas.region):
        copyable[shared.slices] = known[shared.slices]
    for axis, wrap in enumerate((canvas.wrap_y, canvas.wrap_x)):
        copyable = np.pad(copyable, [(2 * (k == axis),) * 2 for k in range(2)], "wrap" if wrap else "constant")
    found: list[tuple[np.ndarray, ...]] = []
    for block in canvas.region.split(_BLOCK):
        beside = np.array([copyable[block.moved(2 + down, 2 + across).slices] for down, across in _STEPS])
        y, x = np.nonzero(beside.any(0) & ~known[block.slices])
        if len(y) or not found:
            index, weight = replace(plain, region=block).taps()
            found.append((block.top + y, block.left + x, beside[:, y, x].T, index[y, x], weight[y, x]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]
