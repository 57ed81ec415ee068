import numpy as np
import pytest

from support.textures import blobs, bricks, discs, grain, planks
from support.views import camera, leans, photograph, project
from texloom.algorithms.filters.perspective.camera import from_unit_square, true_shape
from texloom.algorithms.filters.perspective.finding import find_corners
from texloom.algorithms.filters.perspective.warping import warp

SHAPE = 300, 400


def corners_in(photo):
    return find_corners(np.log(photo.mean(2) + 16), np.ones(photo.shape[:2], bool))


def triangles():
    """Three families of lines at 60 degrees, on a grain."""
    y, x = np.indices((208, 240))
    lines = sum(np.cos(np.pi * phase) ** 16 for phase in (y / 26, x / 30 + y / 52, x / 30 - y / 52))
    return (200 - 120 * lines.clip(0, 1) + 4 * grain(208, 240)).astype(np.uint8)


@pytest.mark.parametrize(("tilt", "pan", "focal"), [(0, 0, 1), (35, 0, 1), (30, 25, 0.7), (-20, 35, 1.6)])
def test_a_rectangle_gets_its_true_proportions(tilt, pan, focal):
    quad = project(camera(SHAPE, tilt, pan, 5, focal), [(-120, -60), (120, -60), (120, 60), (-120, 60)])
    height, width = true_shape(quad.tolist(), SHAPE)
    assert width / height == pytest.approx(2, rel=0.02)
    assert project(from_unit_square(quad), [(0, 0), (1, 0), (1, 1), (0, 1)]) == pytest.approx(quad)


@pytest.mark.parametrize("angles", [(30, 0, 0), (-20, 25, 4), (10, -35, -6)])
@pytest.mark.parametrize("surface", [bricks(240, 240, 20), triangles()], ids=["bricks", "triangles"])
def test_a_lattice_is_set_straight(surface, angles):
    view = camera(SHAPE, *angles)
    quad = np.array(corners_in(photograph(surface, view, SHAPE)))
    assert leans(quad, view).max() < 1
    assert ((quad >= 0) & (quad <= SHAPE[::-1])).all()
    assert np.prod(true_shape(quad.tolist(), SHAPE)) > np.prod(SHAPE) / 2


def test_one_family_of_lines_is_made_level():
    view = camera(SHAPE, 10, 30, 3)
    assert leans(corners_in(photograph(planks(), view, SHAPE)), view)[::2].max() < 1


def test_without_lines_the_change_of_scale_tells():
    view = camera(SHAPE, 40)
    quad = corners_in(photograph(discs(192, 4, 160), view, SHAPE))
    assert leans(quad, view).max() < 0.3 * leans([(0, 0), (400, 0), (400, 300), (0, 300)], view).max()


@pytest.mark.parametrize(
    "picture",
    [bricks(240, 300), planks(), blobs(200, 200), blobs(64, 70), blobs(20, 300), np.zeros((99, 99, 3)), triangles()],
)
def test_a_frontal_picture_is_left_alone(picture):
    light = np.linspace(0.6, 1, picture.shape[1])[:, None]
    assert corners_in(np.atleast_3d(picture) * light) is None


def test_warping_keeps_a_parabola_exact_and_averages_what_it_shrinks():
    y, x = np.indices((40, 40)) + 0.5
    matrix, out = from_unit_square([(5, 6), (30, 4), (34, 33), (3, 30)]) / (40, 40, 1), np.empty((40, 40, 1))
    warp((x * x + 3 * y)[..., None], matrix, out)
    across, down = project(matrix, np.column_stack([x.ravel(), y.ravel()])).T
    assert out.ravel() == pytest.approx(across**2 + 3 * down)
    noise, out = np.random.default_rng(0).random((30, 30, 2)), np.empty((10, 15, 2))
    warp(noise, np.diag([2.0, 3, 1]), out)
    assert out == pytest.approx(noise.reshape(10, 3, 15, 2, 2).mean((1, 3)))
