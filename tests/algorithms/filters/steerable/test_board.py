"""What the board promises, through both methods that use it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.filters.steerable import survey
from texloom.algorithms.filters.steerable.board import Board
from texloom.algorithms.methods import heeger_bergen, portilla_simoncelli

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
GREY = unit(blobs(64, 64)[..., 0])
ROWS, COLUMNS = np.indices((32, 32))
AWKWARD = {
    "1-pixel checkers": (ROWS + COLUMNS) % 2,
    "8-pixel checkers": (ROWS // 8 + COLUMNS // 8) % 2,
    "two-colour checkers": np.where(((ROWS // 4 + COLUMNS // 4) % 2)[..., None], (1, 0, 0.2), (0, 0.5, 1)),
    "stripes": ROWS // 4 % 2,
    "ramp": COLUMNS / 31,
    "one dot": (ROWS == 5) & (COLUMNS == 9),
    "one step of 16 bits": 0.5 + (blobs(32, 32)[..., 0] > 128) / 65535,
    "saturated": np.clip(unit(blobs(32, 32)) * (4, 1, 9) - (1.5, -1, 6), 0, 1),
    "smallest": unit(blobs(16, 16)),
    "odd sides and four channels": unit(np.dstack([bricks(17, 45), blobs(17, 45, 1)[..., 0]])),
}


@pytest.fixture(params=[portilla_simoncelli.METHOD, heeger_bergen.METHOD], ids=lambda method: method.name)
def method(request):
    return request.param


def jumps(pixels, axis):
    """The mean squared step into each row or column, the wrap first, beside its median."""
    steps = ((pixels - np.roll(pixels, 1, axis)) ** 2).mean(axis=(1 - axis, 2))
    return steps / np.median(steps)


def test_noise_is_white_and_gaussian():
    noise = Board(Canvas(101, 103), 2, None, None).noise(3, seed=2**63 - 1).reshape(3, -1)
    np.testing.assert_allclose(np.cov([*noise, np.roll(noise[0], 1)]), np.eye(4), atol=0.04)
    assert np.mean(noise**4) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("shape", [(67, 101), (20, 150), (150, 31)])
@pytest.mark.parametrize("wraps", [(True, True), (True, False), (False, True)])
def test_exactly_the_wrapped_axes_have_no_seam(method, shape, wraps):
    params, canvas = method.params(iterations=4), Canvas(*shape, *wraps)
    pixels = method.synthesize(method.analyse(Exemplar(GREY), params), params, canvas, canvas.region, 1).pixels
    assert pixels.shape == (*shape, 1) and pixels.dtype == np.float32
    assert [jumps(pixels, axis)[0] < 2.5 for axis in (0, 1)] == list(wraps)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (32, 33)])
def test_tiny_outputs_lie_in_the_exemplars_range(method, shape):
    pixels = picture(synthesizer(method, GREY, *shape, iterations=2))
    assert pixels.shape == (*shape, 1)
    assert GREY.min() - 1e-6 <= pixels.min() and pixels.max() <= GREY.max() + 1e-6


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_exemplars_keep_their_tone_and_contrast(method, name):
    exemplar = np.atleast_3d(AWKWARD[name]).astype(np.float32)
    pixels = picture(synthesizer(method, exemplar, 48, 64, iterations=12)).astype(np.float64)
    spread = exemplar.std(axis=(0, 1), dtype=np.float64)
    assert (np.abs(pixels.mean(axis=(0, 1)) - exemplar.mean(axis=(0, 1), dtype=np.float64)) <= 0.2 * spread).all()
    np.testing.assert_allclose(pixels.std(axis=(0, 1)), spread, rtol=0.25)


def test_a_flat_exemplar_gives_its_colour(method):
    colour = np.float32([0.1, 0.7, 0])
    assert (picture(synthesizer(method, np.tile(colour, (20, 30, 1)), 9, 40)) == colour).all()


def test_grey_stored_as_rgba_is_the_grey_result(method):
    stored = np.dstack([GREY, GREY, GREY, np.ones_like(GREY)])
    grey, rgba = (picture(synthesizer(method, pixels, 40, 40, iterations=3)) for pixels in (GREY, stored))
    assert (rgba[..., :3] == rgba[..., :1]).all() and (rgba[..., 3] == 1).all()
    np.testing.assert_allclose(rgba[..., :1], grey, atol=1e-3)


def test_cells_have_no_borders_and_one_tone(method):
    made = synthesizer(method, GREY, 256, 256, cell=128, scales=2, iterations=10)
    pixels = picture(made)
    for axis in 0, 1:
        assert jumps(pixels, axis)[[0, 128]].max() < 1.4 and jumps(pixels, axis).max() < 1.8
    cells = pixels.reshape(2, 128, 2, 128)
    np.testing.assert_allclose(cells.mean(axis=(1, 3)), GREY.mean(), atol=0.1 * GREY.std())
    np.testing.assert_allclose(cells.std(axis=(1, 3)), GREY.std(), rtol=0.08)
    part = Region(10, 100, 30, 150)
    assert (picture(made, part) == pixels[part.slices]).all()


def test_masked_pixels_have_no_influence(method):
    mask = np.ones((64, 64), bool)
    mask[10:30, 20:50] = False
    one, other = (
        method.analyse(Exemplar(np.where(mask[..., None], GREY, np.float32(hidden)), mask), method.params())
        for hidden in (0, 1)
    )
    assert all(np.array_equal(one[name], other[name]) for name in one)
    with pytest.raises(RequestError, match="leaves no pixel"):
        method.analyse(Exemplar(GREY, mask & ~mask), method.params())


def test_a_large_exemplar_is_pooled_from_blocks_with_its_shading(method, monkeypatch):
    monkeypatch.setattr(survey, "_BLOCK_SIDE", 64)
    exemplar = unit(blobs(120, 190)[..., 0]) / 2 + np.linspace(0, 0.5, 190, dtype=np.float32)[:, None]
    assert len(survey.blocks_of(exemplar)) == 6
    pixels = picture(synthesizer(method, exemplar, 128, 128, scales=2, iterations=10))
    assert pixels.std() == pytest.approx(exemplar.std(), rel=0.05)
    assert np.diff(pixels, axis=0).std() == pytest.approx(np.diff(exemplar, axis=0).std(), rel=0.3)


def test_too_many_scales_are_refused_only_when_chosen(method):
    method.check((16, 40, 3), method.params())
    with pytest.raises(RequestError, match=r"is 100x63, too small for scales=3.*at most scales=2"):
        method.check((63, 100, 3), method.params(scales=3))
    with pytest.raises(RequestError, match="at least 16 pixels"):
        method.check((15, 100, 3), method.params())


def test_pixels_follow_the_seed_and_not_the_blas_threads():
    script = """
import hashlib
from support.textures import bricks, unit
from support.synthesis import picture, synthesizer
from texloom.algorithms.methods import heeger_bergen, portilla_simoncelli
for method in heeger_bergen.METHOD, portilla_simoncelli.METHOD:
    for seed in 0, 1:
        made = synthesizer(method, unit(bricks()), 96, 96, seed=seed, orientations=8, iterations=2)
        print(hashlib.sha256(picture(made)).hexdigest())
"""

    def digests(threads):
        env = {**os.environ, "OPENBLAS_NUM_THREADS": threads, "PYTHONPATH": str(Path(__file__).parents[3])}
        return subprocess.run([sys.executable, "-c", script], env=env, check=True, capture_output=True).stdout.split()

    alone = digests("1")
    assert len(set(alone)) == 4
    assert digests("2") == alone
