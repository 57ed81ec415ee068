import numpy as np
import pytest

from support.materials import relief
from texloom.algorithms.filters.relief import depth_of, horizon_steps, normals_from, occlusion_from


def test_occlusion_equals_a_plain_reference():
    heights, reach = (20 * relief(30, 37)).astype(np.float32), 6
    here = heights[reach:-reach, reach:-reach]

    def slope(step):
        return (np.roll(heights, -step, (0, 1))[reach:-reach, reach:-reach] - here) / np.hypot(*step)

    horizons = [np.arctan(np.max([slope(step) for step in steps], 0).clip(0)) for steps in horizon_steps(reach)]
    np.testing.assert_allclose(occlusion_from(heights, reach), 1 - np.sin(horizons).mean(0), atol=1e-5)


def test_a_pit_is_occluded_and_a_peak_is_not():
    y, x = np.mgrid[-20:21, -20:21]
    cone = np.hypot(y, x).astype(np.float32)
    assert occlusion_from(cone, 8)[12, 12] == pytest.approx(1 - np.sqrt(0.5), abs=1e-4)
    assert occlusion_from(-cone, 8)[12, 12] == 1


def test_a_slope_that_rises_to_the_right_and_down_faces_left_and_up():
    y, x = np.indices((5, 5), np.float32)
    np.testing.assert_allclose(normals_from(2 * x + 2 * y)[1, 1], np.array([-2, 2, 1]) / 3, atol=1e-6)


def test_depth_comes_from_the_normals_where_they_agree_and_else_from_the_width():
    hills = relief(64, 64).astype(np.float32)
    assert depth_of(hills, 64, -7 * np.gradient(hills, axis=1)) == pytest.approx(7, rel=0.1)
    unrelated = np.random.default_rng(1).normal(size=hills.shape)
    assert depth_of(hills, 64, unrelated) == depth_of(hills, 64) == pytest.approx(0.03 * 64, rel=0.1)
    assert depth_of(900 * hills, 64) == pytest.approx(depth_of(hills, 64) / 900, rel=1e-3)
    assert depth_of(np.ones_like(hills), 64) == 0
