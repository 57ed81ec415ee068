import numpy as np
import pytest

from support.auto import picture
from support.materials import material
from support.textures import blobs
from texloom.pipeline.exemplars.preparation import Preparation
from texloom.pipeline.jobs.auto.samples import View, take_sample


@pytest.mark.parametrize(
    ("shape", "reduces", "expected", "factor"),
    [
        ((16, 16), True, (16, 16), 1),
        ((1000, 700), False, (64, 64), 1),
        ((1000, 700), True, (62, 43), 16),
        ((16, 4096), True, (16, 64), 1),
    ],
)
def test_a_sample_is_bounded(shape, reduces, expected, factor):
    sample = take_sample(picture(np.zeros(shape, np.uint8)), Preparation(), View(64, reduces))
    assert (sample.texture.shape, sample.factor) == (expected, factor)


def test_a_crop_is_the_middle_unless_that_is_masked():
    image, mask = blobs(96, 96), np.zeros((96, 96), bool)
    mask[64:, :32] = True
    for usable, expected in ((None, image[32:64, 32:64]), (mask, image[64:, :32])):
        crop = take_sample(picture(image, usable), Preparation(), View(32)).texture
        assert np.array_equal(crop.maps["color"].pixels, expected)
        assert crop.mask is None


def test_a_sample_is_prepared_and_keeps_every_map_but_few_parts():
    sample = take_sample(material(32, 32), Preparation(flips=True, turns=True, rescale=2), View(256)).texture
    assert sample.maps.keys() == material().maps.keys()
    assert [part.shape for part in sample.parts] == [(64, 64)] * 4
