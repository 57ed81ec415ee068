import numpy as np
import pytest
from skimage import data

from support.synthesis import picture, synthesizer
from support.textures import blobs, unit
from texloom.algorithms.filters.steerable.pyramid import Pyramid
from texloom.algorithms.filters.steerable.spreading import periodic_part
from texloom.algorithms.methods.heeger_bergen import METHOD, match_histograms, match_ranks, quantiles_of

STEPS = np.linspace(0.02, 0.98, 25)


@pytest.mark.parametrize("match", [match_histograms, match_ranks])
def test_matching_agrees_with_sorting(match):
    random = np.random.default_rng(0)
    planes, model = (
        random.normal(size=(2, 80, 90)).astype(np.float32),
        random.laplace(size=(2, 7200)).astype(np.float32),
    )
    expected = np.take_along_axis(np.sort(model), planes.reshape(2, -1).argsort().argsort(), axis=1)
    match(planes, quantiles_of(model))
    assert np.quantile(np.abs(planes.reshape(2, -1) - expected), 0.98) < 0.03


def test_weights_count_as_repeats():
    values = np.float32([[3, 1, 2]])
    assert (quantiles_of(values, np.array([2, 0, 1])) == quantiles_of(np.float32([[3, 3, 2]]))).all()


def test_every_subband_gets_the_exemplars_histogram():
    exemplar = unit(data.gravel()[:128, :128])
    pixels, pyramid = picture(synthesizer(METHOD, exemplar, 128, 128, scales=3)), Pyramid((128, 128), 3, 4)
    wanted = pyramid.decompose(periodic_part(exemplar[None, ..., 0])[0])
    for made, model in zip(pyramid.decompose(pixels[..., 0])[:-1], wanted, strict=False):
        gaps = np.quantile(made, STEPS, axis=(1, 2)) - np.quantile(model, STEPS, axis=(1, 2))
        assert np.abs(gaps).mean() < 0.15 * model.std()


def test_colour_keeps_each_channels_histogram_and_their_correlation():
    exemplar = unit(blobs(64, 64))
    made, model = picture(synthesizer(METHOD, exemplar, 96, 80)).reshape(-1, 3), exemplar.reshape(-1, 3)
    np.testing.assert_allclose(np.quantile(made, STEPS, axis=0), np.quantile(model, STEPS, axis=0), atol=0.005)
    np.testing.assert_allclose(np.corrcoef(made.T), np.corrcoef(model.T), atol=0.1)


def test_a_two_level_exemplar_gives_two_levels():
    pixels = picture(synthesizer(METHOD, (unit(blobs()[..., 0]) > 0.6).astype(np.float32), 64, 64))
    assert set(pixels.round(5).ravel().tolist()) == {0, 1}
