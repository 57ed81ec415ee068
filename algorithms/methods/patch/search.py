"""The search index of one level: short descriptors of a sample of its patches, in a balanced tree."""

import numpy as np

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.methods.patch.axes import covariance, principal_axes
from texloom.algorithms.methods.patch.features import scatter, scatter_over
from texloom.algorithms.methods.patch.levels import (
    PLAIN_GAIN,
    Geometry,
    Index,
    Lattice,
    Level,
    frozen,
    nearest_address,
    pack,
)
from texloom.algorithms.methods.patch.phases import PHASE_DIMS, describe_phases, source_phases
from texloom.algorithms.methods.patch.vectors import BASIS_BITS, DIMS, LANES, VALUES, overlay, project

_TRAINING = 1024  # patches that the descriptor's axes are learnt from
_MOST_MEMBERS = 1 << 14
_LEAF, _TOP_LEAF = 32, 320  # a node of a typical top level compares half of all patches
_PHASE_WEIGHT = 0.42  # of a patch's typical distance from the mean


def index_level(features: np.ndarray, geometry: Geometry, allowed: np.ndarray, lattice: Lattice, is_top: bool) -> Level:
    """A level whose tree holds about one allowed patch for each sample, within bounds."""
    leaf = _TOP_LEAF if is_top else _LEAF
    positions = _members(allowed, geometry, leaf)

    basis = np.zeros((VALUES // 2, DIMS, 2), np.int16)
    training = positions[scatter(len(positions), _TRAINING)]
    spread = covariance(_describe(features, geometry, training, basis, lattice, 0, True))
    count = DIMS - PHASE_DIMS * lattice.rank
    axes = np.rint(principal_axes(spread, count, rounds=4) * 2**BASIS_BITS)
    basis[:, :count] = axes.reshape(count, -1, 2).transpose(1, 0, 2)
    phase_weight = int(_PHASE_WEIGHT * np.sqrt(np.trace(spread) + 1))
    points = _describe(features, geometry, positions, basis, lattice, phase_weight, False)

    splits, cuts, leaves = _grow_tree(points, leaf)
    # Each lane gets its own stretch of the exemplar, so that the winners of a scan are not all one patch, shifted.
    order = np.sort(leaves, axis=1).reshape(len(leaves), LANES, -1).transpose(0, 2, 1).ravel()
    blocks = points.take(order, 0).reshape(-1, LANES, DIMS // 2, 2).transpose(0, 2, 1, 3)
    tree = Index(*map(frozen, (basis, splits, cuts, blocks, positions[order], np.zeros(len(order), np.uint8))))
    level = Level(features, geometry, allowed, tree, int(np.trace(spread)) + 1, phase_weight)
    return with_gains(level, allowed.view(np.uint8) * np.uint8(PLAIN_GAIN))


def with_gains(level: Level, gains: np.ndarray) -> Level:
    members, grain = level.tree.members, level.geometry.grain
    member_gains = gains[members >> 32 >> grain, (members & 0xFFFFFFFF) >> grain]
    return level._replace(gains=frozen(gains), tree=level.tree._replace(member_gains=frozen(member_gains)))


def _members(allowed: np.ndarray, geometry: Geometry, leaf: int) -> np.ndarray:
    """Patches on the grid of samples, which all share one plane in the cache; on a finer grid where those are few."""
    step = geometry.scale - geometry.grain
    while step and np.count_nonzero(allowed[:: 1 << step, :: 1 << step]) < leaf // 4:
        step -= 1
    on_grid = allowed[:: 1 << step, :: 1 << step]
    y, x = np.divmod(scatter_over(on_grid, _MOST_MEMBERS), on_grid.shape[1])
    return pack(y, x) << geometry.grain + step


def _grow_tree(points: np.ndarray, leaf: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Median splits along principal axes: the axes, the cuts, and the points of each leaf, some of them twice."""
    depth = ((len(points) - 1) // leaf).bit_length()
    size = -(-len(points) // (LANES << depth)) * LANES << depth
    groups = (np.arange(size) * len(points) // size)[None]
    axes: list[np.ndarray] = [np.zeros((1, DIMS))]
    cuts: list[np.ndarray] = [np.zeros(1)]
    exact = points.astype(np.float64)
    for _ in range(depth):
        cloud = exact.take(groups, 0)
        sample = cloud.take(scatter(cloud.shape[1], 128), 1)
        sample -= np.rint(sample.mean(1, keepdims=True))
        axis = sample[:, :1] + 1
        for _ in range(4):
            axis = (axis @ sample.mT) @ sample
            axis = np.rint(axis * (255 / np.maximum(np.abs(axis).max(2, keepdims=True), 1)))
        along = (cloud @ axis.mT)[..., 0].astype(np.int64)
        ranked = np.sort(along << 32 | groups, axis=1)  # no two keys tie, unless they are the same point
        axes.append(axis[:, 0])
        cuts.append(ranked[:, ranked.shape[1] // 2] >> 32)
        groups = (ranked & 0xFFFFFFFF).reshape(2 * len(groups), -1)
    return np.concatenate(axes).astype(np.int16), np.concatenate(cuts).astype(np.int32), groups


@kernel
def _describe(
    features: np.ndarray,
    geometry: Geometry,
    positions: np.ndarray,
    basis: np.ndarray,
    lattice: Lattice,
    phase_weight: int,
    whole: bool,
) -> np.ndarray:
    """The descriptors of some patches, or all their values if `whole`."""
    out, patch = np.empty((len(positions), VALUES if whole else DIMS), np.int16), np.empty(VALUES, np.int16)
    for n in range(len(positions)):
        overlay((out[n] if whole else patch, features, nearest_address(geometry, positions[n]), features.shape[1]))
        if not whole:
            project((out[n], patch, basis))
            first, second, holds = source_phases(lattice, positions[n], 1)
            describe_phases(out[n], lattice.rank, phase_weight * holds, (first, second))
    return out
