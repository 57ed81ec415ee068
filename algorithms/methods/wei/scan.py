"""The raster scan (section 3.2), on a torus."""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import inlined, kernel
from texloom.algorithms.methods.wei.model import FIRST_NUDGE, OFFSET, Function
from texloom.algorithms.methods.wei.neighborhoods import Neighborhood


class Sweep(NamedTuple):
    """Rows in the order that they are scanned. Each runs from its `start` round the torus, over its `free` pixels."""

    rows: np.ndarray  # int64 (n,)
    starts: np.ndarray  # int64 (n,)
    free: np.ndarray  # bool (n, w)


def scan(image: np.ndarray, parent: np.ndarray, sweep: Sweep, function: Function, around: Neighborhood) -> None:
    """Give each pixel in turn the weight of the leaf that its neighbourhood reaches.

    Changes `image` and the offsets in `function.nodes`.
    """
    border, channels = int(np.abs(around.taps[:, 1:]).max()), image.shape[2]
    planes = np.stack([(plane + 0.5).astype(np.int16) for plane in (image, parent)])
    planes = np.pad(planes, ((0, 0), (border, border), (border, border), (0, 0)), "wrap")
    # Counted from the corner of the neighbourhood's box: unsigned indices need no check for negative ones.
    taps = around.offsets(*planes.shape[1:3]) + border * (planes.shape[2] + 1)
    offsets = np.add.outer(taps * channels, np.arange(channels)).astype(np.uint32).ravel()
    _scan(planes.ravel(), offsets, border, function.normals, function.nodes, function.weights, *sweep, image)


@inlined
def _leaf(vector: np.ndarray, normals: np.ndarray, nodes: np.ndarray) -> int:
    node = 0
    while node >= 0:
        row = np.uint64(node)
        total = np.int32(0)
        for i in range(len(vector)):
            total = np.int32(total + np.int32(normals[row, i]) * np.int32(vector[i]))
        side = np.uint64(total > nodes[row, OFFSET])
        nodes[row, OFFSET] += nodes[row, np.uint64(FIRST_NUDGE) + side]
        node = nodes[row, side]
    return ~node


@inlined
def _first_copy(position: int, length: int) -> int:
    while position >= length:  # faster than a remainder, since it rarely runs
        position -= length
    return position


@kernel
def _scan(
    planes: np.ndarray,
    offsets: np.ndarray,
    border: int,
    normals: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    free: np.ndarray,
    image: np.ndarray,
) -> None:
    height, width, channels = image.shape
    stride = width + 2 * border
    vector = np.zeros(normals.shape[1], np.int16)
    for step in range(len(rows)):
        y = rows[step]
        for along in range(starts[step], starts[step] + width):
            x = _first_copy(along, width)
            if not free[step, x]:
                continue
            corner = np.uint64((y * stride + x) * channels)
            for i in range(len(offsets)):
                vector[i] = planes[corner + offsets[i]]
            leaf = _leaf(vector, normals, nodes)
            for c in range(channels):
                image[y, x, c] = weights[leaf, c]
            # The pixel itself, and its copies in the border that closes the torus.
            copy_y = _first_copy(y + border, height)
            while copy_y < height + 2 * border:
                copy_x = _first_copy(x + border, width)
                while copy_x < stride:
                    for c in range(channels):
                        planes[(copy_y * stride + copy_x) * channels + c] = np.int16(image[y, x, c] + np.float32(0.5))
                    copy_x += width
                copy_y += height
