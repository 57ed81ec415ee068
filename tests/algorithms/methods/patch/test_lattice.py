import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from support.synthesis import picture, synthesizer
from support.textures import SHARED, blobs, bricks, needs_shared, unit
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.patch import METHOD, closing, features
from texloom.algorithms.methods.patch.arrays import from_arrays
from texloom.algorithms.methods.patch.lattice import find_lattice
from texloom.algorithms.methods.patch.layout import Axis
from texloom.algorithms.methods.patch.levels import CYCLE


@pytest.fixture(scope="module")
def wall():
    return from_arrays(METHOD.analyse(Exemplar(unit(bricks(160, 160, 20))), METHOD.params())).model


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
    part = bricks(96, 96, 10)
    lattice = lattice_of(
        np.hstack([part, part[::-1], np.rot90(part)]), [Region(0, x, 96, x + 96) for x in (0, 96, 192)]
    )
    assert [lattice.bends[9, x >> lattice.grain, 2] for x in (48, 144, 240)] == [1, 1, 0]


@pytest.mark.parametrize(("size", "wrap"), [(512, True), (331, True), (500, False)])
def test_courses_stay_straight_and_even_whatever_the_canvas(size, wrap):
    share = mortar_rows(picture(synthesizer(METHOD, unit(bricks(128, 128, 14)), size, size, wrap=wrap)))
    # Where a ring is stretched by a pixel, the row beside a line may be a blend.
    beside = wrap & ((np.roll(share, 1) > 0.9) | (np.roll(share, -1) > 0.9))
    assert ((share > 0.9) | (share < 0.15) | beside).all()
    starts = np.flatnonzero((share > 0.9) & (np.roll(share, 1) < 0.9))
    spacing = np.diff(starts, append=starts[0] + size) if wrap else np.diff(starts[1:])
    assert np.abs(spacing - 14).max() <= (1 if wrap else 0)


@pytest.mark.parametrize("size", [331, 400, 512])
@pytest.mark.parametrize("upright", [False, True])
def test_closing_the_wrap_leaves_every_mortar_line_as_thick(size, upright):
    turn = (lambda image: image.swapaxes(0, 1)) if upright else np.asarray
    lines = mortar_rows(turn(picture(synthesizer(METHOD, unit(turn(bricks(160, 160, 20))), size, size)))) > 0.9
    assert lines.sum() == 2 * np.count_nonzero(lines & ~np.roll(lines, 1)) >= 2 * (size // 20 - 1)
    assert not (lines & np.roll(lines, 2)).any()


def test_a_ring_shifts_its_rows_only_within_the_mortar(wall):
    for start in range(0, 20, 3):
        axis = Axis(0, 400, True, drift=(0, 6))
        assert {(start + step) % 20 for step in closing._steps(axis, 1, wall.rhythms[0], start)} <= {0, 1}


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 1), st.integers(1, 700), st.integers(0, 300), st.integers(0, 400))
def test_a_ring_spans_whole_cycles_by_steps_four_pixels_apart(wall, number, length, origin, held):
    lattice, canvas = wall.lattice, Canvas(length, length)
    anchor = Region(0, 0, held, held).moved(*[(length - held) // 2] * 2) if 0 < held <= length else None
    axis, closes = closing.fit_axis(number, canvas, *lattice[2:4], wall.rhythms[number], origin, anchor)
    places = axis.places(np.arange(-length, 2 * length + 5))
    y, x = np.divmod(places - places[0] + (1 << 31), 1 << 32)
    drifts = np.array([y, x - (1 << 31)])
    drifts[number] -= np.arange(len(places))
    assert np.abs(drifts[:, 4:] - drifts[:, :-4]).max() <= 1
    if closes:
        cycles = np.reshape(lattice.waves, (2, 2)) @ (drifts[:, length] + length * np.eye(2)[number]) / CYCLE**2
        np.testing.assert_allclose(cycles, np.rint(cycles), atol=0.04)
    if anchor:
        assert (np.diff(drifts[:, length + anchor.top : length + anchor.bottom]) == 0).all()


def test_seeds_keep_their_courses_at_one_height_but_not_their_joints():
    outputs = [picture(synthesizer(METHOD, unit(bricks(128, 128, 14)), 280, 280, seed=seed)) for seed in range(4)]
    assert len({(mortar_rows(output) > 0.9).tobytes() for output in outputs}) == 1
    assert len({(output[7, :, 1] > 0.55).tobytes() for output in outputs}) > 2


def test_without_the_lattice_courses_wander():
    share = mortar_rows(picture(synthesizer(METHOD, unit(bricks(128, 128, 14)), 512, 512, lattice=False)))
    assert ((share > 0.15) & (share < 0.9)).any()


@needs_shared
def test_lattices_of_the_photographs():
    expected = {"regular": {2}, "nearregular": {1, 2}, "cellular": {0}, "stochastic": {0}, "gradient": {0, 1}}
    for path in (SHARED / "corpus/textures").glob("*.png"):
        assert lattice_of(np.array(Image.open(path))).rank in expected[path.name.split("_")[0]], path.name


@pytest.mark.parametrize("size", [256, 384, 460, 512])
def test_a_photographed_bond_gets_no_half_bricks_and_no_stacked_joints(size):
    y, x = np.indices((256, 256)) + 11
    is_mortar = (y % 36 < 3) | ((x + y // 36 * 36) % 72 < 3)
    wall = np.where(is_mortar[..., None], 60, 190) + (blobs(256, 256) - 128.0) / 16
    dark = picture(synthesizer(METHOD, unit(wall), size, size))[..., 0] < 0.5
    lines = dark.mean(1) > 0.5
    courses = np.flatnonzero(lines & ~np.roll(lines, 1))
    joints = [np.flatnonzero(row & ~np.roll(row, 1)) for row in dark[(courses + 18) % size]]
    for here, above in zip(joints, [joints[-1], *joints], strict=False):
        lengths = np.diff(here, append=here[0] + size)
        assert lengths.min() > 0.8 * lengths.max()
        assert np.abs(here[:, None] - above).min() > 18
