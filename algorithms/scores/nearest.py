"""The places whose nearest match is farthest, found exactly but without finding every place's nearest.

As in the search for discords (Keogh et al. 2005), a place is dropped at the first match that is nearer than those of
the worst so far. What follows its neighbours' matches is tried first, and usually is.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.scores.places import TRAITS

DOWN, RIGHT = 4, 5  # among an entry's links: a place further on. The first four are its nearest neighbours.
_LENGTH = 4 * TRAITS


def _typed_distance(_: Any, ones: Any, i: Any, others: Any, j: Any) -> Any:
    """The squared distance between two rows of bytes. As vector code, since Numba's own loop widens them."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        def vector(bits: int, count: int = _LENGTH) -> ir.VectorType:
            return ir.VectorType(ir.IntType(bits), count)

        def row(at: int) -> Any:
            data = context.make_array(signature.args[at])(context, builder, values[at]).data
            pointer = builder.gep(builder.bitcast(data, vector(8).as_pointer()), [values[at + 1]])
            return builder.sext(builder.load(pointer, align=1), vector(16))

        def pick(lanes: Sequence[int]) -> Any:
            return builder.shuffle_vector(total, total, ir.Constant(vector(32, len(lanes)), list(lanes)))

        difference = builder.sext(builder.sub(row(0), row(2)), vector(32))
        total = builder.mul(difference, difference)
        total = builder.add(pick(range(0, _LENGTH, 2)), pick(range(1, _LENGTH, 2)))  # one instruction on x86
        while half := total.type.count // 2:
            total = builder.add(pick(range(half)), pick(range(half, 2 * half)))
        return builder.sitofp(builder.extract_element(total, ir.IntType(32)(0)), ir.FloatType())

    return types.float32(ones, types.int64, others, types.int64), generate


distance: Callable[[np.ndarray, int, np.ndarray, int], np.float32] = cast(Any, intrinsic(_typed_distance))


@kernel
def farthest(
    places: np.ndarray, scales: np.ndarray, bank: np.ndarray, weights: np.ndarray, links: np.ndarray, worst: np.ndarray
) -> int:
    """Put the largest weighted squared distances in `worst`, where they exceed what it holds.

    `places` has a row for each of the (h, w) `scales`, which weigh them, and `links` each bank entry's neighbours.
    Returns the index of the place that now is the worst, or -1.
    """
    height, width = scales.shape
    matches, found, start = np.zeros(width, np.int64), -1, 0
    top = worst[len(worst) - 1]
    for i in range(height * width):
        x = i % width
        scale = scales[i // width, x]
        if not scale:
            continue
        best, match, bar = np.float32(np.inf), 0, worst[0] / scale
        for side in range(2):
            j = links[matches[max(x - side, 0)], RIGHT if side else DOWN]
            apart = distance(places, i, bank, j) * weights[j]
            if apart < best:
                best, match = apart, j
        centre = -1
        while best > bar and centre != match:
            centre = match
            for side in range(4):
                j = links[centre, side]
                apart = distance(places, i, bank, j) * weights[j]
                if apart < best:
                    best, match = apart, j
        for _ in range(len(bank)):
            if best <= bar:
                break
            start = start + 1 if start + 1 < len(bank) else 0
            apart = distance(places, i, bank, start) * weights[start]
            if apart < best:
                best, match = apart, start
        matches[x] = match
        if best > bar:
            best, at = best * scale, 0
            while at + 1 < len(worst) and worst[at + 1] < best:
                worst[at] = worst[at + 1]
                at += 1
            worst[at] = best
            if best > top:
                top, found = best, i
    return found


@kernel
def nearest_elsewhere(bank: np.ndarray, where: np.ndarray, count: int, apart: int) -> np.ndarray:
    """The least squared distance from each of the first entries to one whose position is over `apart` from its own.

    Positions are (y, x, height, width, part); distances within a part go round it.
    """
    out = np.full(count, np.inf, np.float32)
    for j in range(len(bank)):
        for i in range(count):
            squared = distance(bank, i, bank, j)
            if squared < out[i]:
                down, across = abs(where[i, 0] - where[j, 0]), abs(where[i, 1] - where[j, 1])
                gap = max(min(down, where[i, 2] - down), min(across, where[i, 3] - across))
                if gap > apart or where[i, 4] != where[j, 4]:
                    out[i] = squared
    return out


@kernel
def farthest_neighbour(bank: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The largest squared distance from each entry to its four nearest neighbours."""
    out = np.zeros(len(bank), np.float32)
    for i in range(len(bank)):
        for side in range(4):
            out[i] = max(out[i], distance(bank, i, bank, links[i, side]))
    return out


@kernel
def squared_lengths(rows: np.ndarray) -> np.ndarray:
    out, origin = np.empty(len(rows), np.float32), np.zeros((1, _LENGTH), np.int8)
    for i in range(len(rows)):
        out[i] = distance(rows, i, origin, 0)
    return out
