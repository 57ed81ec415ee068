"""The scores tell good outputs from bad ones."""

import io
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from support.synthesis import synthesizer
from support.textures import SHARED, blobs, bricks, needs_shared, unit
from texloom.algorithms.methods.registry import get_method
from texloom.algorithms.scores import describe, merit, score

FAULTS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "faults.py"))["FAULTS"]


def discs(height, width, seed):
    """Grainy coloured discs on a dark ground; it wraps."""
    random = np.random.default_rng(seed)
    image, (y, x) = np.full((height, width, 3), 50.0), np.mgrid[-8:9, -8:9]
    for _ in range(height * width // 150):
        inside = np.hypot(y, x) < random.uniform(4, 8)
        rows, columns = (y[inside] + random.integers(height)) % height, (x[inside] + random.integers(width)) % width
        image[rows, columns] = random.uniform(90, 220) * np.array([1, 0.9, 0.7]) + random.normal(0, 6, 3)
    image = ndimage.gaussian_filter(image + random.normal(0, 8, (height, width, 1)), (0.6, 0.6, 0), mode="wrap")
    return image.clip(0, 255).astype(np.uint8)


@pytest.fixture(scope="module", params=[discs, bricks], ids=lambda draw: draw.__name__)
def texture(request):
    """An exemplar, its description, and a perfect output: the same process with another seed."""
    exemplar = request.param(160, 160, seed=0)
    return exemplar, describe(exemplar), request.param(288, 288, seed=1)


@pytest.fixture(scope="module")
def scattered():
    exemplar = discs(160, 160, seed=0)
    return exemplar, describe(exemplar), discs(288, 288, seed=1)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_spoilt_output_is_less_similar(texture, fault):
    _, reference, good = texture
    assert score(reference, FAULTS[fault](good))["similarity"] < score(reference, good)["similarity"] - 0.1


def test_a_perfect_output_scores_well(scattered):
    _, reference, good = scattered
    scores = score(reference, good)
    assert scores["similarity"] > 0.75 and scores["novelty"] > 0.9 and scores["seam"] < 0.05


def test_another_texture_is_not_similar(texture):
    assert score(texture[1], blobs(200, 200))["similarity"] < 0.3


def test_similarity_falls_as_blur_grows(scattered):
    _, reference, good = scattered
    values = [score(reference, ndimage.gaussian_filter(good, (s, s, 0)))["similarity"] for s in (0, 0.6, 1, 2, 4)]
    assert (np.diff(values) < -0.03).all()


def test_similarity_is_comparable_across_sizes(scattered):
    values = [score(scattered[1], discs(side, side, seed=2))["similarity"] for side in (128, 256, 512, 1024)]
    assert np.ptp(values) < 0.1


@pytest.mark.parametrize("shape", [(100, 120), (160, 160), (400, 300), (1500, 2100)])
@pytest.mark.parametrize("shift", [0, 77])
def test_a_tiled_exemplar_is_not_novel(texture, shape, shift):
    exemplar, reference, _ = texture
    tiled = np.tile(exemplar, (11, 15, 1))[shift:, shift:][: shape[0], : shape[1]]
    assert score(reference, tiled)["novelty"] < 0.05


def test_a_copy_is_found_through_compression_and_a_change_of_brightness(scattered):
    exemplar, reference, _ = scattered
    file = io.BytesIO()
    Image.fromarray(np.tile(exemplar, (2, 2, 1))[5:, 3:] + 12).save(file, "JPEG", quality=95)
    assert score(reference, np.array(Image.open(file)))["novelty"] < 0.25


@pytest.mark.parametrize("rows", [40, 80, 120, 160])
def test_novelty_is_what_the_largest_copy_leaves_of_the_exemplar(scattered, rows):
    exemplar, reference, good = scattered
    output = good.copy()
    output[31 : 31 + rows, 50:210] = exemplar[:rows]
    for moved in (output, np.roll(output, (-60, -130), (0, 1))):  # also across the wrap
        assert score(reference, moved)["novelty"] == pytest.approx(1 - rows / 160, abs=0.1)


@pytest.mark.parametrize(("period", "repeats"), [(24, 10), (200, 2), (512, 4)])
def test_an_output_that_repeats_itself_is_not_novel(scattered, period, repeats):
    assert score(scattered[1], np.tile(discs(period, period, seed=3), (repeats, repeats, 1)))["novelty"] < 0.1


@pytest.mark.parametrize("side", [128, 700])
@pytest.mark.parametrize("kept", [np.s_[:-30], np.s_[:, :-30]], ids=["rows", "columns"])
def test_a_crop_shows_its_seam_on_either_axis(scattered, side, kept):
    whole = discs(side, side, seed=4)
    assert score(scattered[1], whole)["seam"] < 0.05
    assert score(scattered[1], whole[kept])["seam"] > 0.3


def test_mortar_on_the_wrap_is_no_seam_but_a_cut_course_is():
    def wall(height):
        return np.where(bricks(height, 192)[..., 1] > 150, 210, 90).astype(np.uint8)

    reference = describe(wall(96))
    assert score(reference, wall(192))["seam"] < 0.05
    assert score(reference, wall(186))["seam"] > 0.3


def test_merit_puts_a_good_output_above_a_copy_a_seam_and_noise(scattered):
    exemplar, reference, good = scattered
    rivals = np.tile(exemplar, (2, 2, 1)), good[:250, :250], FAULTS["phase-scrambled"](good)
    assert all(merit(score(reference, rival)) < merit(score(reference, good)) - 0.1 for rival in rivals)


def test_merit_needs_no_seam():
    assert merit({"similarity": 0.8, "novelty": 0.9}) == pytest.approx(0.8)


@needs_shared
@pytest.mark.parametrize("name", ["cellular_pebbles", "nearregular_cobblestones", "stochastic_rockface"])
def test_photographs(name):
    exemplar = np.array(Image.open(SHARED / "corpus" / "textures" / f"{name}.png"))
    made, reference = synthesizer(get_method("patch"), unit(exemplar), 384, 384), describe(exemplar)
    good = made.region(made.canvas.region).sources.gather(exemplar)
    scores = score(reference, good)
    assert all(score(reference, spoil(good))["similarity"] < scores["similarity"] for spoil in FAULTS.values())
    assert score(reference, np.tile(exemplar, (2, 2, 1)))["novelty"] < 0.05 < 0.4 < scores["novelty"]
    assert scores["seam"] < 0.2 < score(reference, exemplar[20:220, 30:230])["seam"]
