import numpy as np
import pytest
from scipy import stats

from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.randomness import below, mix, uniform


@kernel
def field(seed, side):
    keys, dice, reals = np.empty((side, side), np.uint64), np.empty((side, side), np.int64), np.empty((side, side))
    for y in range(side):
        for x in range(side):
            key = mix(mix(seed, y - 1), x - 1)
            keys[y, x], dice[y, x], reals[y, x] = key, below(key, 6), uniform(key)
    return keys, dice, reals


def plain_mix(key, value):
    x = ((key ^ 0x9E3779B97F4A7C15) * 0xD6E8FEB86659FD93 + value) % 2**64
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ x >> shift) * factor % 2**64
    return x ^ x >> 31


@pytest.mark.parametrize("seed", [0, 2**63 - 1])
def test_keys_equal_whole_number_arithmetic_also_at_negative_positions(seed):
    assert field(seed, 3)[0].tolist() == [[plain_mix(plain_mix(seed, y), x) for x in (-1, 0, 1)] for y in (-1, 0, 1)]


def test_no_two_seeds_or_positions_share_a_key():
    assert len(np.unique([field(seed, 100)[0] for seed in range(10)])) == 100_000


def test_draws_are_uniform():
    _, dice, reals = field(0, 200)
    assert set(np.unique(dice)) == set(range(6))
    assert stats.chisquare(np.bincount(dice.ravel())).pvalue > 0.001
    assert 0 <= reals.min() < reals.max() < 1
    assert stats.kstest(reals.ravel(), "uniform").pvalue > 0.001


def test_neighbouring_positions_and_seeds_are_unrelated():
    reals = field(0, 200)[2]
    for other in (np.roll(reals, 1, 0), np.roll(reals, 1, 1), field(1, 200)[2]):
        assert abs(np.corrcoef(reals.ravel(), other.ravel())[0, 1]) < 0.02
