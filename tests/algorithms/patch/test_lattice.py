import numpy as np
import pytest
from PIL import Image

from support.textures import SHARED, blobs, bricks, needs_shared, unit
from support.weaving import picture, weave
from texloom.algorithms.geometry import Region
from texloom.algorithms.patch import METHOD, features
from texloom.algorithms.patch.lattice import find_lattice
from texloom.algorithms.patch.levels import CYCLE


def lattice_of(image, parts=None):
    pixels = unit(image)
    colours = features.colours(pixels, features.colour_transform(pixels, None))
    return find_lattice(colours, parts or [Region(0, 0, *image.shape[:2])], None)


def steps_of(image):
    lattice = lattice_of(image)
    return np.abs(np.reshape(lattice.periods, (2, 2))[: lattice.rank]) / CYCLE


def mortar_rows(image):
    """For each row, the share of it that is mortar."""
    return (image[..., 1] > 0.55).mean(1)


@pytest.mark.parametrize(("side", "course"), [(64, 12), (128, 9), (700, 48)])
def test_a_running_bond_is_found_and_not_just_its_courses(side, course):
    np.testing.assert_allclose(steps_of(bricks(side, side, course)), np.full((2, 2), course), rtol=0.01)


def test_stripes_have_one_wave():
    y, x = np.indices((128, 128))
    stripes = (
        128 + 60 * np.sign(np.sin((0.8 * y + 0.6 * x) * 2 * np.pi / 15))[..., None] + (blobs(128, 128) - 128.0) / 4
    )
    np.testing.assert_allclose(steps_of(stripes), [[12, 9]], atol=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_no_lattice_is_imagined_in_noise(seed):
    side = 32 << seed % 3
    assert lattice_of(blobs(side, side, seed)).rank == 0


def test_a_flipped_part_shares_the_lattice_and_a_turned_one_does_not():
    wall = bricks(96, 96, 10)
    lattice = lattice_of(
        np.hstack([wall, wall[::-1], np.rot90(wall)]), [Region(0, x, 96, x + 96) for x in (0, 96, 192)]
    )
    assert [lattice.bends[9, x >> lattice.grain, 2] for x in (48, 144, 240)] == [1, 1, 0]


@pytest.mark.parametrize(("size", "wrap"), [(512, True), (331, True), (500, False)])
def test_courses_stay_straight_and_even_whatever_the_canvas(size, wrap):
    share = mortar_rows(picture(weave(METHOD, unit(bricks(128, 128, 14)), size, size, wrap=wrap)))
    assert ((share > 0.9) | (share < 0.15)).all()
    starts = np.flatnonzero((share > 0.9) & (np.roll(share, 1) < 0.9))
    spacing = np.diff(starts, append=starts[0] + size) if wrap else np.diff(starts[1:])
    assert np.abs(spacing - 14).max() <= (1 if wrap else 0)


def test_without_the_lattice_courses_wander():
    share = mortar_rows(picture(weave(METHOD, unit(bricks(128, 128, 14)), 512, 512, lattice=False)))
    assert ((share > 0.15) & (share < 0.9)).any()


@needs_shared
def test_lattices_of_the_photographs():
    expected = {"regular": {2}, "nearregular": {1, 2}, "cellular": {0}, "stochastic": {0}, "gradient": {0, 1}}
    for path in (SHARED / "corpus/textures").glob("*.png"):
        assert lattice_of(np.array(Image.open(path))).rank in expected[path.name.split("_")[0]], path.name
