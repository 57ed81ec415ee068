"""The splices that are tried in one window: to close holes, repair the worst joins, renew it and cover a stutter."""

from typing import NamedTuple

import numpy as np

from texloom.algorithms.core.jit import helper, kernel
from texloom.algorithms.core.randomness import below, mix, uniform
from texloom.algorithms.methods.patch.splicing.cut import Tables
from texloom.algorithms.methods.patch.splicing.features import LARGEST, Features
from texloom.algorithms.methods.patch.splicing.splice import Offer, splice
from texloom.algorithms.methods.patch.splicing.targets import (
    NOWHERE,
    SPOT,
    edge_of_hole,
    least_renewed,
    mark_stutter,
    mean_worth,
    sum_spots,
    worst_square,
)
from texloom.algorithms.methods.patch.splicing.window import WORST, Box, Window, assess

_SMALLEST = 4  # squares along a box's side


class Round(NamedTuple):
    """One round of splices. Counts are for each area the size of the exemplar."""

    renewals: float  # splices that are tried at random
    repairs: float  # the most that are tried at the worst joins
    reward: float  # for renewing a node, in the units of `join_cost`
    covers: float = 3.0  # and at rare places that show twice
    enough: float = 0.28  # the share of a window that may be left as it was
    tolerance: float = 8.0  # the cost of a spot that needs no repair
    samples: int = 48  # blocks that a search compares
    window: float = 0.75  # its side, as a share of the exemplar's
    size: float = 1.0  # a factor on the sides of its boxes
    patches: float = 0.0  # the most splices that are tried at the edges of holes
    unusable: float = WORST  # what a square in a hole costs: the worst match that is accepted to close it


@kernel
def splice_window(
    window: Window, features: Features, work: Round, tall: float, wide: float, seed: int, room: np.ndarray
) -> None:
    """The exemplar is `tall` by `wide` squares. `room` is float32 (4, squares of the largest box, LANES)."""
    height, width = window.joins.shape
    whole = Box(0, 0, height, width, 0, 0)
    assess(window, features, whole.top, whole.left, height, width)
    if min(height, width, int(LARGEST * tall), int(LARGEST * wide)) < _SMALLEST:
        return
    tables, share = Tables(room[0], room[1], room[2], room[3]), height * width / (tall * wide)
    renewals = int(work.renewals * share + uniform(mix(seed, -1)))
    repairs = int(work.repairs * share + uniform(mix(seed, -2)))
    covers = int(work.covers * share + uniform(mix(seed, -3)))
    patches = int(np.ceil(work.patches * share))
    smallest = _SMALLEST if work.size >= 1 else min(3 * features.reduction, int(LARGEST * min(tall, wide)))

    spots = np.zeros((-(-height // SPOT), -(-width // SPOT)), np.float32)
    tries, old, worth = np.zeros(spots.shape, np.float32), mean_worth(window.worth), window.worth
    sum_spots(window.joins, spots, whole)
    has_holes = True
    for number in range(-patches, repairs + renewals + covers):
        key, turn = mix(seed, number - 4 * (number < 0)), number - repairs // 2
        chance = uniform(mix(key, 0))
        if number < 0:
            size, offer = 0.2 + 0.4 * chance, Offer(0.0, 0.0, False)
            row, column = edge_of_hole(window, int(size * work.size * tall / 4) + 2, key) if has_holes else NOWHERE
            has_holes = row >= 0
        elif not 0 <= turn < renewals + covers:
            row, column = worst_square(window.joins, spots, tries, work.tolerance * features.masking)
            size, offer = 0.12 + 0.36 * chance, Offer(work.reward * old / 4, 0.0, False)
        elif turn < renewals:  # a window that is hard to renew gets larger boxes, and pays more
            row, column = least_renewed(worth, key) if old > work.enough else NOWHERE
            size, offer = (0.25 + 0.35 * old) * (1 - 0.3 * chance), Offer(work.reward * old, 0.0, True)
        else:
            row, column = mark_stutter(window, features.gap, key)
            size, offer = 0.3 + 0.15 * chance, Offer(0.008, 3.0, True)
        if row >= 0:
            aspect = 1 + 0.8 * uniform(mix(key, 1))
            aspect = aspect if below(mix(key, 2), 2) else 1 / aspect
            top, rows, row = _span(row, max(min(size * work.size * aspect, LARGEST) * tall, smallest), height)
            left, columns, column = _span(column, max(min(size * work.size / aspect, LARGEST) * wide, smallest), width)
            box = Box(top, left, rows, columns, row, column)
            if splice(window, features, box, offer, work.samples, mix(key, 3), tables):
                sum_spots(window.joins, spots, box)
                old = mean_worth(worth)
        for i in range(len(worth) if offer.rarity else 0):
            for j in range(worth.shape[1]):
                worth[i, j] = min(worth[i, j], np.float32(1))


@helper
def _span(centre: int, length: float, limit: int) -> tuple[int, int, int]:
    """The start and length of a box along one axis, and its centre with a square on either side."""
    size = min(int(length), limit)
    start = min(max(centre - size // 2, 0), limit - size)
    return start, size, min(max(centre, start + 1), start + size - 1)
