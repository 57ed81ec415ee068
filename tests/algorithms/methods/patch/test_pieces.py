from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from support.textures import blobs, unit
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.randomness import below, mix
from texloom.algorithms.methods.patch import METHOD, pieces
from texloom.algorithms.methods.patch.arrays import from_arrays
from texloom.algorithms.methods.patch.layout import PARITIES, Axis, lay_out_pieces
from texloom.algorithms.methods.patch.levels import nearest_address, pack
from texloom.algorithms.methods.patch.parameters import SCHEDULES
from texloom.algorithms.methods.patch.solver import Solver

SIDE, SIZE, COUNT, GAP = 128, 64, 4, 16
AROUND = [(a, b) for a, b in product((-1, 0, 1), repeat=2) if a or b]


def model_of(image):
    return from_arrays(METHOD.analyse(Exemplar(unit(image)), METHOD.params())).model


@pytest.fixture(scope="module")
def model():
    return model_of(blobs(SIDE, SIDE))


@pytest.fixture(scope="module")
def layout():
    down, across = (lay_out_pieces(Axis(k, COUNT * SIZE, True), 0, COUNT * SIZE // GAP, 2, SIZE, 1) for k in range(2))
    return down, across, pieces.shifts(across, SIZE, 7, 0, 2), pieces.shifts(down, SIZE, 7, 1, 2)


def hashed(*values):
    key = values[0]
    for value in values[1:]:
        key = mix(np.uint64(key), value)
    return np.uint64(key)


def unpacked(positions):
    y = (np.asarray(positions) + (1 << 31)) >> 32
    return np.stack([y, positions - (y << 32)], -1)


def patch_at(level, position):
    row, column = divmod(nearest_address(level.geometry, pack(*map(int, position))), level.features.shape[1])
    return level.features[row : row + 8, column : column + 32].astype(np.int64)


def plain_factor(top, source, neighbours):
    probes = source + np.array(list(product((-24, -8, 8, 24), repeat=2)))
    gains = [int(top.gains[y, x]) for y, x in probes if 0 <= min(y, x) <= max(y, x) < SIDE and top.gains[y, x]]
    factor, overlap, echoes = np.mean(gains) * (1 + 3 * (16 - len(gains)) / len(gains)), 0, 0
    for other, step in neighbours:
        shared = np.maximum(SIZE - np.abs(source - other), 0).prod() / SIZE**2
        overlap += shared + 8 * max(shared - 0.5, 0)
        echoes += np.abs(source + step - other).max() <= (SIZE // 2 if shared > 1 / 16 else SIZE // 6)
    return factor * (1 + overlap / 4) ** 2 * (1 + 1e6 * echoes)


def plain_ray_costs(guide, source, neighbours, aims):
    for ray in pieces.RAYS:
        ahead = [(step @ step / (2 * step @ ray), other, step) for other, step in neighbours if step @ ray > 0]
        reach, other, step = min(ahead, key=lambda found: found[0])
        point, weight = np.trunc(reach * ray), (32 - aims.beside, aims.beside) @ step**2 // (step @ step)
        squares = ((patch_at(guide, source + point) - patch_at(guide, other - step + point)) ** 2).sum()
        yield aims.floor + squares * weight // 16


def test_choosing_equals_plain_loops(model, layout):
    (guide, top), (_, _, downward, rightward) = model.levels[-2:], layout
    aims, members = pieces.Aims(7, 0, 0, 12, 500, 0, 22), unpacked(top.tree.members)
    nodes = list(product(range(COUNT), repeat=2))
    plan = {(i, j): members[below(hashed(7, i * SIZE, j * SIZE), len(members))] for i, j in nodes}
    start = dict(plan)
    for turn, parities in enumerate(zip(*PARITIES, strict=True)):
        for i, j in (node for node in nodes if (node[0] % 2, node[1] % 2) == parities):
            neighbours, least = [], np.inf
            for a, b in AROUND:
                row, column = (i + a) % COUNT, (j + b) % COUNT
                step = a * SIZE + downward[column] - downward[j], b * SIZE + rightward[row] - rightward[i]
                neighbours.append((plan[row, column], np.array(step)))
            keys = [hashed(7, i * SIZE, j * SIZE, turn, n) for n in range(1, 1 + (turn + 3) ** 2 // 3)]
            for source in [plan[i, j], *(members[below(key, len(members))] for key in keys)]:
                costs = np.cumsum(list(plain_ray_costs(guide, source, neighbours, aims)))
                costs = costs * plain_factor(top, source, neighbours)
                if (costs < least * np.minimum(np.arange(4, 20) / 16, 1)).all():
                    plan[i, j], least = source, costs[-1]
    found = unpacked(pieces.choose(*layout, top, guide, model.lattice, model.owners, aims))
    np.testing.assert_array_equal(found.reshape(-1, 2), [plan[node] for node in nodes])
    assert sum((plan[node] != start[node]).any() for node in nodes) > 8


def test_each_node_continues_the_nearest_piece(model, layout):
    down, across, downward, rightward = layout
    sources = np.random.default_rng(0).integers(0, 10_000, (COUNT, COUNT, 2))
    field = pieces.cut(
        pack(sources[..., 0], sources[..., 1]), down.nearby, across.nearby, downward, rightward, model.owners
    )
    for node in np.ndindex(field.shape):
        options = []
        for i, j in product(range(-3, COUNT + 3), repeat=2):
            step = GAP * np.array(node) - (i * SIZE + downward[j % COUNT], j * SIZE + rightward[i % COUNT])
            options.append((step @ step, sources[i % COUNT, j % COUNT] + step))
        np.testing.assert_array_equal(unpacked(field[node]), min(options, key=lambda option: option[0])[1])


def test_rows_shift_far_but_neighbours_stay_near():
    moves = pieces.shifts(lay_out_pieces(Axis(0, 500 * SIZE, True), 0, 2000, 2, SIZE, 1), SIZE, 3, 1, 2)
    assert (moves % 4 == 0).all()
    assert np.abs(moves - np.roll(moves, 1)).max() <= 2 * SIZE / 3 + 4
    assert np.abs(np.exp(2j * np.pi * moves / SIZE).mean()) < 0.15  # no trace of the grid


def offsets(model, side, seed=0):
    """For every fourth pixel, its source and the step to it."""
    canvas = Canvas(side, side)
    sources = unpacked(Solver(model, SCHEDULES["normal"], canvas, seed).solve(canvas.region).field)
    return sources, (sources - 4 * np.moveaxis(np.indices(sources.shape[:2]), 0, -1)) % side


def test_pieces_are_of_like_size(model):
    for seed in range(3):
        _, steps = offsets(model, 512, seed)
        areas = [
            np.bincount(ndimage.label((steps == step).all(2))[0].ravel())[1:].max() * 16 / SIDE**2
            for step, count in zip(*np.unique(steps.reshape(-1, 2), axis=0, return_counts=True), strict=True)
            if count > 64
        ]
        assert 0.17 < np.median(areas) < max(areas) < 0.375


def test_a_canvas_of_four_exemplars_shows_each_area_about_four_times(model):
    for seed in range(3):
        sources, _ = offsets(model, 2 * SIDE, seed)
        use, *_ = np.histogram2d(*sources.reshape(-1, 2).T, bins=3, range=[(16, 112)] * 2)
        assert 0.6 < use.min() / use.mean() < use.max() / use.mean() < 1.5


def test_no_piece_runs_on_into_a_mirror_image():
    atlas = np.pad(blobs(SIDE, SIDE), [(0, SIDE), (0, SIDE), (0, 0)], "symmetric")
    parts = tuple(Region(y, x, y + SIDE, x + SIDE) for y in (0, SIDE) for x in (0, SIDE))
    model = from_arrays(METHOD.analyse(Exemplar(unit(atlas), parts=parts), METHOD.params())).model
    sources, steps = offsets(model, 1024)
    owners, crossings = sources // SIDE, 0
    for axis in range(2):  # nodes on either side of the unusable rims
        continued = (steps == np.roll(steps, 6, axis)).all(2)
        crossings += np.count_nonzero(continued & (owners != np.roll(owners, 6, axis)).any(2))
        assert continued.mean() > 0.3
    assert crossings < 20  # of 65,536 nodes; two pieces may line up by chance


def test_joins_across_the_grain_count_for_more():
    streaks = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 96)), (1, 6))
    streaks = np.clip(128 + 40 * streaks / streaks.std(), 0, 255)
    assert [model_of(image).beside for image in (streaks, streaks.T)] == [28, 4]
    assert 13 <= model_of(blobs(96, 96)).beside <= 19
