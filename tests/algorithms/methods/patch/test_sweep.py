from itertools import product

import numpy as np
import pytest

from support.textures import blobs, unit
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.arrays import from_arrays
from texloom.algorithms.methods.patch.layout import PARITIES, Axis, lay_out
from texloom.algorithms.methods.patch.levels import NEVER, frozen, pack
from texloom.algorithms.methods.patch.sweep import CONTINUE, Given, Rules, sweep
from texloom.algorithms.methods.patch.vectors import neighbour_shares

SIDE, NODES, JUMP, FLOOR = 40, 8, 20, 5
AROUND = list(product((-1, 0, 1), repeat=2))


@pytest.fixture(scope="module")
def analysed():
    (level,), lattice, *_ = from_arrays(METHOD.analyse(Exemplar(unit(blobs(SIDE, SIDE))), METHOD.params())).model
    return level, lattice


def swept(analysed, sources, sweeps, tries):
    level, lattice = analysed
    (down,), (across,) = (lay_out(Axis(k, 4 * NODES, True), 0, 4 * NODES, 0, (sweeps,)) for k in range(2))
    nothing, field = frozen(np.zeros((0, 0), np.uint8)), pack(sources[..., 0], sources[..., 1])
    rules = Rules(0, tries, 0 if tries else NEVER - 1, 1, JUMP, 2, 1, FLOOR, 0, 0, 0)
    sweep(field, down, across, level, lattice, Given(nothing, level.geometry, 0, nothing), rules)
    return np.stack([field >> 32, field & 0xFFFFFFFF], -1)


def patch_at(level, source):
    y, x = np.clip(source, 0, SIDE - 1)
    return level.features[y : y + 8, 4 * x : 4 * x + 32].reshape(8, 8, 4).astype(np.int64)


def offers_and_target(level, sources, i, j):
    offers = [tuple(sources[(i + a) % NODES, (j + b) % NODES] - (4 * a, 4 * b)) for a, b in AROUND]
    patches, target = [patch_at(level, offer) for offer in offers], np.zeros((8, 8, 4), np.int64)
    for y, x in np.ndindex(8, 8):
        target[y, x] = (sum(share * patches[n][y, x] for n, share in neighbour_shares(y, x).items()) + 64) // 128
    return offers, target


def cost(level, target, source, factor):
    if not (0 <= min(source) <= max(source) < SIDE and level.gains[source]):
        return NEVER
    return (((patch_at(level, source) - target) ** 2).sum() + FLOOR) * int(level.gains[source]) * factor


def test_a_sweep_equals_plain_loops_over_offers_and_shifts(analysed):
    level, start = analysed[0], np.random.default_rng(0).integers(4, SIDE - 3, (NODES, NODES, 2))
    sources = start.copy()
    for row, column in zip(*PARITIES, strict=True):
        for i, j in product(range(row, NODES, 2), range(column, NODES, 2)):
            offers, target = offers_and_target(level, sources, i, j)
            if len(set(offers)) > 1:
                own = offers.pop(4)
                options = [(offer, CONTINUE) for offer in offers] + [(own, JUMP)]
                y, x = min(options, key=lambda option: cost(level, target, *option))[0]
                options += [(shifted, JUMP) for shifted in ((y, x - 1), (y, x + 1), (y - 1, x), (y + 1, x))]
                sources[i, j] = min(options, key=lambda option: cost(level, target, *option))[0]
    np.testing.assert_array_equal(swept(analysed, start, sweeps=1, tries=0), sources)


def test_the_tree_finds_nearly_as_good_a_patch_as_trying_all(analysed):
    level, start = analysed[0], np.random.default_rng(1).integers(4, SIDE - 3, (NODES, NODES, 2))

    def excess(tries):
        sources, ratios = swept(analysed, start, 1, tries), []
        for i, j in product(range(PARITIES[0][-1], NODES, 2), range(PARITIES[1][-1], NODES, 2)):  # the last to choose
            offers, target = offers_and_target(level, sources, i, j)
            least = min(cost(level, target, source, 1) for source in product(range(4, SIDE - 3), repeat=2))
            ratios.append(cost(level, target, offers[4], 1) / least)
        return np.mean(ratios)

    assert excess(4) < min(1.15, excess(0))
