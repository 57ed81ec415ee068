import numpy as np
import pytest

from support.textures import grain
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.joins import RAMPS, Mending, read_joins
from texloom.algorithms.core.sources import PixelSources
from texloom.algorithms.filters.membrane import membrane
from texloom.algorithms.filters.mending import corrections, find_limits, mend

SIDE, LEVELS = 64, 3
CANVAS = Canvas(SIDE, SIDE)


def sources_of(offsets, side=256):
    """For a wrapped canvas whose nodes show the exemplar at these (16, 16, 2) offsets."""
    y, x = np.indices((SIDE, SIDE))
    index, weight = np.empty((SIDE, SIDE, 4), np.int32), np.empty((SIDE, SIDE, 4), np.uint8)
    for tap, (a, b) in enumerate(np.ndindex(2, 2)):
        moved = offsets[(y // 4 + a) % 16, (x // 4 + b) % 16]
        index[..., tap] = (y + moved[..., 0]) % SIDE * side + (x + moved[..., 1]) % SIDE + moved[..., 1] // SIDE * SIDE
        weight[..., tap] = np.abs(8 * (1 - a) - RAMPS[4][y % 4]) * np.abs(8 * (1 - b) - RAMPS[4][x % 4])
    return PixelSources(index, weight)


def with_an_island():
    """The exemplar's second block of columns shows within its first."""
    offsets = np.zeros((16, 16, 2), int)
    offsets[4:11, 3:9] = 0, SIDE
    offsets[9:13, 7:12] = 0, SIDE
    return sources_of(offsets)


def blocks(*pictures):
    return np.atleast_3d(np.hstack(pictures * (4 // len(pictures))))


def mended(sources, image, region=CANVAS.region):
    out = sources.gather(image)[region.slices].copy()
    mend(
        out, image, read_joins(sources.index, CANVAS, region, Mending(LEVELS)), find_limits(image, None, image.shape[2])
    )
    return out


def test_the_correction_is_the_blurred_steps_less_the_steps():
    rng = np.random.default_rng(0)
    chosen, tones = rng.integers(4, size=(16, 16)), rng.uniform(0, 100, (4, 3))
    sources = sources_of(np.dstack([0 * chosen, SIDE * chosen]))
    image = np.broadcast_to(tones.repeat(SIDE, 0), (SIDE, 4 * SIDE, 3)).copy()
    blurred = tones[chosen]
    for gap in (1, 2, 4):
        for axis in range(2):
            blurred = (np.roll(blurred, gap, axis) + 2 * blurred + np.roll(blurred, -gap, axis)) / 4
    limits = find_limits(image, None, 3)._replace(tone=np.inf)
    found = corrections(image, read_joins(sources.index, CANVAS, CANVAS.region, Mending(LEVELS)), limits)
    np.testing.assert_allclose(found[:, :16, :16].transpose(1, 2, 0), blurred - tones[chosen], atol=1e-3)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32, np.float64])
def test_a_cliff_becomes_a_gentle_slope(dtype):
    image = blocks(*(level + 300 * grain(SIDE, SIDE, 12, level) for level in (20_000, 30_000))).astype(dtype)
    sources = with_an_island()
    before, after = (
        np.abs(np.diff(out[..., 0] * 1.0)).max() for out in (sources.gather(image), mended(sources, image))
    )
    assert before > 2000
    assert after < 400


def test_any_region_gets_the_bytes_of_the_whole():
    image = blocks(*(level + 9 * grain(SIDE, SIDE, 3, level) for level in (90, 150))).astype(np.float32)
    whole = mended(with_an_island(), image)
    for region in CANVAS.region.split(23):
        assert mended(with_an_island(), image, region).tobytes() == whole[region.slices].tobytes()


@pytest.mark.parametrize("columns", [slice(9, 11), slice(8, 12)])
def test_a_line_that_only_one_source_has_along_a_join_leaves_no_smudge(columns):
    plain = 180 + 2 * grain(SIDE, SIDE)
    lined = plain.copy()
    lined[:, columns] = lined[::16] = 40
    image, sources = blocks(plain, lined).astype(np.uint8), with_an_island()
    assert np.abs(mended(sources, image).astype(int) - sources.gather(image)).max() <= 3


def test_values_stay_in_the_exemplars_range_and_alpha_is_left_alone():
    image = blocks(*(level + 40 * grain(SIDE, SIDE, 6, level).clip(-1, 1) for level in (60, 200))).astype(np.uint8)
    image, sources = image.repeat(2, 2), with_an_island()
    out = sources.gather(image)
    mend(out, image, read_joins(sources.index, CANVAS, CANVAS.region, Mending(LEVELS)), find_limits(image, None, 1))
    assert image.min() <= out.min() <= out.max() <= image.max()
    assert (out != sources.gather(image)).any((0, 1)).tolist() == [True, False]


def test_masked_pixels_have_no_say_in_the_limits():
    image, usable = np.atleast_3d(grain(SIDE, SIDE)), grain(SIDE, SIDE, 8, seed=1) > -0.5
    first, second = (find_limits(np.where(usable[..., None], image, under), usable, 1) for under in (0, 1e6))
    np.testing.assert_equal(first, second)


def test_a_membrane_holds_its_values_and_sinks_smoothly():
    fixed = np.zeros((40, 200), bool)
    fixed[:, 100] = True
    surface = membrane(np.full((40, 200, 1), 50.0), fixed, 4, (False, False))[..., 0]
    assert (surface[:, 100] == 50).all()
    assert np.abs(np.diff(surface)).max() < 3
    assert surface[:, 0].max() < 1
