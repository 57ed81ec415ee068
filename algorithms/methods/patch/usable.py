"""Which patches may be copied, given the exemplar's parts and mask."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.features import Wraps, scatter_over
from texloom.algorithms.methods.patch.levels import Owners, frozen
from texloom.algorithms.methods.patch.vectors import PATCH

_OWN_REACH = STRIDE // 2  # samples around a node that it passes on to finer ones
_HIDDEN = 16  # a cell whose pixels are all masked
_ENOUGH = 0.1  # of the positions on usable pixels; with fewer clean patches than this, the cleanest are taken
_FEWEST = 16  # patches for a coarse level to be worth having
_NOTHING_LEFT = (
    "the mask leaves nothing to sample: patch needs areas of about 8x8 pixels. Leave more of the image usable."
)


def usable_pixels(shape: tuple[int, ...], parts: Sequence[Region], mask: np.ndarray | None) -> np.ndarray | None:
    """Where pixels lie in a part and outside the mask, or None if all do."""
    usable = np.zeros(shape, bool)
    for part in parts:
        usable[part.slices] = True if mask is None else mask[part.slices]
    if np.count_nonzero(usable) < PATCH * PATCH:
        raise RequestError(_NOTHING_LEFT)
    return None if usable.all() else usable


def allowed_patches(
    shape: tuple[int, ...],
    parts: Sequence[Region],
    usable: np.ndarray | None,
    grains: list[int],
    slack: int,
    wraps: Wraps,
) -> list[np.ndarray]:
    """For each level that has room, where a patch's centre may lie.

    A coarse patch only guides finer ones, so just its middle must lie in a part, and may cover a few masked pixels.
    `slack` widens the finest patches.
    """
    levels = []
    hidden, hidden_grain = None if usable is None else (~usable).view(np.uint8) * np.uint8(_HIDDEN), 0
    for scale, grain in enumerate(grains):
        reach = max(_OWN_REACH << scale, STRIDE + slack)
        # Two rims together must be wider than a step between nodes, or a piece would run on into the next part.
        allowed = _inside(shape, parts, grain, reach + (len(parts) > 1) * (1 << scale) // 2, wraps)
        if hidden is not None:
            if grain > hidden_grain:
                hidden, hidden_grain = _halve(hidden), grain
            allowed, share = _least_hidden(allowed, hidden, -(-reach >> grain), tolerance=0.02 if scale else 0)
            if share > (0.5 if scale else 0.7):
                allowed[:] = False
        if np.count_nonzero(allowed) < (_FEWEST << 2 * (scale - grain) if scale else 1):
            break
        levels.append(allowed)
    if not levels:
        raise RequestError(_NOTHING_LEFT)
    return levels


def find_owners(shape: tuple[int, ...], parts: Sequence[Region], top_scale: int) -> Owners:
    """A cell is as wide as the rim that the top level may not use, so none has usable positions of two parts."""
    grain = top_scale + _OWN_REACH.bit_length() - 1
    numbers = np.zeros([-(-side >> grain) if len(parts) > 1 else 1 for side in shape[:2]], np.int32)
    for number, part in enumerate(parts):
        numbers[Region(*(-(-edge >> grain) for edge in part)).slices] = number
    return Owners(frozen(numbers), grain)


def _inside(shape: tuple[int, ...], parts: Sequence[Region], grain: int, reach: int, wraps: Wraps) -> np.ndarray:
    allowed = np.zeros([-(-side >> grain) for side in shape[:2]], bool)
    for top, left, bottom, right in parts:
        rows, columns = (
            slice(None) if wrap else slice(-(-(start + reach) >> grain), max(((stop - reach) >> grain) + 1, 0))
            for start, stop, wrap in ((top, bottom, wraps[0]), (left, right, wraps[1]))
        )
        allowed[rows, columns] = True
    return allowed


def _halve(hidden: np.ndarray) -> np.ndarray:
    even = np.pad(hidden, [(0, side % 2) for side in hidden.shape], mode="edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2] + 3) // 4


def _least_hidden(allowed: np.ndarray, hidden: np.ndarray, reach: int, tolerance: float) -> tuple[np.ndarray, float]:
    """The allowed patches that the mask covers least, and the largest share of one that it covers."""
    sums = hidden
    for _ in range(2):  # running sums wrap around in 16 bits, but their differences are right
        running = np.pad(sums, ((reach + 1, reach), (0, 0))).cumsum(0, dtype=np.uint16)
        sums = (running[2 * reach : -1] - running[: -2 * reach - 1]).T
    whole = _HIDDEN * (2 * reach) ** 2
    candidates = np.sort(sums[np.divmod(scatter_over(allowed & (hidden < _HIDDEN), 1 << 14), hidden.shape[1])])
    if not len(candidates):
        return allowed, 1.0
    enough = int(len(candidates) * _ENOUGH)
    if tolerance == 0:  # the finest patches stay clean for as long as there is some choice among them
        enough = min(enough, 256)
    limit = max(int(candidates[enough]), int(tolerance * whole))
    return allowed & (sums <= limit), limit / whole


def stand_ins(usable: np.ndarray) -> np.ndarray:
    """Int32 (h, w): the flat index of a usable pixel near each pixel, which is its own where it is usable."""
    return _nearest(frozen(usable))


@kernel
def _nearest(usable: np.ndarray) -> np.ndarray:
    height, width = usable.shape
    nearest, steps = np.empty((height, width), np.int32), np.empty((height, width), np.uint16)
    for y in range(height):
        for x in range(width):
            nearest[y, x], steps[y, x] = y * width + x, 0 if usable[y, x] else 65535
    for way in (1, -1):
        for i in range(height):
            y = i if way > 0 else height - 1 - i
            for j in range(width):
                x = j if way > 0 else width - 1 - j
                if i > 0 and steps[y - way, x] + 1 < steps[y, x]:
                    nearest[y, x], steps[y, x] = nearest[y - way, x], steps[y - way, x] + 1
                if j > 0 and steps[y, x - way] + 1 < steps[y, x]:
                    nearest[y, x], steps[y, x] = nearest[y, x - way], steps[y, x - way] + 1
    return nearest


def paint_over(image: np.ndarray, usable: np.ndarray) -> None:
    """Give each masked pixel of int16 (h, w, 4) the value of a usable one nearby, so that its own has no influence."""
    pixels, nearest = image.view(np.int64)[..., 0], stand_ins(usable)
    for top in range(0, len(pixels), 256):
        pixels[top : top + 256] = pixels.ravel()[nearest[top : top + 256]]
