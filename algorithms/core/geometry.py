"""Canvases and rectangles on them. Inside the code everything is (y, x); only users' sizes are width x height."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np


class Region(NamedTuple):
    """Rows [top, bottom) and columns [left, right). On a wrapped axis it may reach past the canvas."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def area(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, down: int, across: int) -> "Region":
        return Region(self.top + down, self.left + across, self.bottom + down, self.right + across)

    def within(self, outer: "Region") -> tuple[slice, slice]:
        """The slices that cut this region from an array that covers `outer`."""
        return self.moved(-outer.top, -outer.left).slices

    def overlap(self, other: "Region") -> "Region | None":
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Region(top, left, bottom, right) if top < bottom and left < right else None

    def split(self, side: int) -> Iterator["Region"]:
        """Cut along the multiples of `side`, row by row."""
        for top in range(self.top // side * side, self.bottom, side):
            for left in range(self.left // side * side, self.right, side):
                yield Region(
                    max(top, self.top), max(left, self.left), min(top + side, self.bottom), min(left + side, self.right)
                )


class Canvas(NamedTuple):
    """A whole output. A wrapped axis is a ring: its last pixel joins its first without a seam."""

    height: int
    width: int
    wrap_y: bool = True
    wrap_x: bool = True

    @property
    def region(self) -> Region:
        return Region(0, 0, self.height, self.width)


class Readable(Protocol):
    """An (h, w, c) image that may be too large to hold: `image[rows, columns]` reads a part. An array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, window: tuple[slice, slice], /) -> Any: ...
