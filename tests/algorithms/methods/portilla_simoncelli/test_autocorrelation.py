import numpy as np
import pytest
from scipy import ndimage

from texloom.algorithms.filters.steerable.pyramid import Pyramid, to_planes, to_spectrum
from texloom.algorithms.methods.portilla_simoncelli.autocorrelation import Lags


def by_shifting(plane, reach):
    centred, lags = plane - plane.mean(dtype=float), range(-reach, reach + 1)
    return np.array([[np.mean(centred * np.roll(centred, (-i, -j), (0, 1))) for j in lags] for i in lags])


@pytest.mark.parametrize("shape", [(64, 64), (61, 75), (60, 71)])
@pytest.mark.parametrize("reach", [1, 3])
def test_the_projection_finds_the_autocorrelation_and_reaches_the_target(shape, reach):
    plane, model = np.random.default_rng(0).normal(1, 1, (2, *shape)).astype(np.float32)
    target = by_shifting(ndimage.convolve(model, [[0.6, 0.3, 0], [0, 3, -0.5], [0, 0, 0.2]], mode="wrap"), reach)
    lags, spectra = Lags(Pyramid(shape, 1, 4).image, reach), to_spectrum(plane[None])
    np.testing.assert_allclose(lags.measure(spectra[0]), by_shifting(plane, reach), atol=1e-6)
    np.testing.assert_allclose(lags.impose(spectra, target[None])[0], by_shifting(plane, reach), atol=1e-6)
    np.testing.assert_allclose(by_shifting(to_planes(spectra, shape)[0], reach), target, atol=1e-4)
