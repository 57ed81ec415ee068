"""The characteristic functions (section 3.1): for each pyramid level, one on causal and one on full neighbourhoods."""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.method import Analysis
from texloom.algorithms.filters.pyramids import expand, reduce
from texloom.algorithms.methods.wei.neighborhoods import BRIGHTEST, Neighborhood, neighborhood, reach
from texloom.algorithms.methods.wei.tsvq import Tree, train

FIRST_CHILD, SECOND_CHILD, OFFSET, FIRST_NUDGE, SECOND_NUDGE = range(5)

_VECTORS_PER_CODEWORD = 2  # more would average the grain away
_FEWEST_VECTORS, _MOST_VECTORS = 2**13, 2**16
_CROP, _CROPS_PER_AXIS = 512, 3
_SPARE_TOP_PIXELS = 5  # by which the top level must exceed the neighbourhood
_LANES = 32  # normals are padded to whole vector registers
_NUDGE = 0.04  # of the distance between a node's two centroids
_BUSY_SHARE, _BUSY_DAMPING = 1 / 1024, 0.7  # a busier node is nudged less, or it would react within one row


class Function(NamedTuple):
    """Equation 3, and the tree that finds a neighbourhood's basis function. Values run from 0 to BRIGHTEST.

    A neighbourhood goes to a node's second child if normal . neighbourhood > OFFSET. That child's nudge is then added
    to the offset, which keeps each leaf as frequent in the output as it is in the exemplar.
    """

    means: np.ndarray  # float16 (K, d)
    deviations: np.ndarray  # float16 (K, d): the square roots of the diagonal variances
    weights: np.ndarray  # float32 (K, c)
    normals: np.ndarray  # int16 (nodes, d and padding)
    nodes: np.ndarray  # int32 (nodes, FIRST_CHILD...SECOND_NUDGE); a child is a node, or ~index of a leaf


def function_of(model: Analysis, level: int, *, causal: bool) -> Function:
    return Function(*(model[_name(field, level, causal)] for field in Function._fields))


def top_level(model: Analysis) -> int:
    return sum(name.startswith("causal_weights_") for name in model) - 1


def learn(pixels: np.ndarray, codewords: int, side: int, levels: int, balance: bool) -> Analysis:
    """Every level's functions, and the `scale` (origin, step) that turns their values back into pixels."""
    origin, step = pixels.min(), max(np.ptp(pixels), np.float32(1e-6)) / BRIGHTEST
    images = [(crop - origin) / step for crop in _crops(pixels)]
    top = _top(images[0].shape, side, levels)
    wanted = min(max(_VECTORS_PER_CODEWORD * codewords, _FEWEST_VECTORS), _MOST_VECTORS)
    model = {"scale": np.array([origin, step], np.float32)}
    for level in range(top + 1):
        if level:
            images = _halved(images, reach(side), wanted)
        planes = np.rint(np.concatenate([np.stack([i, expand(reduce(i), i.shape)]) for i in images], axis=1))
        centres = _centres(images, reach(side), wanted)
        values = planes.reshape(-1, pixels.shape[2])
        for causal in (True, False):
            around = neighborhood(side, level, top, causal=causal)
            vectors = values.take(np.add.outer(centres, around.offsets(*planes.shape[1:3])), axis=0)
            function = fit(vectors.reshape(len(centres), -1), values[centres], around, codewords, balance)
            model |= {_name(field, level, causal): array for field, array in function._asdict().items()}
    return model


def table_values(shape: tuple[int, int, int], codewords: int, side: int, levels: int) -> int:
    """About how many numbers `learn` keeps in each of a function's tables, summed over the functions."""
    top, count = _top(shape, side, levels), 0
    for level in range(top + 1):
        centres = (
            4**level * max((shape[0] >> level) - 2 * reach(side), 1) * max((shape[1] >> level) - 2 * reach(side), 1)
        )
        taps = sum(len(neighborhood(side, level, top, causal=causal).taps) for causal in (True, False))
        count += min(codewords, centres * 3 // 4) * taps * shape[2]
    return count


def _top(shape: tuple[int, ...], side: int, levels: int) -> int:
    return max(min(levels, (min(shape[:2]) // (side + _SPARE_TOP_PIXELS)).bit_length()) - 1, 0)


def fit(vectors: np.ndarray, values: np.ndarray, around: Neighborhood, codewords: int, balance: bool) -> Function:
    """The function from (n, d) neighbourhood vectors to their pixels' (n, c) values."""
    emphasis, centre = np.repeat(around.emphasis, values.shape[1]), np.rint(vectors.mean(axis=0))
    tree = train((vectors - centre) * emphasis, codewords)
    counts, by_leaf = np.bincount(tree.leaf_of), np.argsort(tree.leaf_of, kind="stable")

    def leaf_means(rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows[by_leaf], np.cumsum(counts) - counts) / counts[:, None].astype(np.float32)

    means = leaf_means(vectors)
    deviations = np.sqrt(leaf_means((vectors - means[tree.leaf_of]) ** 2))
    normals, nodes = _in_integers(tree, emphasis, centre, _NUDGE if balance else 0.0)
    return Function(means.astype(np.float16), deviations.astype(np.float16), leaf_means(values), normals, nodes)


def _name(field: str, level: int, causal: bool) -> str:
    return f"{'causal' if causal else 'full'}_{field}_{level}"


def _crops(pixels: np.ndarray) -> list[np.ndarray]:
    """The whole exemplar, or evenly spread crops of a large one."""

    def spans(length: int) -> list[slice]:
        if length <= _CROP * _CROPS_PER_AXIS:
            return [slice(None)]
        return [slice(start, start + _CROP) for start in np.linspace(0, length - _CROP, _CROPS_PER_AXIS, dtype=int)]

    return [pixels[rows, columns] for rows in spans(pixels.shape[0]) for columns in spans(pixels.shape[1])]


def _halved(images: list[np.ndarray], border: int, wanted: int) -> list[np.ndarray]:
    """The next level. Where it has too few neighbourhoods, each image is halved at all four phases."""
    height, width = images[0].shape[:2]
    if len(images) * (height // 2 - 2 * border) * (width // 2 - 2 * border) >= wanted:
        return [reduce(image) for image in images]
    return [reduce(image[y : height - 1 + y, x : width - 1 + x]) for image in images for y in (0, 1) for x in (0, 1)]


def _centres(images: list[np.ndarray], border: int, wanted: int) -> np.ndarray:
    """Flat positions, in the images stacked vertically, of up to `wanted` pixels with whole neighbourhoods."""
    height, width = images[0].shape[:2]
    index, y, x = np.ogrid[: len(images), border : height - border, border : width - border]
    centres = ((index * height + y) * width + x).ravel()
    return np.sort(np.random.default_rng(0).choice(centres, min(wanted, len(centres)), replace=False))


def _in_integers(tree: Tree, emphasis: np.ndarray, centre: np.ndarray, nudge: float) -> tuple[np.ndarray, np.ndarray]:
    """`normals` and `nodes` for plain neighbourhoods, scaled so that no sum can leave 32 bits."""
    exact = tree.normals.astype(np.float64) * emphasis
    room = np.maximum(np.abs(exact).max(axis=1) / (2**15 - 1), np.abs(exact).sum(axis=1) * BRIGHTEST / 2**30)
    scale = 1 / np.maximum(room, 1e-12)
    normals = np.rint(exact * scale[:, None])
    offsets = np.floor(tree.offsets * scale + normals @ centre)
    visits = tree.sizes.sum(axis=1)
    damping = np.maximum(visits / visits[0] / _BUSY_SHARE, 1) ** _BUSY_DAMPING
    per_vector = nudge * (tree.normals**2).sum(axis=1) * scale / damping / visits
    # Each side's nudge is in proportion to the other side's size: they cancel at the exemplar's own ratio.
    nodes = np.column_stack([tree.children, offsets, -per_vector * tree.sizes[:, 1], per_vector * tree.sizes[:, 0]])
    return np.pad(normals.astype(np.int16), ((0, 0), (0, -len(centre) % _LANES))), np.rint(nodes).astype(np.int32)
