from collections import Counter

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from support.textures import blobs, bricks, unit
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.jit import kernel
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.efros_leung.growth import Rules, choose
from texloom.algorithms.methods.efros_leung.sample import Sample, gaussian_taps, prepare
from texloom.algorithms.methods.efros_leung.search import FAR, Query, aim, describe, draw, scan
from texloom.algorithms.methods.efros_leung.sheet import GIVEN, Sheet
from texloom.algorithms.methods.efros_leung.sieve import LANES, sieve

EXEMPLARS = {
    "colour": unit(bricks(40, 50)),
    "grey": unit(blobs(40, 40)[..., 0]),
    "12 channels": unit(np.dstack([blobs(30, 40, seed) for seed in range(4)])),
    "two colours": unit(blobs(40, 40)[..., 0] // 128 * 255),
    "flat": unit(np.full((30, 40, 3), 77)),
    "faint, near white": (65535 - blobs(40, 40) // 64 * np.float32(1)) / np.float32(65535),
}


def levels(pixels):
    return np.rint(pixels.astype(np.float64) * 65535).astype(np.int64)


def brute_force(pixels, patch, known, epsilon):
    """Section 2.1 as written: {exemplar index: distance} of the matches of one patch."""
    height, width = known.shape
    weights = np.zeros(known.shape, np.int64)
    for down, across, weight in gaussian_taps(height, width):
        weights[down + height // 2, across + width // 2] = weight
    windows = sliding_window_view(levels(pixels), patch.shape)[:, :, 0]
    distances = (((windows - patch) ** 2).sum(axis=4) * weights * known).sum(axis=(2, 3))
    matches = np.argwhere(distances - distances.min() <= epsilon * distances.min())
    return {(y + height // 2) * pixels.shape[1] + x + width // 2: distances[y, x] for y, x in matches}


def sample_of(pixels, window):
    return Sample.of(prepare(Exemplar(pixels), window)._asdict())


def draws(sample, patch, known, rules, count, sources=GIVEN):
    """What `choose` picks for the middle of a patch, with one seed after another."""
    sheet, query = Sheet.blank(sample, Canvas(*known.shape, False, False), 0), Query.for_sample(sample)
    sheet.lay(sample, np.flatnonzero(known), patch[known], sources)
    picks = [choose(sample, sheet._replace(seed=seed), query, rules, known.size // 2)[0] for seed in range(count)]
    return Counter(sample.exemplar_index(np.array(picks)).tolist())


@kernel
def compiled_sieve(planes, start, lanes, offsets, factors, terms, bound):
    return sieve(planes, start, lanes, offsets, factors, terms, bound)


def half_known(side):
    return (np.arange(side * side) < side * side // 2).reshape(side, side)


def test_the_window_weights_are_a_gaussian_of_a_fifth_of_each_side():
    down, across, weight = gaussian_taps(15, 5).T
    assert len(weight) == 74
    assert np.abs(weight - 1024 * np.exp(-((down / 3) ** 2 + across**2) / 2)).max() <= 0.5


def test_the_compiled_sieve_equals_its_plain_form():
    rng = np.random.default_rng(0)
    planes = rng.integers(0, 9, 200 + LANES).astype(np.float32)
    for terms in (4, 8, 24) * 10:
        offsets, factors = rng.integers(-50, 100, terms), rng.integers(-3, 3, (terms, 2)).astype(np.float32)
        arguments = planes, 60, int(rng.integers(2**32)), offsets, factors, terms, 70.0 * terms
        assert compiled_sieve(*arguments) == sieve(*arguments)


@pytest.mark.parametrize("window", [(3, 3), (11, 5), (11, 11)])
@pytest.mark.parametrize("name", EXEMPLARS)
def test_the_matches_equal_those_of_brute_force(name, window):
    pixels, rng = EXEMPLARS[name], np.random.default_rng(1)
    sample = sample_of(pixels, window)
    query = Query.for_sample(sample, listed=pixels.size)
    windows = sliding_window_view(levels(pixels), (*window, pixels.shape[2]))
    windows = windows.reshape(-1, *windows.shape[3:])
    for epsilon, foreign in [(0.1, 0), (0.1, 0.1), (0.1, 0.5), (0.0, 0.5), (2.0, 0.5)] * 2:
        first, second = windows[rng.integers(len(windows), size=2)]
        patch = np.where(rng.random((*window, 1)) < foreign, second, first)
        known = rng.random(window) < rng.uniform(0.2, 1)
        at = sample.taps[:, 0] + window[0] // 2, sample.taps[:, 1] + window[1] // 2
        query.pixels[:] = np.where(known[at], np.arange(len(sample.taps)), -1)
        length, _ = describe(sample, query, patch[at].astype(np.uint16))
        sieving = aim(sample, query, (patch[at] @ sample.axes.T).astype(np.float32))
        _, count = scan(sample, query, length, sieving, (0, 1), epsilon, FAR, 0)
        positions, distances = query.matches[:count].T
        found = dict(zip(sample.exemplar_index(positions), distances, strict=True))
        assert found == brute_force(pixels, patch, known, epsilon)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("epsilon", "fewest", "most"), [(1.0, 4, 47), (4.0, 49, 400)])  # listed, and too many to list
def test_every_match_is_drawn_as_often_as_it_should_be(epsilon, fewest, most, weighted):
    pixels, patch, known = unit(blobs(30, 30)), levels(unit(blobs(30, 30, seed=5)[9:14, 9:14])), half_known(5)
    matches = brute_force(pixels, patch, known, epsilon)
    assert fewest <= len(matches) <= most
    counts = draws(sample_of(pixels, (5, 5)), patch, known, Rules(epsilon, weighted, 10**6, False), 3000)
    assert counts.keys() <= matches.keys()
    distances = np.array(list(matches.values()), float)
    shares = (1 + epsilon) * distances.min() - distances + 1 if weighted else np.ones(len(matches))
    expected = 3000 * shares / shares.sum()
    assert (np.abs([counts[index] for index in matches] - expected) < 4.5 * np.sqrt(expected) + 1).all()


@pytest.mark.parametrize("copies", [1, 2])
def test_following_a_perfect_copy_still_finds_its_equals(copies):
    pixels, known = np.tile(unit(blobs(20, 20)), (1, copies, 1)), half_known(7)
    sample, patch = sample_of(pixels, (7, 7)), levels(pixels[5:12, 5:12])
    sources = np.arange(sample.flags.size).reshape(sample.flags.shape)[8:15, 8:15][known]
    counts = draws(sample, patch, known, Rules(0.1, False, 10**6, False), 40, sources)
    assert len(counts) == copies
    assert counts.keys() == brute_force(pixels, patch, known, 0.1).keys()


def test_a_barred_position_is_drawn_only_if_it_is_listed():
    sample = sample_of(EXEMPLARS["flat"], (3, 3))
    query, listed = Query.for_sample(sample), sample.first_candidate
    query.barred[:], query.matches[0] = True, (listed, 0)
    query.barred[listed + 1] = False
    assert {draw(sample, query, 0, 0, 0, 0, False, np.uint64(key)) for key in range(20)} == {listed, listed + 1}
