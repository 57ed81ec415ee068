import json

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from support.synthesis import picture, synthesizer
from support.textures import blobs, bricks, unit
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Constraints, Exemplar
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.portilla_simoncelli import METHOD, statistics

GRAVEL = unit(data.gravel()[:64, :64])


def synthesis(exemplar, side=64, constraints=None, companions=None, **params):
    params, canvas = METHOD.params(**params), Canvas(side, side)
    analysis = METHOD.analyse(Exemplar(exemplar, companions=companions or {}), params)
    for array in analysis.values():
        array.flags.writeable = False
    return METHOD.synthesize(analysis, params, canvas, canvas.region, 0, constraints)


def errors(pixels, exemplar, **settings):
    found, target = (statistics(image, **settings).to_matlab() for image in (pixels, exemplar))
    return {name: np.linalg.norm(found[name] - values) / np.linalg.norm(values) for name, values in target.items()}


@pytest.mark.parametrize("name", ["brick", "grass", "gravel"])
def test_fifty_iterations_bring_every_field_within_its_limit(name):
    exemplar = getattr(data, name)()[:256, :256]
    left = errors(np.rint(255 * synthesis(unit(exemplar), 256).pixels), exemplar)
    assert left.pop("parentRealCorr") < 0.07
    assert max(left.values()) < 0.03, left


def test_notes_hold_each_iterations_errors_and_the_true_last_ones():
    result = synthesis(GRAVEL, iterations=20)
    notes = json.loads(json.dumps(result.notes, allow_nan=False))
    assert notes["iterations"] == 20 and len(notes["errors"]) == 9
    assert all(len(series) == 20 and series[-1] < series[0] / 2 for series in notes["errors"].values())
    assert notes["final_errors"]["highpass"] == pytest.approx(errors(result.pixels, GRAVEL)["varianceHPR"], abs=1e-4)


def test_a_tolerance_stops_the_same_run_early():
    result = synthesis(GRAVEL, tolerance=0.1)
    assert result.notes["iterations"] < 40 and max(result.notes["final_errors"].values()) <= 0.1
    assert (synthesis(GRAVEL, iterations=result.notes["iterations"]).pixels == result.pixels).all()


@pytest.mark.parametrize(
    ("group", "field", "note"),
    [
        ("marginals", "pixelLPStats", "lowpass_shape"),
        ("autocorrelation", "autoCorrReal", "autocorrelation"),
        ("magnitude", "cousinMagCorr", "magnitude_cousins"),
        ("phase", "parentRealCorr", "phase"),
    ],
)
def test_an_omitted_group_is_neither_imposed_nor_recorded(group, field, note):
    full, partial = (synthesis(GRAVEL, iterations=20, omit=omit) for omit in ("none", group))
    assert errors(partial.pixels, GRAVEL)[field] > 2 * errors(full.pixels, GRAVEL)[field]
    assert note in full.notes["errors"] and note not in partial.notes["errors"]


@pytest.mark.parametrize("omit", ["autocorrelation", "phase", "marginals+autocorrelation+magnitude+phase"])
def test_colour_keeps_its_covariance_whatever_is_omitted(omit):
    made, model = synthesis(unit(bricks()), iterations=3, omit=omit).pixels, unit(bricks())
    np.testing.assert_allclose(np.cov(made.reshape(-1, 3).T), np.cov(model.reshape(-1, 3).T), rtol=0.15)


def test_omit_has_one_form():
    convert = specs(METHOD.params)["omit"].convert
    assert convert(" Phase + magnitude+phase") == "magnitude+phase"
    assert convert("") == convert("None") == "none"
    with pytest.raises(RequestError, match="Did you mean 'magnitude'"):
        convert("magnitudes")


def test_colour_ties_the_channels_together():
    # The channels are uncorrelated, but rough in the same places: separate grey runs would lose that.
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 96)), 5, mode="wrap") > 0
    exemplar = (0.5 + np.random.default_rng(1).normal(size=(96, 96, 3)) * (0.01 + 0.1 * rough[..., None])).astype("f")
    result = synthesis(exemplar, 96, iterations=20)
    roughness = ndimage.gaussian_filter(np.abs(result.pixels - 0.5), (3, 3, 0)).reshape(-1, 3)
    assert np.corrcoef(roughness.T).min() > 0.8
    assert max(result.notes["final_errors"][name] for name in ("pixels", "color", "magnitude_cousins")) < 0.1


def test_the_seam_of_a_smooth_exemplar_leaves_no_scratches():
    exemplar = unit(blobs(64, 64)[..., 0])
    made, model = (
        np.abs(np.diff(pixels, 2, axis=0)) for pixels in (synthesis(exemplar, iterations=20).pixels, exemplar)
    )
    assert made.max() < 2 * model.max()


def test_a_start_picture_leaves_its_layout():
    disc = np.float32(np.hypot(*np.indices((64, 64)) - 32) < 20)[..., None]
    pixels = synthesis(GRAVEL, constraints=Constraints(start=disc), iterations=10).pixels
    assert np.corrcoef(ndimage.gaussian_filter(pixels, (4, 4, 0)).ravel(), disc.ravel())[0, 1] > 0.4
    assert errors(pixels, GRAVEL)["autoCorrMag"] < 0.2


def test_a_flat_start_picture_is_noise():
    flat = Constraints(start=np.ones((64, 64, 1), np.float32))
    assert (synthesis(GRAVEL, constraints=flat, iterations=1).pixels == synthesis(GRAVEL, iterations=1).pixels).all()


def test_mixing_goes_from_one_texture_to_the_other():
    other = unit(blobs(70, 90)[..., 0]) / 2

    def mixed(weight):
        return synthesis(GRAVEL, companions={"mix": other}, mix="digest", mix_weight=weight, iterations=10).pixels

    assert (mixed(0) == synthesis(GRAVEL, iterations=10).pixels).all()
    assert (mixed(1) == synthesis(other, iterations=10).pixels).all()
    found, first, second = (statistics(image).to_matlab() for image in (mixed(0.25), GRAVEL, other))
    for name in "pixelStats", "autoCorrReal", "cousinMagCorr":
        expected = (0.75 * first[name] + 0.25 * second[name])[..., :2]
        assert np.linalg.norm(found[name][..., :2] - expected) < 0.1 * np.linalg.norm(expected), name
    with pytest.raises(RequestError, match="the picture in mix is 20x20"):
        synthesis(GRAVEL, companions={"mix": other[:20, :20]}, mix="digest", scales=3)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("inside", [False, True], ids=["fill", "extend"])
def test_free_pixels_continue_the_known_ones(inside, wrap):
    image = unit(blobs(96, 96)[..., 0])
    known = np.pad(np.full((48, 48), inside), 24, constant_values=not inside)
    given = Constraints(np.where(known[..., None], image, np.float32(np.nan)), known)
    pixels = picture(synthesizer(METHOD, image, 96, 96, wrap=wrap, mask=known, given=given, iterations=15))[..., 0]
    assert (pixels[known] == image[known, 0]).all()
    steps, rim = np.diff(pixels) ** 2, np.diff(known)
    usual = np.mean(np.diff(image[..., 0]) ** 2)
    assert steps[rim].mean() < 1.6 * usual
    assert steps[~known[:, 1:]].mean() == pytest.approx(usual, rel=0.3)
    assert pixels[~known].std() == pytest.approx(image.std(), rel=0.2)
