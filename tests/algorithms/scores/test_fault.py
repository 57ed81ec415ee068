"""Each kind of fault is seen and placed, and what is sound is left alone."""

import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.scores import assess, describe, merit, score
from texloom.algorithms.scores.sampling import tiles

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIDE, AT = 384, (500, 290)


def noise(side, blur, seed, channels=1):
    """It wraps, and has a deviation of 1."""
    values = np.random.default_rng(seed).normal(size=(side, side, channels)).astype(np.float32)
    values = ndimage.gaussian_filter(values, (blur, blur, 0), mode="wrap")
    return values / values.std()


def grain(side, seed):
    return to_bytes((140, 120, 100) + 10 * noise(side, 1, seed) + 6 * noise(side, 5, seed + 100, 3))


def planks(side, seed):
    return np.where((np.arange(side) % 48 < 4)[:, None, None], grain(side, seed) // 3, grain(side, seed))


def discs(side, seed):
    """None touches another."""
    random, image, (y, x) = np.random.default_rng(seed), grain(side, seed) // 3, np.mgrid[-15:16, -15:16]
    for top, left in np.ndindex(side // 48, side // 48):
        inside, (down, across) = np.hypot(y, x) < 15, random.integers(17, 31, 2)
        image[48 * top + down + y[inside], 48 * left + across + x[inside]] += np.uint8(150)
    return image


def relief(side, seed):
    return (32768 + 5000 * noise(side, 12, seed) + 60 * noise(side, 1.5, seed + 1)).astype(np.uint16)


def normals(side, seed):
    down, across = np.gradient(relief(side, seed)[..., 0] / 1000)
    vectors = np.dstack([-across, down, np.ones_like(down)])
    return to_bytes(127.5 + 127.5 * vectors / np.linalg.norm(vectors, axis=2, keepdims=True))


def to_bytes(values):
    return values.round().clip(0, 255).astype(np.uint8)


def patched(image, other, at=AT, radius=36):
    out, part = image.copy(), np.s_[at[0] - radius : at[0] + radius, at[1] - radius : at[1] + radius]
    out[part] = other[part]
    return out


FAULTS = {
    "a line that steps aside": (planks, lambda image: patched(image, np.roll(image, 9, 0))),
    "a line that stops": (planks, lambda image: patched(image, grain(len(image), 5))),
    "sliced objects": (discs, lambda image: patched(image, np.roll(image, (22, 25), (0, 1)))),
    "a blotch": (grain, lambda image: patched(image, to_bytes(image + 40.0))),
    "a blotch of another hue": (grain, lambda image: patched(image, to_bytes(image + np.array([35.0, -35, 0])))),
    "a smudge": (grain, lambda image: patched(image, ndimage.gaussian_filter(image, (3, 3, 0)))),
    "a cliff": (relief, lambda image: patched(image, image + 1200)),
    "a facet": (normals, lambda image: patched(image, np.roll(image, 100, 0))),
}


def is_near(fault_at, at=AT, within=64):
    return max(abs(fault_at["y"] - at[0]), abs(fault_at["x"] - at[1])) <= within


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_seen_and_placed(kind):
    draw, spoil = FAULTS[kind]
    reference, sound = describe(draw(SIDE, 0)), draw(2 * SIDE, 1)
    clean, (broken, fault_at) = score(reference, sound), assess(reference, spoil(sound))
    assert clean["fault"] < 0.5 < broken["fault"] and is_near(fault_at)
    assert merit(broken) < merit(clean)


@pytest.mark.parametrize("draw", [grain, planks, discs, relief, normals])
def test_a_tiling_or_a_crop_has_none(draw):
    exemplar = draw(SIDE, 0)
    reference, tiled = describe(exemplar), np.tile(exemplar, (2, 2, 1))
    for output in (tiled, np.roll(tiled, (3, 13), (0, 1)), tiled[7:501, 30:333]):
        assert score(reference, output)["fault"] < 0.1


def test_a_slow_change_of_tone_is_none():
    output = to_bytes(planks(2 * SIDE, 1) + 5 * noise(2 * SIDE, 24, 2))
    assert score(describe(planks(SIDE, 0)), output)["fault"] < 0.4


def test_the_worst_map_is_named():
    reference = describe({"color": grain(SIDE, 0), "height": relief(SIDE, 0), "metal": np.zeros((SIDE, SIDE), "u1")})
    maps = {"color": grain(768, 1), "height": FAULTS["a cliff"][1](relief(768, 1)), "metal": np.zeros((768, 768), "u1")}
    scores, fault_at = assess(reference, maps)
    assert scores["fault"] > 0.5 and fault_at["map"] == "height" and is_near(fault_at)
    assert score(reference, maps["color"])["fault"] < 0.4


def test_a_few_specks_in_a_flat_map_are_none():
    specks = np.zeros((SIDE, SIDE), np.uint8)
    specks[20:24, 30:34] = specks[201:204, 333:337] = 255
    maps = {"color": grain(SIDE, 0), "metal": specks}
    reference = describe(maps)
    for shift in ((1, 0), (2, 3), (4, 7), (5, 10)):
        assert score(reference, {name: np.roll(each, shift, (0, 1)) for name, each in maps.items()})["fault"] < 0.4


@pytest.mark.parametrize("at", [(40, 4050), (2500, 1300)])
def test_all_of_a_large_output_is_searched(at):
    exemplar = grain(256, 0)
    output = np.tile(exemplar, (16, 16, 1))
    scores, fault_at = assess(describe(exemplar), patched(output, output + 50, at))
    assert scores["fault"] > 0.5 and is_near(fault_at, at)


def test_a_fault_across_the_wrap_is_seen():
    output = np.roll(FAULTS["a smudge"][1](grain(768, 1)), (-AT[0], 0), (0, 1))
    assert score(describe(grain(SIDE, 0)), output)["fault"] > 0.5


def test_a_large_exemplar_is_judged_at_a_smaller_scale():
    exemplar = planks(SIDE, 0).repeat(4, 0).repeat(4, 1)
    reference, sound = describe(exemplar), np.roll(exemplar, (5, 22), (0, 1))
    scores, fault_at = assess(reference, patched(sound, np.roll(sound, 30, 0), (970, 600), 80))
    assert score(reference, sound)["fault"] < 0.25 and scores["fault"] > 0.5 and is_near(fault_at, (970, 600), 128)


@pytest.mark.parametrize("shape", [(4097, 4096), (32768, 32768), (600, 100_000)])
def test_beyond_that_tiles_are_spread_over_it(shape):
    regions, canvas = tiles(*shape), Region(0, 0, *shape)
    assert len(regions) == 9 and all(region.overlap(canvas) == region for region in regions)
    assert {(2 * region.top + region.shape[0]) // shape[0] for region in regions} >= {1}
    assert min(region.left for region in regions) == 0 and max(region.right for region in regions) == shape[1]


def test_what_is_masked_out_excuses_nothing():
    sound = grain(768, 1)
    mask = patched(np.ones((SIDE, SIDE), bool), np.zeros((SIDE, SIDE), bool), (200, 200), 50)
    exemplar = patched(grain(SIDE, 0), grain(SIDE, 0) + 40, (200, 200))
    blotched = FAULTS["a blotch"][1](sound)
    assert score(describe(exemplar), blotched)["fault"] < 0.5 < score(describe(exemplar, mask), blotched)["fault"]
    assert score(describe(exemplar, mask), sound)["fault"] < 0.4


def test_each_part_counts_but_not_the_edge_between_them():
    dark, light = grain(SIDE, 0) - 40, grain(SIDE, 0) + 40
    both = np.hstack([dark, light])
    reference = describe(both, parts=[Region(0, 0, SIDE, SIDE), Region(0, SIDE, SIDE, 2 * SIDE)])
    assert max(score(reference, dark)["fault"], score(reference, light)["fault"]) < 0.1
    assert score(reference, both)["fault"] > 0.5


def test_values_that_are_not_finite_are_a_fault_unless_the_exemplar_has_them():
    height = relief(SIDE, 0) / np.float32(65535)
    holed = patched(height, np.full_like(height, np.nan), (100, 100), 10)
    assert score(describe(height), holed)["fault"] > 0.5 > score(describe(holed), holed)["fault"]


def test_maps_must_agree():
    reference = describe({"color": grain(64, 0), "height": relief(64, 0)})
    with pytest.raises(RequestError, match="no color map"):
        score(reference, {"height": relief(64, 0)})
    with pytest.raises(RequestError, match="all of one size"):
        score(reference, {"color": grain(64, 0), "height": relief(32, 0)})


def test_merit_prefers_a_clean_repeat_to_a_novel_wreck():
    clean = {"similarity": 0.9, "novelty": 0.3, "fault": 0.35}
    assert merit(clean) > merit({"similarity": 0.95, "novelty": 0.9, "fault": 0.55})
    assert merit(clean) < merit(clean | {"novelty": 0.6, "fault": 0.4})


def test_novelty_sees_one_feature_several_times_in_a_row():
    feature = to_bytes((60, 50, 40) + 25 * noise(48, 2, 7))

    def with_features(image, places):
        for top, left in places:
            image[top : top + 48, left : left + 48] = feature
        return image

    reference = describe(with_features(grain(SIDE, 0), [(100, 100)]))
    spread = with_features(grain(768, 1), [(90, 70), (120, 460), (480, 100), (510, 490)])
    in_a_row = with_features(grain(768, 1), [(90, 70), (93, 171), (88, 277), (510, 490)])
    assert score(reference, in_a_row)["novelty"] < 0.75 < 0.9 < score(reference, spread)["novelty"]
