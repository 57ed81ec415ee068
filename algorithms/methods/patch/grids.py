"""Between the grid of nodes that splices work on, which is coarser for a large exemplar, and the finest."""

from collections.abc import Sequence

import numpy as np

from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.layout import PARENTS, Axis, Solution
from texloom.algorithms.methods.patch.levels import NEVER, pack, unpack
from texloom.algorithms.methods.patch.parts import SIZE, inside, part_at
from texloom.algorithms.methods.patch.splicing.features import Features, value_at
from texloom.algorithms.methods.patch.splicing.window import feature_distance

Margin = tuple[int, int]


def with_margins(features: Features, canvas: Canvas) -> tuple[Canvas, Margin]:
    """A splice needs room for its border, also at the edge of a canvas that does not wrap."""
    rim = max(int(features.parts[:, SIZE : SIZE + 2].min()) // (8 * features.gap), 2) * features.gap
    down, across = 0 if canvas.wrap_y else rim, 0 if canvas.wrap_x else rim
    return canvas._replace(height=canvas.height + 2 * down, width=canvas.width + 2 * across), (down, across)


def on_margins(region: Region, canvas: Canvas, margin: Margin) -> Region:
    """A region, which may reach past a canvas, in the pixels of that canvas with its margins."""
    (top, bottom), (left, right) = (
        (region[k], region[k + 2]) if canvas[2 + k] else (max(region[k], 0), min(region[k + 2], canvas[k]))
        for k in range(2)
    )
    return Region(top, left, bottom, right).moved(*margin)


def nodes_under(axes: Sequence[Axis], region: Region, gap: int, unrolled: bool = False) -> list[list[range]]:
    """The rows and columns of nodes that a region depends on, at each spacing from the finest up to `gap`."""
    levels: list[list[range]] = []
    for step in (STRIDE << scale for scale in range((gap // STRIDE).bit_length())):
        both = []
        for k, axis in enumerate(axes):
            if levels:
                first, last = (axis.pixel(node, step // 2) for node in (levels[-1][k][0], levels[-1][k][-1]))
                nodes = range(axis.node(first + step // 4, step), axis.node(last + 3 * step // 4, step) + 1)
            else:
                nodes = range(axis.node(region[k], step), axis.node(region[k + 2] - 1, step) + 2)
            is_ring = axis.wrap and not unrolled and len(nodes) >= axis.count(step)
            both.append(range(axis.count(step)) if is_ring else nodes)
        levels.append(both)
    return levels


def finer(solution: Solution, features: Features, levels: Sequence[Sequence[range]]) -> Solution:
    """From the last of `nodes_under` to the first."""
    for scale in reversed(range(len(levels) - 1)):
        (field, axes, first), gap, tables = solution, STRIDE << scale, []
        for k, axis in enumerate(axes):
            pixels = axis.pixel(np.array(levels[scale][k]), gap)
            tables.append(np.zeros((len(pixels), PARENTS + 4), np.int64))
            for column, quarters in ((PARENTS, 1), (PARENTS + 2, 3)):
                parent = axis.node(pixels + quarters * gap // 2, 2 * gap)
                tables[k][:, column] = (parent - first[k]) % field.shape[k]
                tables[k][:, column + 1] = axis.places(pixels) - axis.places(axis.pixel(parent, 2 * gap))
        solution = Solution(_children(field, features, *tables), axes, (levels[scale][0][0], levels[scale][1][0]))
    return solution


def sources_at(solution: Solution, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """What a solution on the finest nodes shows at some rows and columns of pixels."""
    field, axes, first = solution
    down, across = (axis.node(pixels, STRIDE) for axis, pixels in zip(axes, (rows, columns), strict=True))
    sources = field.take((down - first[0]) % len(field), 0).take((across - first[1]) % field.shape[1], 1)
    return sources + pack(rows - axes[0].pixel(down, STRIDE), 0)[:, None] + columns - axes[1].pixel(across, STRIDE)


@kernel
def _children(parents: np.ndarray, features: Features, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """As `inherited_sources`, by the features of splices, which know that each picture may tile."""
    values, addresses, parts = features.values, features.addresses, features.parts
    field, part = np.empty((len(rows), len(columns)), np.int64), 0
    sources, steps = np.empty(4, np.int64), np.empty(4, np.int64)
    for i in range(len(rows)):
        for j in range(len(columns)):
            agree = True
            for n in range(4):
                row, column = PARENTS + (n & 2), PARENTS + 2 * (n & 1)
                steps[n] = rows[i, row + 1] + columns[j, column + 1]
                sources[n] = parents[rows[i, row], columns[j, column]]
                agree &= sources[n] + steps[n] == sources[0] + steps[0]
            best, least = 0, NEVER
            for n in range(0 if agree else 4):
                cost, part = 0, part_at(parts, sources[n], part)
                for other in range(4):
                    y, x = unpack(steps[other])
                    half, theirs = (y >> 1 << 32) + (x >> 1), part_at(parts, sources[other], part)
                    cost += feature_distance(
                        value_at(values, addresses, parts, part, sources[n] + steps[n] - half),
                        value_at(values, addresses, parts, theirs, sources[other] + steps[other] - half),
                    )
                if cost < least:
                    best, least = n, cost
            part = part_at(parts, sources[best], part)
            y, x = inside(parts, part, sources[best] + steps[best])
            field[i, j] = (y << 32) + x
    return field
