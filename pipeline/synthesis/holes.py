"""Where a picture's holes are, and the windows of it that they are filled from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.core.memo import once_per_array
from texloom.pipeline.exemplars.preparation import LARGEST_SIDE
from texloom.pipeline.exemplars.texture import Texture

_BLOCK = 128  # holes in blocks that touch are filled together
_WINDOWS = 1024, 1536  # the usual sides of a window in a picture too large to be an exemplar; each fits in 1 GiB
_GRID = 256
_AROUND = 64  # known pixels that such a window keeps around its holes


class Holes(NamedTuple):
    """Some holes that are filled together."""

    window: Region  # the exemplar
    bounds: Region  # of the blocks that they lie in
    blocks: np.ndarray  # bool, over those bounds: which blocks are theirs

    def own(self, region: Region) -> np.ndarray:
        """Which pixels of a region within the bounds lie in their blocks."""
        rows, columns = (np.arange(region[k], region[k + 2]) // _BLOCK - self.bounds[k] // _BLOCK for k in range(2))
        return self.blocks[np.ix_(rows, columns)]


def read_hole(mask: Texture, region: Region) -> np.ndarray:
    return np.asarray(mask.maps[mask.main].pixels[region.slices])[..., 0] > 0


def holes_of(texture: Texture, mask: Texture) -> list[Holes]:
    """One group for a picture that can be an exemplar, and otherwise one for each window. None without a hole."""
    from scipy import ndimage

    whole = Region(0, 0, *texture.shape)
    some, every = _by_blocks(mask.maps[mask.main].pixels)
    if every:
        raise RequestError("the mask covers the whole image and leaves nothing to sample. White marks the hole.")
    is_small = max(whole.shape) <= LARGEST_SIDE
    numbers = some.astype(int) if is_small else ndimage.label(some, np.ones((3, 3)))[0]
    groups: dict[Region, list[int]] = {}
    for number, found in enumerate(ndimage.find_objects(numbers), 1):
        groups.setdefault(whole if is_small else _window_around(_pixels(found, whole), whole), []).append(number)
    holes = []
    for window, members in groups.items():
        blocks = np.isin(numbers, members)
        (found,) = ndimage.find_objects(blocks.astype(int))
        holes.append(Holes(window, _pixels(found, whole), blocks[found]))
    return holes


def exemplar_around(texture: Texture, mask: Texture, window: Region | None = None) -> Texture:
    """A window, by default the first, with its holes masked and painted over so that they have no influence."""
    if window is None:
        first = Region(0, 0, *(min(side, LARGEST_SIDE) for side in texture.shape))
        window = next((each.window for each in holes_of(texture, mask)), first)
    hole = read_hole(mask, window)
    usable = ~hole if texture.mask is None else ~hole & texture.mask[window.slices]
    if not usable.any():
        top, left, bottom, right = window
        near = f" from x={left}, y={top} to x={right}, y={bottom}" * (window.shape != texture.shape)
        raise RequestError(f"the source mask and the hole together leave nothing to sample{near}. Mark more as usable.")
    maps = {name: replace(map_, pixels=_painted_over(map_.pixels, window, hole)) for name, map_ in texture.maps.items()}
    return Texture(maps, None if usable.all() else usable)


def _painted_over(image: Readable, window: Region, hole: np.ndarray) -> np.ndarray:
    pixels = np.array(image[window.slices], order="C")
    pixels[hole] = pixels[np.unravel_index(hole.argmin(), hole.shape)]
    return pixels


@once_per_array
def _by_blocks(mask: Readable) -> tuple[np.ndarray, bool]:
    """Which blocks hold some of a hole, and whether all is one."""
    rows, every, (height, width) = [], True, mask.shape[:2]
    for top in range(0, height, 4 * _BLOCK):
        hole = mask[top : top + 4 * _BLOCK, :][..., 0] > 0
        every &= bool(hole.all())
        lines = [hole[start : start + _BLOCK].any(0) for start in range(0, len(hole), _BLOCK)]
        rows.append(np.logical_or.reduceat(lines, np.arange(0, width, _BLOCK), 1))
    return np.vstack(rows), every


def _pixels(blocks: tuple[slice, ...], whole: Region) -> Region:
    down, across = blocks
    bottom, right = min(down.stop * _BLOCK, whole.bottom), min(across.stop * _BLOCK, whole.right)
    return Region(down.start * _BLOCK, across.start * _BLOCK, bottom, right)


def _window_around(bounds: Region, whole: Region) -> Region:
    """On a grid, so that holes near each other share one."""
    spans = []
    for axis, length in enumerate(whole.shape):
        low, high = max(bounds[axis] - _AROUND, 0), min(bounds[axis + 2] + _AROUND, length)
        if high - low > LARGEST_SIDE:
            raise RequestError(
                f"the hole at x={bounds.left}, y={bounds.top} spans {bounds.shape[axis]} pixels, and in a picture this "
                f"large the most is {LARGEST_SIDE - 2 * _BLOCK}. Fill it in several goes."
            )
        side = next((each for each in _WINDOWS if high - low + 2 * _BLOCK <= each), 3 * (high - low) // 2)
        side = min(side, LARGEST_SIDE, length)
        start = round((low + high - side) / 2 / _GRID) * _GRID
        start = min(max(start, high - side, 0), low, length - side)
        spans.append((start, start + side))
    return Region(spans[0][0], spans[1][0], spans[0][1], spans[1][1])
