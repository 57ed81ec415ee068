import numpy as np
import pytest

import texloom
from support.textures import blobs, grain, unit
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.methods.patch import METHOD
from texloom.algorithms.methods.patch.arrays import features_from
from texloom.algorithms.methods.patch.guides import mark_detail
from texloom.algorithms.methods.patch.levels import pack


def marked(image, tones):
    """The features, the marks, and those as a picture."""
    analysis = METHOD.analyse(Exemplar(unit(image), tones=tones.astype(np.float32)), METHOD.params(layout="keep"))
    features = features_from(analysis)
    rows, columns = features.addresses[0, :, len(image) : 2 * len(image)]
    return features, analysis["marks"], analysis["marks"][rows[:, None] + columns].astype(int)


@pytest.mark.parametrize("side", [64, 1280])
def test_every_pixel_has_a_mark_also_where_squares_are_larger(side):
    ramp = np.broadcast_to(np.linspace(0, 1, side), (side, side))
    _, _, marks = marked(255 * ramp + grain(side, side), ramp)
    np.testing.assert_allclose(marks, 255 * ramp, atol=9)


def test_detail_equals_a_plain_difference_from_the_surroundings():
    features, words, marks = marked(blobs(64, 64), blobs(64, 64)[..., 0] / 255)
    y, x = np.random.default_rng(0).integers(8, 50, (2, 5, 7))
    around = sum(marks[y + 2 + down, x + 2 + across] for down in (-6, 0, 6) for across in (-6, 0, 6))
    np.testing.assert_array_equal(mark_detail(pack(y, x), features, words, 6), (9 * marks[y + 2, x + 2] - around) // 8)


def test_a_flat_grey_is_made_of_many_places():
    exemplar = {"color": (128 + 35 * grain(256, 256, 3)).clip(0, 255).astype(np.uint8)}
    exemplar["id"] = (np.indices((256, 256)) // 16 * [[[16]], [[1]]]).sum(0).astype(np.uint8)
    made = texloom.synthesize(exemplar, 512, guide=np.full((4, 4), 128, np.uint8), follow=0.8, weights="color=1+id=0")
    shares = np.sort(np.bincount(made["id"].ravel())) / 512**2
    assert shares[-10:].sum() < 0.3
