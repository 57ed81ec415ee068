"""Where the sources of a copied picture part, in the form that mending needs.

Each pixel blends the sources of the four nodes around it. A square whose nodes disagree is on a *join*, and a few of
its pixels tell how much the four differ. Stored coordinates hold the same, so a map can be mended later and alone.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Readable, Region
from texloom.algorithms.core.nodes import STRIDE, node_at, node_count, node_pixel

SHARED_PIXELS = 16  # along its border, a member of a set is exactly like the others
CORNERS = SAMPLES = 4
# The later node's share of each pixel of a square, in eighths, by the square's width.
RAMPS = np.array([(0, 0, 0, 0), (4, 0, 0, 0), (2, 6, 0, 0), (1, 4, 7, 0), (1, 3, 5, 7)], np.int64)
SHORTEST_RING = 4 * STRIDE  # a shorter one has squares without pixels, and is not mended

_QUARTERS = np.array([(0, 1, 2, 3), (1, 3, 0, 2)])  # one sample in each row and each column of a square
_BLOCK = 512  # pixels a side of the stored coordinates that are read at once


class Mending(NamedTuple):
    """How far a join's correction reaches. An output's notes keep it, for the maps that are applied later."""

    levels: int  # it fades out over 2**levels squares
    at_border: int = 0  # in a set, only so many levels reach the border, since the members' insides differ
    meets_itself: bool = True  # if not, joins do not go on around a ring

    @classmethod
    def from_notes(cls, notes: Mapping[str, Any]) -> "Mending | None":
        """None if the method only blended its taps."""
        if "mending" not in notes:
            return None
        return cls(notes["mending"], notes.get("mending_at_border", 0), notes.get("meets_itself", True))

    @property
    def notes(self) -> dict[str, Any]:
        of_set = {"mending_at_border": self.at_border, "meets_itself": self.meets_itself} if self.at_border else {}
        return {"mending": self.levels, **of_set}

    def over(self, canvas: Canvas, region: Region) -> "Mending":
        """One that does the same to a region, and may reach less far."""
        is_shared = any(canvas[2 + k] and region[k + 2] <= SHARED_PIXELS for k in range(2))
        return self._replace(levels=self.at_border) if self.at_border and is_shared else self


class Span(NamedTuple):
    """Along one axis, the squares whose joins reach some pixels."""

    squares: np.ndarray  # int64 (n,): their numbers. Past the end of an open axis, the last one stands in
    real: np.ndarray  # bool (n,): False for those stand-ins
    samples: np.ndarray  # int64 (n, SAMPLES): pixels, which count on past the ends of a ring
    nodes: np.ndarray  # int64, for each of the pixels: the node before it, counted from the first pixel's
    shares: np.ndarray  # float32, likewise: the share of the node after it
    inwards: np.ndarray  # float32, for each of their nodes: from 0 at a set's border to 1 well inside


class Joins(NamedTuple):
    mending: Mending
    down: Span
    across: Span
    where: np.ndarray  # int32 (n, 2): rows and columns in the spans, in reading order
    taps: np.ndarray  # int32 (n, CORNERS, SAMPLES): flat indices of the exemplar

    def within(self, kinds: np.ndarray) -> "Joins":
        """Those whose two sides are of one kind, by the exemplar's (h, w) labels."""
        found = kinds.ravel()[self.taps]
        is_one = (found == found[:, :1, :1]).all((1, 2))
        return self._replace(where=self.where[is_one], taps=self.taps[is_one])


@lru_cache(64)
def find_span(number: int, length: int, wrap: bool, start: int, stop: int, mending: Mending) -> Span:
    pixels, levels, count = np.arange(start, stop), mending.levels, node_count(length, wrap)
    nodes = node_at(length, wrap, pixels)
    wanted = np.arange(nodes[0] - (1 << levels), nodes[-1] + (1 << levels) + 1)
    squares = wanted if wrap and mending.meets_itself else np.clip(wanted, 0, count - 2 + wrap)
    first, after = (node_pixel(length, wrap, squares + k) for k in range(2))
    samples = first[:, None] + _QUARTERS[number] * (after - first)[:, None] // STRIDE
    own = nodes - wanted[0]
    shares = (RAMPS[(after - first)[own], pixels - first[own]] / 8).astype(np.float32)
    shown = np.arange(nodes[0], nodes[-1] + 2)
    beyond = np.minimum(shown, count - shown) - SHARED_PIXELS // STRIDE - 1
    inwards = np.clip(beyond / max(min(1 << levels >> 1, count // 8), 1), 0, 1) if wrap else np.ones(len(shown))
    samples = samples if wrap else np.minimum(samples, length - 1)
    return Span(squares, squares == wanted, samples, nodes - nodes[0], shares, inwards.astype(np.float32))


def find_spans(canvas: Canvas, region: Region, mending: Mending) -> tuple[Span, Span]:
    return (
        find_span(0, canvas.height, canvas.wrap_y, region.top, region.bottom, mending),
        find_span(1, canvas.width, canvas.wrap_x, region.left, region.right, mending),
    )


def read_joins(index: Readable, canvas: Canvas, region: Region, mending: Mending) -> Joins:
    """From the (h, w, CORNERS) source indices of a whole canvas."""
    down, across = find_spans(canvas, region, mending)
    rows, columns = down.samples % canvas.height, across.samples % canvas.width
    taps = np.empty((len(rows), len(columns), CORNERS, SAMPLES), np.int32)
    for top in np.unique(rows // _BLOCK) * _BLOCK:
        for left in np.unique(columns // _BLOCK) * _BLOCK:
            block = index[Region(top, left, top + _BLOCK, left + _BLOCK).slices]
            for k in range(SAMPLES):
                i, j = (
                    np.flatnonzero(at[:, k] // _BLOCK * _BLOCK == edge) for at, edge in ((rows, top), (columns, left))
                )
                taps[i[:, None], j, :, k] = block[rows[i, k, None] - top, columns[j, k] - left]
    parted = (taps != taps[:, :, :1]).any((2, 3))
    return Joins(mending, down, across, np.argwhere(parted).astype(np.int32, order="C"), taps[parted])
