import json
from math import factorial

import numpy as np
import pytest
from PIL import Image

from support.textures import SHARED, blobs, bricks, needs_shared
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.methods.portilla_simoncelli import statistics

SCALE_AXIS = {"pixelStats": 0, "pixelLPStats": 0, "magMeans": 0}  # otherwise the third


def assert_close_scale_by_scale(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert np.shape(found[name]) == np.shape(values), name
        slices = (np.moveaxis(np.atleast_3d(array), SCALE_AXIS.get(name, 2), 0) for array in (found[name], values))
        for scale, (ours, theirs) in enumerate(zip(*slices, strict=True)):
            assert np.linalg.norm(ours - theirs) <= 1e-4 * np.linalg.norm(theirs), (name, scale)


def plain_statistics(image, scales, orientations, neighborhood):
    """The authors' definitions, word for word: full complex transforms, and sums over shifted images."""

    def polar(array):
        y, x = np.meshgrid(*(2 * np.fft.fftfreq(side) for side in array.shape), indexing="ij")
        return np.hypot(y, x), np.arctan2(y, x)

    def high(r):
        return np.cos(np.pi / 2 * np.log2(np.clip(r, 0.5, 1)))

    def low(r):
        return np.sqrt(1 - high(r) ** 2)

    def inner(shape):
        return np.ix_(*(np.r_[: side // 4, -side // 4 : 0] for side in shape))

    def up(array):
        padded = np.zeros([2 * side for side in array.shape], complex)
        padded[inner(padded.shape)] = np.fft.fft2(array)
        return np.fft.ifft2(padded)

    def lags(f):
        steps = np.arange(neighborhood) - neighborhood // 2
        return [[np.mean(f * np.roll(f, (-i, -j), (0, 1))) for j in steps] for i in steps]

    def products(first, second):
        return np.array([[np.mean(a * b) for b in second] for a in first])

    def shape_of(f, variance):
        return [np.mean(f**3) / variance**1.5, np.mean(f**4) / variance**2]

    order, spectrum = orientations - 1, np.fft.fft2(image)
    alpha = np.sqrt(4**order * factorial(order) ** 2 / (orientations * factorial(2 * order)))
    residual = np.fft.ifft2(high(polar(image)[0]) * spectrum).real
    spectrum = low(polar(image)[0]) * spectrum
    spectrum[0, 0] = 0
    bands, lows = [], []
    for scale in range(scales + 1):
        r, angle = polar(spectrum)
        lows.append(np.fft.ifft2(low(r) * spectrum).real)
        if scale < scales:
            cosines = np.maximum([np.cos(angle - np.pi * k / orientations) for k in range(orientations)], 0)
            bands.append(np.fft.ifft2((-1j) ** order * high(2 * r) * 2 * alpha * cosines**order * spectrum))
            spectrum = (low(2 * r) * spectrum)[inner(spectrum.shape)]
    bottom = np.fft.ifft2(spectrum).real
    centred = [np.abs(b) - np.abs(b).mean(axis=(1, 2), keepdims=True) for b in bands]
    wide = max(2 * orientations, 5)
    cousin_mag, parent_mag = (np.zeros((orientations, orientations, n)) for n in (scales + 1, scales))
    cousin_real, parent_real = np.zeros((wide, wide, scales + 1)), np.zeros((2 * orientations, wide, scales))
    for scale, band in enumerate(bands):
        cousin_mag[..., scale] = products(centred[scale], centred[scale])
        cousin_real[:orientations, :orientations, scale] = products(band.real, band.real)
        if scale < scales - 1:
            parents = np.array([up(parent) for parent in bands[scale + 1]])
            parent_mag[..., scale] = products(centred[scale], np.abs(parents))
            doubled = parents**2 / np.abs(parents)
            q = [*-doubled.real, *doubled.imag]
        else:
            q = [np.roll(up(bottom).real, shift, (0, 1)) for shift in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))]
            cousin_real[:5, :5, scales] = 4 * products(q, q)
        parent_real[:orientations, : len(q), scale] = products(band.real, q)
    variance = image.var(ddof=1)
    return {
        "pixelStats": [image.mean(), variance, *shape_of(image - image.mean(), variance), image.min(), image.max()],
        "pixelLPStats": [shape_of(z, z.var()) for z in lows],
        "autoCorrReal": np.transpose([lags(z) for z in lows], (1, 2, 0)),
        "autoCorrMag": np.transpose([[lags(a) for a in level] for level in centred], (2, 3, 0, 1)),
        "magMeans": [np.abs(f).mean() for f in (residual, *(b for level in bands for b in level), bottom)],
        "cousinMagCorr": cousin_mag,
        "parentMagCorr": parent_mag,
        "cousinRealCorr": cousin_real,
        "parentRealCorr": parent_real,
        "varianceHPR": residual.var(),
    }


@needs_shared
@pytest.mark.parametrize("name", ["brick", "grass", "gravel"])
def test_the_authors_numbers(name):
    path = SHARED / "portilla-simoncelli" / f"{name}.png"
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_close_scale_by_scale(statistics(np.array(Image.open(path))).to_matlab(), expected)


@pytest.mark.parametrize("settings", [(3, 4, 7), (2, 3, 9), (1, 2, 3), (2, 6, 5)])
def test_every_field_matches_its_plain_definition(settings):
    image = bricks(64, 96)[..., 1] + blobs(64, 96, seed=3)[..., 0] ** 2.0 / 200
    assert_close_scale_by_scale(statistics(image, *settings).to_matlab(), plain_statistics(image, *settings))


def test_odd_sides_give_the_statistics_of_the_same_pattern_on_even_ones():
    image = bricks(67, 45)[..., 1]
    odd, even = (statistics(pixels, scales=2).to_matlab() for pixels in (image, np.tile(image, (4, 4))))
    for name in "autoCorrReal", "autoCorrMag", "cousinMagCorr", "parentMagCorr", "parentRealCorr":
        assert np.linalg.norm(odd[name] - even[name]) < 0.02 * np.linalg.norm(even[name]), name


def test_lags_that_a_level_is_too_small_for_are_marked():
    lags = statistics(blobs(32, 32)[..., 0], neighborhood=9).to_matlab()["autoCorrReal"]
    assert np.isnan(lags).sum(axis=(0, 1)).tolist() == [0, 0, 81 - 49]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("image", [np.full((32, 40), 7), np.indices((32, 40)).sum(axis=0) % 2 == 0])
def test_images_with_empty_bands_get_gaussian_shapes_and_no_nan(image):
    fields = statistics(image).to_matlab()
    assert all(np.isfinite(values).all() for values in fields.values())
    assert fields["pixelLPStats"].tolist() == [[0, 3]] * 3
    assert fields["varianceHPR"] == pytest.approx(image.var())


@pytest.mark.parametrize(
    ("image", "settings", "message"),
    [
        (blobs(), {}, "channels that differ"),
        (np.zeros(99), {}, r"shape \(99,\)"),
        (np.full((32, 32), np.nan), {}, "NaN"),
        (np.zeros((64, 64)), {"scales": 4}, "at most scales=3"),
        (np.zeros((64, 64)), {"neighborhood": 6}, "neighborhood: 6 is even"),
        (np.zeros((64, 64)), {"orientations": 0}, "orientations: 0 is out of range"),
    ],
)
def test_bad_input_is_named(image, settings, message):
    with pytest.raises(RequestError, match=message):
        statistics(image, **settings)
