"""How maps of any depth are shown, and how much of each picture is kept."""

import numpy as np
import pytest
from imagecodecs import cms_profile

from texloom.algorithms.core.geometry import Region
from texloom.gallery.detail import BUDGET_PIXELS, limit_detail
from texloom.gallery.layers import Layer
from texloom.gallery.looks import Look
from texloom.gallery.pictures import Picture
from texloom.pipeline.images.maps import Map


@pytest.mark.parametrize(
    ("values", "dtype", "role", "space", "expected"),
    [
        ((0, 32896, 65535), np.uint16, "color", "srgb", (0, 128, 255)),
        ((0, 0.216, 1), np.float16, "color", "linear", (0, 128, 255)),
        ((0, 8.64, 40), np.float32, "emission", "linear", (0, 128, 255)),
        ((30000, 30051, 30255), np.uint16, "height", "data", (0, 51, 255)),
        ((100, 110, 120), np.uint8, "height", "data", (100, 110, 120)),
        ((0.4, 0.4, 0.4), np.float32, "height", "data", (102, 102, 102)),
        ((0.2, 0.4, 0.6), np.float32, "roughness", "data", (51, 102, 153)),
        ((-10, 0, 40), np.float64, "data", "data", (0, 51, 255)),
        ((-0.6, 0, 0.6), np.float32, "normal_gl", "data", (51, 128, 204)),
    ],
)
def test_a_map_is_fitted_to_the_screen(values, dtype, role, space, expected):
    pixels = np.broadcast_to(np.array(values, dtype)[:, None], (8, 3, 3))
    shown = Look.of(Map(pixels, role, space)).show(pixels)
    assert (shown.dtype, tuple(shown[0, :, 0])) == (np.uint8, expected)


def test_a_colour_profile_is_applied_unless_it_is_unreadable():
    pixels = np.full((2, 2, 4), (60, 160, 60, 77), np.uint8)
    red, _, _, alpha = Look.of(Map(pixels, icc=bytes(cms_profile("adobergb")))).show(pixels)[0, 0]
    assert (red < 20, alpha) == (True, 77)
    assert np.array_equal(Look.of(Map(pixels, icc=b"junk")).show(pixels), pixels)


def kept_sides(counts, detail=None):
    """The longest side with tiles for each size, 0 for none; and the pixels of all tiles."""
    groups = {
        side: [Picture("", Region(0, 0, side, side), [Layer("color", "", False, None, True)]) for _ in range(n)]
        for side, n in counts.items()
    }
    limit_detail([picture for group in groups.values() for picture in group], detail)
    sides = {side: side >> last.finest if last.finest < last.levels else 0 for side, (*_, last) in groups.items()}
    tiles = [(side, chunk) for side, group in groups.items() for cut, chunk in group[0].cuts() if cut[0].isdigit()]
    return sides, sum(counts[side] * chunk.region.area for side, chunk in tiles)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({32768: 1}, {32768: 32768}),
        ({2048: 700}, {2048: 2048}),
        ({2048: 10_000}, {2048: 512}),
        ({2048: 10_000, 32768: 1}, {2048: 512, 32768: 16384}),
        ({131072: 1, 1024: 20}, {131072: 32768, 1024: 1024}),
        ({2048: 20_000}, {2048: 0}),
    ],
)
def test_the_default_detail_fits_the_budget(counts, expected):
    sides, pixels = kept_sides(counts)
    assert sides == expected
    assert pixels <= BUDGET_PIXELS


def test_a_given_detail_has_no_budget():
    assert kept_sides({2048: 5000, 6000: 1}, detail=2048)[0] == {2048: 2048, 6000: 1500}
