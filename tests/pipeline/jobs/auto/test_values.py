import numpy as np
import pytest

from support.auto import chosen, picture
from support.materials import material
from support.textures import blobs, bricks
from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.registry import get_method
from texloom.pipeline.synthesis.model import Model

AUTOMATIC = [
    ("patch", {"feature_size": "auto"}),
    ("debonet", {"alpha": "auto"}),
    ("efros-leung", {"window": "auto"}),
    ("wei", {"codewords": "auto", "neighborhood": "auto"}),
]


@pytest.fixture
def analysed(monkeypatch):
    """The texture and the recipe of each analysis."""
    calls, analyse = [], Model.analyse
    monkeypatch.setattr(Model, "analyse", lambda *given: calls.append(given[:2]) or analyse(*given))
    return calls


@pytest.mark.parametrize(("method", "given"), AUTOMATIC)
def test_the_smallest_exemplar_gets_values_that_suit_it(method, given):
    texture = picture(blobs(16, 16))
    recipe, evidence = chosen(texture, method, **given)
    assert recipe.is_chosen and recipe.given.keys() == given.keys()
    assert evidence["measured"]["down"]["length"] == 16
    recipe.check(texture)


@pytest.mark.parametrize(("method", "given"), AUTOMATIC)
def test_a_flat_exemplar_keeps_the_defaults_without_a_pilot(method, given, analysed):
    recipe, _ = chosen(picture(np.full((40, 40), 90, np.uint8)), method, **given)
    assert recipe.is_chosen and recipe.changed == {} and analysed == []


def test_alpha_is_found_by_halving_on_one_analysis(analysed):
    recipe, evidence = chosen(picture(blobs(64, 64)), "debonet", alpha="auto", beta=2.0)
    novelty = {pilot["params"]["alpha"]: pilot["novelty"] for pilot in evidence["pilots"]}
    assert len(novelty) == 5 and min(novelty.values()) < 0.65 <= max(novelty.values())
    assert 0.5 < novelty[recipe.params.alpha] < 0.8 and recipe.params.beta == 2.0
    assert [pilot.params.beta for _, pilot in analysed] == [2.0]


def test_noise_does_not_win_by_novelty_alone():
    def scores(_, values):
        return (0.95, 0.0) if values["alpha"] < 0.5 else (0.4, 1.0)

    assert chosen(picture(bricks()), "debonet", scores, alpha="auto")[0].params.alpha < 0.5


@pytest.mark.parametrize(("gain", "window"), [(0.005, 21), (0.05, "21x15")])
def test_a_window_changes_along_one_axis_for_a_clear_gain_in_similarity(gain, window):
    def scores(_, values):
        lucky = values["window"] == 15  # merit would rank it far ahead
        return 0.8 + gain * (values["window"] == "21x15") - 0.03 * lucky, 0.3 + 0.3 * lucky

    assert chosen(picture(blobs(64, 64)), "efros-leung", scores, window="auto")[0].given == {"window": window}


def test_fixed_values_stay_and_reach_the_pilots(analysed):
    texture = picture(blobs(24, 24))
    assert chosen(texture, "wei", codewords="auto", neighborhood=3)[0].given == {"codewords": 1024, "neighborhood": 3}
    assert analysed == []
    recipe, _ = chosen(texture, "wei", codewords=16, neighborhood="auto", levels=1)
    assert (recipe.params.codewords, recipe.params.levels) == (16, 1)
    assert {(pilot.params.codewords, pilot.params.levels) for _, pilot in analysed} == {(16, 1)}


@pytest.mark.parametrize(("refused", "expected"), [({0, 8}, 32), ({0, 8, 32}, 0)])
def test_a_refused_candidate_drops_out(monkeypatch, refused, expected):
    method = get_method("patch")
    analyse = method.analyse

    def fussy(exemplar, params):
        if params.feature_size in refused:
            raise RequestError("not this one")
        return analyse(exemplar, params)

    monkeypatch.setattr(type(method), "analyse", staticmethod(fussy))
    assert chosen(picture(bricks()), "patch", feature_size="auto")[0].given == {"feature_size": expected}


def test_a_large_exemplar_is_tried_small_and_answered_at_its_own_scale(analysed, monkeypatch):
    canvases, region = set(), Synthesizer.region
    monkeypatch.setattr(Synthesizer, "region", lambda self, part: canvases.add(part.shape) or region(self, part))
    _, evidence = chosen(picture(bricks(200, 200).repeat(4, 0).repeat(4, 1)), "patch", feature_size="auto")
    assert evidence["measured"]["across"]["period"] == 96
    assert [pilot["params"]["feature_size"] for pilot in evidence["pilots"]] == [0, 100]
    assert [(texture.shape, pilot.params.feature_size) for texture, pilot in analysed] == [
        ((200, 200), size) for size in (0, 25)
    ]
    assert canvases == {(400, 400)}


def test_an_exemplar_is_prepared_only_once(analysed):
    recipe, _ = chosen(material(32, 32), "efros-leung", window="auto", rescale=0.5, flips=True)
    assert recipe.given == {"window": 5, "rescale": 0.5, "flips": True}
    chosen(picture(blobs()), "debonet", alpha="auto", rescale=0.5)
    assert [(texture.shape, pilot.preparation.rescale) for texture, pilot in analysed] == [((24, 24), 1)]


def test_a_mask_that_a_reduction_wipes_out_leaves_the_default():
    speckled = np.indices((400, 400)).sum(0) % 2 == 0
    assert chosen(picture(bricks(400, 400), speckled), "patch", feature_size="auto")[0].given == {"feature_size": 0}
