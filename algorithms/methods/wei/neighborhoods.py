"""What a pixel's neighbourhood vector holds (section 3.3), in training and in synthesis alike."""

from typing import NamedTuple

import numpy as np

BRIGHTEST = 4095  # neighbourhoods hold integers up to this, so that the search is exact on every CPU

_PARENT_STEP = 2  # the parent level is read after expansion, where its pixels are two apart
_PARENT_EMPHASIS = 2.0  # its nine taps would otherwise be outvoted, and the coarse layout lost
# The deviation, in sides of the square, of the Gaussian that weights squared differences on each level from the finest.
# Narrow keeps edges crisp, and wide keeps a lattice in order: the last serves the top level, however few there are.
_FALLOFF = (0.2, 0.25, 0.35, 0.45)
_NARROWEST = 7  # a smaller square keeps this side's Gaussian, or its parent taps would count for nothing


class Neighborhood(NamedTuple):
    """Taps on a (2, h, w, c) pair of planes: the level itself, and its parent level expanded to the same size."""

    taps: np.ndarray  # int64 (n, 3): plane, dy, dx
    emphasis: np.ndarray  # float32 (n,): each tap's factor in distances

    def offsets(self, height: int, width: int) -> np.ndarray:
        """How many pixels from the centre each tap lies, in flattened planes of this size."""
        return self.taps @ (height * width, width, 1)


def neighborhood(side: int, level: int, top: int, *, causal: bool) -> Neighborhood:
    """The square's pixels before its centre in raster order, or all of them; then 3x3 of the parent level."""
    span, steps = range(-(side // 2), side // 2 + 1), (-_PARENT_STEP, 0, _PARENT_STEP)
    own = [(0, dy, dx) for dy in span for dx in span if not causal or (dy, dx) < (0, 0)]
    taps = np.array(own + [(1, dy, dx) for dy in steps for dx in steps if level < top])
    falloff = _FALLOFF[-1 if level == top else min(level, len(_FALLOFF) - 1)]
    emphasis = np.exp(-(taps[:, 1] ** 2 + taps[:, 2] ** 2) / (2 * falloff * max(side, _NARROWEST)) ** 2)
    emphasis[taps[:, 0] == 1] *= _PARENT_EMPHASIS
    return Neighborhood(taps, emphasis.astype(np.float32))


def reach(side: int) -> int:
    """How far any tap lies from the centre."""
    return max(side // 2, _PARENT_STEP)
