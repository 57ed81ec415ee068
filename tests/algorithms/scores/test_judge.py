"""Any depth, channel count and size gives scores, and a huge output is only sampled."""

import subprocess
import sys

import numpy as np
import pytest

from support.textures import blobs, bricks
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.scores import describe, score

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXEMPLAR, OUTPUT = blobs(96, 96), blobs(130, 150, seed=1)


def with_alpha(image, alpha=255):
    return np.dstack([image, np.broadcast_to(alpha, image.shape[:2]).astype(np.uint8)])


FORMS = {
    "uint16": lambda image: image.astype(np.uint16) * 257,
    "big-endian": lambda image: (image.astype(np.uint16) * 257).astype(">u2"),
    "float16": lambda image: (image / 255).astype(np.float16),
    "float64": lambda image: image / 255,
    "opaque": with_alpha,
    "planar": lambda image: np.ascontiguousarray(image.transpose(2, 0, 1)).transpose(1, 2, 0),
    "read-only": lambda image: np.broadcast_to(image, image.shape),
}


def assert_in_range(scores):
    assert list(scores) == ["similarity", "novelty", "seam", "fault"]
    assert all(type(value) is float and 0 <= value <= 1 for value in scores.values())


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_either_image_does_not_matter(form):
    expected = pytest.approx(score(describe(EXEMPLAR), OUTPUT), abs=0.02)
    assert score(describe(FORMS[form](EXEMPLAR)), OUTPUT) == expected
    assert score(describe(EXEMPLAR), FORMS[form](OUTPUT)) == expected


def test_grey_equals_grey_stored_as_rgb():
    exemplar, output = EXEMPLAR[..., :1], OUTPUT[..., :1]
    expected = pytest.approx(score(describe(exemplar), output), abs=0.02)
    assert score(describe(exemplar.repeat(3, 2)), output[..., 0]) == expected
    assert score(describe(exemplar[..., 0]), output.repeat(3, 2)) == expected
    assert score(describe(with_alpha(exemplar)), with_alpha(output)) == expected


def test_lost_colour_or_alpha_is_less_similar():
    reference = describe(EXEMPLAR)
    assert score(reference, OUTPUT[..., 1])["similarity"] < score(reference, OUTPUT)["similarity"] - 0.2
    reference = describe(with_alpha(EXEMPLAR, EXEMPLAR[::-1, :, 0]))
    kept = score(reference, with_alpha(OUTPUT, OUTPUT[::-1, :, 0]))
    assert score(reference, OUTPUT)["similarity"] < kept["similarity"] - 0.2


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e20, 0), (1e-3, 1e6), (-4, -50)])
def test_floats_of_any_range(scale, offset):
    expected = pytest.approx(score(describe(EXEMPLAR), OUTPUT), abs=0.05)
    assert score(describe(EXEMPLAR * float(scale) + offset), OUTPUT * float(scale) + offset) == expected


def test_values_that_are_not_finite():
    exemplar, output = EXEMPLAR / 255, OUTPUT / 255
    exemplar[3, 4], output[0, 0], output[9, 9], output[-1, 5] = np.nan, np.nan, np.inf, -1e300
    assert_in_range(score(describe(exemplar), output))


@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (700, 2), (5, 5), (9, 30), (24, 24), (513, 1025), (800, 770)])
def test_any_size(shape):
    output = np.tile(bricks(), (13, 17, 1))[: shape[0], : shape[1]]
    for exemplar in (bricks(16, 16), bricks(), bricks(16, 1030)):
        assert_in_range(score(describe(exemplar), output))


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_flat_images(dtype):
    flat = np.ones((64, 64, 3), dtype)
    assert score(describe(flat), flat) == {"similarity": 1.0, "novelty": 0.0, "seam": 0.0, "fault": 0.0}
    assert score(describe(EXEMPLAR), flat)["similarity"] < 0.1
    assert score(describe(flat), OUTPUT)["similarity"] < 0.1


def test_masked_pixels_have_no_influence():
    mask = np.ones((96, 96), bool)
    mask[20:60, 30:80] = False
    scribbled = np.where(mask[..., None], EXEMPLAR, bricks(96, 96))
    scores = score(describe(scribbled, mask), OUTPUT)
    assert scores == score(describe(EXEMPLAR, mask), OUTPUT)
    assert scores["similarity"] > score(describe(scribbled), OUTPUT)["similarity"] + 0.1


def test_a_mask_that_leaves_one_pixel():
    assert_in_range(score(describe(EXEMPLAR, np.arange(96 * 96).reshape(96, 96) == 97), OUTPUT))


class Endless:
    """A store's image of any size, which notes the chunks that each read touches."""

    dtype = np.dtype(np.uint8)

    def __init__(self, height, width):
        self.shape, self.chunks_read = (height, width, 3), 0

    def __getitem__(self, window):
        y, x = (np.arange(part.start, part.stop) for part in window)
        assert y[0] >= 0 and x[0] >= 0 and y[-1] < self.shape[0] and x[-1] < self.shape[1]
        self.chunks_read += len(set(y // 512)) * len(set(x // 512))
        return EXEMPLAR[y % 96][:, x % 96]


@pytest.mark.parametrize(
    ("shape", "most"), [((512, 512), 2), ((2048, 2048), 21), ((2**20, 2**20), 41), ((2**20 - 511,) * 2, 51)]
)
def test_a_huge_output_is_sampled(shape, most):
    output = Endless(*shape)
    scores = score(describe(EXEMPLAR), output, (True, True))
    assert output.chunks_read <= most
    assert scores["novelty"] < 0.05 and scores["similarity"] > 0.6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: describe(np.zeros((20, 20, 5), np.uint8)), "exemplar has shape"),
        (lambda: describe(EXEMPLAR.astype(np.int64)), "exemplar has int64 pixels"),
        (lambda: describe(EXEMPLAR, np.ones((4, 4), bool)), "mask has shape"),
        (lambda: describe(EXEMPLAR, np.zeros((96, 96), bool)), "all are masked out"),
        (lambda: score(describe(EXEMPLAR), OUTPUT[:0]), "output has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(RequestError, match=message):
        call()


def test_importing_the_scores_adds_no_part_of_scipy():
    code = """
import sys, numba
before = set(sys.modules)
import texloom.algorithms.scores
print([name for name in set(sys.modules) - before if name.startswith(("scipy.ndimage", "scipy.fft", "scipy.signal"))])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
