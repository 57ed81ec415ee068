"""What lies past an output's edges when it is laid in a level."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Entry
from texloom.pipeline.synthesis.request import Request

SIDES = ("top", "right", "bottom", "left")  # in the order of a Wang tile's bits
_WANG_TILES = 16
Beside = Callable[[int, int], Readable | None]  # by steps down and across, each -1, 0 or 1


def wrapped_axes(wrap: bool | str) -> tuple[bool, bool]:
    """Whether it wraps down, and across."""
    return wrap in (True, "y"), wrap in (True, "x")


def wang_edges(entry: Entry) -> dict[str, int] | None:
    """Which of its two edges a Wang tile has on each side. Two tiles meet where the numbers are equal."""
    if entry["params"].get("edges") != "wang":
        return None
    return {side: entry["seed"] >> bit & 1 for bit, side in enumerate(SIDES)}


def neighbours_of(entry: Entry, output: Output) -> dict[tuple[int, int], Output]:
    """An output that may lie on each side and corner, by its steps down and across. A free edge has none."""
    down, across = wrapped_axes(entry["wrap"])
    steps = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if (down or not y) and (across or not x)]
    if not (edges := wang_edges(entry)):
        return dict.fromkeys(steps, output)
    request = Request.from_record(output.provenance["request"])
    found = (Output.find(output.store, replace(request, seed=seed).id) for seed in range(_WANG_TILES))
    tiles = [(entry["seed"], output), *((seed, tile) for seed, tile in enumerate(found) if tile)]
    neighbours = {}
    for y, x in steps:
        if bool(y) == bool(x):  # the tile itself, or a corner, which all tiles share
            neighbours[y, x] = output
            continue
        side = SIDES.index({(-1, 0): "top", (0, 1): "right", (1, 0): "bottom", (0, -1): "left"}[y, x])
        if fitting := [tile for seed, tile in tiles if seed >> (side ^ 2) & 1 == edges[SIDES[side]]]:
            neighbours[y, x] = fitting[0]
    return neighbours


def read_around(beside: Beside, region: Region) -> np.ndarray:
    """A region that may reach past the picture, by at most the picture's size. A free edge is mirrored."""
    centre = beside(0, 0)
    assert centre is not None
    height, width, channels = centre.shape
    out = np.empty((*region.shape, channels), centre.dtype)
    for y, x in ((y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)):
        if not (part := region.overlap(Region(0, 0, height, width).moved(y * height, x * width))):
            continue
        near = next(step for step in ((y, x), (y, 0), (0, x), (0, 0)) if beside(*step) is not None)
        image, (top, left, bottom, right) = beside(*near), part.moved(-y * height, -x * width)
        flip_y, flip_x = near[0] != y, near[1] != x
        rows = slice(height - bottom, height - top) if flip_y else slice(top, bottom)
        columns = slice(width - right, width - left) if flip_x else slice(left, right)
        assert image is not None
        out[part.within(region)] = image[rows, columns][:: -1 if flip_y else 1, :: -1 if flip_x else 1]
    return out
