"""A blur in whole numbers, which gives the same values wherever a tile's borders lie."""

import numpy as np


def box_blur(values: np.ndarray, radius: int) -> np.ndarray:
    """Two passes of a box filter along the first two axes of an int32 array, which loses 2 * radius on every side."""
    width = 2 * radius + 1
    kind = np.int32 if int(np.abs(values).max(initial=0) + 1) * width * width < 2**31 else np.int64
    for axis in (0, 1) if radius else ():
        lines = np.moveaxis(values, axis, 0)
        for _ in range(2):  # running sums may overflow, but their differences are right
            sums = np.zeros((len(lines) + 1, *lines.shape[1:]), kind)
            np.cumsum(lines, 0, out=sums[1:])
            lines = sums[width:] - sums[:-width]
        values = np.moveaxis((lines + width * width // 2) // (width * width), 0, axis)
    return values.astype(np.int32, copy=False)
