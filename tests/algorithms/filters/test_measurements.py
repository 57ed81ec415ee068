import numpy as np
import pytest
from scipy import ndimage

from support.textures import blobs, bricks, unit
from texloom.algorithms.filters.measurements import measure


@pytest.mark.parametrize("course", [8, 12, 20])
def test_a_running_bond_has_its_period_on_each_axis(course):
    down, across = measure(unit(bricks(160, 200, course)))
    assert (down.length, across.length) == (160, 200)
    assert down.period in (course, 2 * course)
    assert across.period == 2 * course
    assert down.is_regular and across.is_regular


def test_scale_follows_the_grain_of_each_axis():
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256, 1)), (1, 5, 0))
    down, across = measure(0.5 + noise)
    # Noise blurred by sigma has the autocorrelation exp(-shift^2 / 4 sigma^2), which is 0.2 at 2.5 sigma.
    assert (down.scale, across.scale) == (3, pytest.approx(13, abs=2))
    assert not down.is_regular and not across.is_regular


def test_uneven_light_hides_no_lattice():
    lit = unit(bricks(160, 160)) * np.linspace(0.8, 1, 160)[:, None]
    assert measure(lit).across.period == 24


def test_masked_pixels_have_no_influence():
    image, mask = unit(blobs(64, 64)), np.ones((64, 64), bool)
    mask[10:40, 20:] = False
    assert measure(np.where(mask[..., None], image, np.nan), mask) == measure(image, mask)


def test_a_flat_picture_has_no_scale():
    assert [axis.scale for axis in measure(np.full((16, 20, 3), 0.3, np.float32))] == [0, 0]
