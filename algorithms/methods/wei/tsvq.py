"""Tree-structured vector quantisation: always split the leaf with the most distortion, by two-means."""

import heapq
from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import fast_kernel

_LLOYD_ROUNDS = 6


class Tree(NamedTuple):
    """Node 0 is the root. A child is a node's index, or ~index of a leaf. A lone leaf is both children of the root."""

    normals: np.ndarray  # float32 (nodes, d): a vector v goes to the second child if normal . v > offset
    offsets: np.ndarray  # float32 (nodes,)
    children: np.ndarray  # int32 (nodes, 2)
    sizes: np.ndarray  # (nodes, 2): the training vectors under each child
    leaf_of: np.ndarray  # for each training vector


def train(vectors: np.ndarray, leaves: int) -> Tree:
    """A tree over float32 (n, d) vectors. It has fewer leaves only where there are fewer distinct vectors."""
    count, dimensions = vectors.shape
    order = np.arange(count)
    normals = np.zeros((min(leaves, count), dimensions), np.float32)
    offsets = np.zeros(len(normals), np.float32)
    children, sizes = np.full((len(normals), 2), ~0, np.int32), np.ones((len(normals), 2), np.int64)
    # A leaf is (-distortion, start and stop of its part of `order`, its slot in `children`).
    waiting, finished, nodes = [(0.0, 0, count, -1)], [], 0
    while waiting and nodes < leaves - 1:
        leaf = _, start, stop, slot = heapq.heappop(waiting)
        size, offsets[nodes], first, second = _split(vectors, order[start:stop], normals[nodes])
        if size in (0, stop - start):
            finished.append(leaf)
            continue
        if slot >= 0:
            children.flat[slot] = nodes
        heapq.heappush(waiting, (-first, start, start + size, 2 * nodes))
        heapq.heappush(waiting, (-second, start + size, stop, 2 * nodes + 1))
        sizes[nodes] = size, stop - start - size
        nodes += 1
    leaf_of = np.empty(count, np.int64)
    for index, (_, start, stop, slot) in enumerate(finished + waiting):
        leaf_of[order[start:stop]] = index
        children.flat[slot] = ~index
    nodes = max(nodes, 1)
    return Tree(normals[:nodes], offsets[:nodes], children[:nodes], sizes[:nodes], leaf_of)


@fast_kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return float(total)


@fast_kernel
def _squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(len(first)):
        total += (first[i] - second[i]) * (first[i] - second[i])
    return float(total)


@fast_kernel
def _centroids(vectors: np.ndarray, members: np.ndarray, sides: np.ndarray, centres: np.ndarray) -> None:
    for side in range(2):
        centre, count = centres[side], 0
        for j in range(len(centre)):
            centre[j] = 0
        for i in range(len(members)):
            if sides[i] == side:
                vector = vectors[members[i]]
                count += 1
                for j in range(len(centre)):
                    centre[j] += vector[j]
        for j in range(len(centre)):
            centre[j] /= np.float32(max(count, 1))


@fast_kernel
def _split(vectors: np.ndarray, members: np.ndarray, normal: np.ndarray) -> tuple[int, float, float, float]:
    """Partition `members` in place and fill `normal`. Gives the first side's size, the offset and both distortions."""
    count = len(members)
    sides = np.zeros(count, np.uint8)
    centres = np.empty((2, len(normal)), np.float32)
    _centroids(vectors, members, sides, centres)
    # The first cut goes through the mean, across the direction of the farthest member.
    farthest, reach = members[0], 0.0
    for member in members:
        distance = _squared_distance(vectors[member], centres[0])
        if distance > reach:
            farthest, reach = member, distance
    for j in range(len(normal)):
        normal[j] = vectors[farthest, j] - centres[0, j]
    offset = _dot(normal, centres[0])
    for lloyd_round in range(_LLOYD_ROUNDS):
        if lloyd_round:
            for j in range(len(normal)):
                normal[j] = centres[1, j] - centres[0, j]
            offset = (_dot(normal, centres[0]) + _dot(normal, centres[1])) / 2
        moved = second = 0
        for i in range(count):
            side = _dot(normal, vectors[members[i]]) > offset
            moved += side != sides[i]
            second += side
            sides[i] = side
        if second == 0 or second == count:
            return 0, 0.0, 0.0, 0.0
        if not moved:
            break
        _centroids(vectors, members, sides, centres)
    size, distortions = 0, np.zeros(2)
    for i in range(count):
        distortions[sides[i]] += _squared_distance(vectors[members[i]], centres[sides[i]])
        if not sides[i]:
            members[i], members[size] = members[size], members[i]
            size += 1
    return size, offset, distortions[0], distortions[1]
