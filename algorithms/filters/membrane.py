"""A smooth surface through given values, as a soap film would span them, which sinks to zero far from them."""

import numpy as np

_RELAXATIONS = 4  # at each level
_STEP = 4  # pixels over which a slope is measured


def membrane(values: np.ndarray, fixed: np.ndarray, levels: int, wraps: tuple[bool, bool]) -> np.ndarray:
    """Float32 (h, w, c) that equals `values` where `fixed`, and reaches about 2**levels pixels from there."""
    held = fixed[..., None]
    surface = np.where(held, values, 0).astype(np.float32)
    if levels and min(fixed.shape) > 1:
        sums, counts = _halved(surface), _halved(held.astype(np.float32))
        coarse = membrane(sums / np.maximum(counts, 1), counts[..., 0] > 0, levels - 1, wraps)
        surface = np.where(held, surface, coarse.repeat(2, 0).repeat(2, 1)[: len(fixed), : fixed.shape[1]])
    for _ in range(_RELAXATIONS):
        total = surface.copy()
        for axis, wrap in enumerate(wraps):
            into, lines = total.swapaxes(0, axis), surface.swapaxes(0, axis)
            into[1:] += lines[:-1]
            into[:-1] += lines[1:]
            into[0] += lines[-1 if wrap else 0]
            into[-1] += lines[0 if wrap else -1]
        np.divide(total, 5, out=surface, where=~held)
    return surface


def without_crease(
    heights: np.ndarray, fixed: np.ndarray, reach: int, steepest: float, wraps: tuple[bool, bool]
) -> np.ndarray:
    """What to add to (h, w) heights, within `reach` of the `fixed` ones, so that they go on at the slope of those.

    No slope changes by more than `steepest`.
    """
    from scipy import ndimage

    for axis, wrap in enumerate(wraps):
        lines, mode = np.arange(-2 * reach, fixed.shape[axis] + 2 * reach), "wrap" if wrap else "clip"
        heights, fixed = (each.take(lines, axis, mode=mode) for each in (heights, fixed))  # type: ignore[call-overload]
    distances, nearest = ndimage.distance_transform_edt(~fixed, return_indices=True)
    is_beside = (distances > _STEP - 1.5) & (distances <= _STEP)
    here, edge = np.array(np.nonzero(is_beside)), nearest[:, is_beside]
    mirror = (2 * edge - here).clip(0, np.array(fixed.shape)[:, None] - 1)
    bends = np.zeros(fixed.shape, np.float32)
    bends[is_beside] = (2 * heights[*edge] - heights[*here] - heights[*mirror]) / distances[is_beside]
    sums, counts = (ndimage.uniform_filter(each, 4 * _STEP + 1) for each in (bends, is_beside.astype(np.float32)))
    bends[is_beside] = (sums[is_beside] / counts[is_beside]).clip(-steepest, steepest)
    spread = membrane(bends[..., None], is_beside, reach.bit_length() + 1, (False, False))[..., 0]
    inner = np.s_[2 * reach : -2 * reach, 2 * reach : -2 * reach]
    return (spread * distances * np.square(np.maximum(1 - distances / reach, 0)))[inner].astype(np.float32)


def _halved(image: np.ndarray) -> np.ndarray:
    image = np.pad(image, ((0, image.shape[0] % 2), (0, image.shape[1] % 2), (0, 0)))
    rows = image[::2] + image[1::2]
    return rows[:, ::2] + rows[:, 1::2]
