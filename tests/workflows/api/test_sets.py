"""Outputs that meet each other."""

from itertools import combinations, product

import numpy as np
import pytest

import texloom
from support.textures import blobs, hills, planks
from texloom import RequestError

TOP, RIGHT, BOTTOM, LEFT = 1, 2, 4, 8
MATERIAL = hills(192)


def members(edges, seeds, size=192, **options):
    return [texloom.synthesize(MATERIAL, size, seed=seed, edges=edges, **options) for seed in seeds]


def assert_meet(first, second, axis):
    for name, own in MATERIAL.items():
        one, other, own = (np.moveaxis(each.astype(float), axis, 0) for each in (first[name], second[name], own))
        assert np.abs(one[-1] - other[0]).max() < 1.5 * np.abs(np.diff(own, axis=0)).max()
        assert np.abs(one[-1] - other[0]).mean() < 1.6 * np.abs(np.diff(own, axis=0)).mean()


@pytest.mark.parametrize(("edges", "size"), [("shared", 192), ("shared", (301, 222)), ("exemplar", "200%")])
def test_every_seed_meets_every_other_and_their_insides_differ(edges, size):
    made = members(edges, range(3), size)
    for first, second in product(made, made):
        assert_meet(first, second, 0)
        assert_meet(first, second, 1)
    for first, second in combinations(made, 2):
        assert (first["color"] != second["color"]).any(2)[48:-48, 48:-48].mean() > 0.7


def test_variants_meet_the_exemplar_exactly():
    (made,) = members("exemplar", [5], "same")
    border = np.pad(np.zeros((160, 160), bool), 16, constant_values=True)
    for name in ("color", "height"):
        np.testing.assert_array_equal(made[name][border], MATERIAL[name][border])


def test_wang_tiles_meet_where_their_edges_match_and_the_two_kinds_of_edge_differ():
    tiles = members("wang", range(16))
    for first, second in product(range(16), range(16)):
        if bool(first & BOTTOM) == bool(second & TOP):
            assert_meet(tiles[first], tiles[second], 0)
        if bool(first & RIGHT) == bool(second & LEFT):
            assert_meet(tiles[first], tiles[second], 1)
    assert (tiles[0]["color"][0] != tiles[TOP]["color"][0]).mean() > 0.25
    assert (tiles[0]["color"][:, 0] != tiles[LEFT]["color"][:, 0]).mean() > 0.2


def test_a_wang_tiles_seam_is_judged_against_its_neighbours(tmp_path):
    job = {"textures": [blobs(192, 192)], "size": 192, "seeds": [TOP, RIGHT], "workers": 1}
    texloom.run(job | {"methods": [{"name": "patch", "edges": "wang"}]}, store=tmp_path / "store")
    for item in texloom.open_store(tmp_path / "store"):
        assert item.scores["seam"] < texloom.score(blobs(192, 192), item.maps["color"])["seam"]


@pytest.mark.parametrize("edges", ["shared", "wang"])
@pytest.mark.parametrize("exemplar", [MATERIAL, planks()], ids=["free", "kept"])
def test_a_member_is_the_same_for_any_tiling(edges, exemplar):
    whole, tiled = (texloom.synthesize(exemplar, (1100, 600), seed=11, edges=edges, tile=t) for t in (2048, 512))
    np.testing.assert_equal(whole, tiled)


@pytest.mark.parametrize(
    ("exemplar", "options", "message"),
    [
        (blobs(192, 192), {"edges": "exemplar", "size": 192}, "needs an exemplar that tiles"),
        (MATERIAL, {"edges": "exemplar", "size": 200}, "multiple of the exemplar's size"),
        (MATERIAL, {"edges": "shared", "wrap": False}, "wrap is off"),
        (MATERIAL, {"edges": "wang", "size": 64}, "no room"),
        (MATERIAL, {"edges": "shared", "variation": 0}, "variation is 0"),
    ],
)
def test_conflicts_are_named(exemplar, options, message):
    with pytest.raises(RequestError, match=message):
        texloom.synthesize(exemplar, **options)
