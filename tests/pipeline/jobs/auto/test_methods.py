import numpy as np
import pytest

from support.auto import chosen, picture
from support.materials import material
from support.textures import blobs
from texloom.algorithms.methods.registry import MODULES
from texloom.pipeline.exemplars.atlas import combine


def only(rival, similarity, patch=(0.6, 0.8)):
    return lambda method, _: {"patch": patch, rival: (similarity, 1.0)}.get(method, (0.1, 1.0))


@pytest.mark.parametrize(
    ("rival", "similarity", "wins"),
    [
        ("debonet", 0.66, False),
        ("debonet", 0.72, True),
        ("portilla-simoncelli", 0.72, False),
        ("portilla-simoncelli", 0.85, True),
    ],
)
def test_the_slower_a_method_the_more_it_must_lead(rival, similarity, wins):
    recipe, evidence = chosen(picture(blobs()), "auto", only(rival, similarity))
    assert recipe.name == (rival if wins else "patch") and recipe.is_chosen
    assert evidence["methods"].keys() == MODULES.keys()


def test_the_winner_gets_its_values_chosen_and_keeps_the_preparation():
    recipe, _ = chosen(picture(blobs()), "auto", only("wei", 0.9), rescale=0.5)
    assert (recipe.name, recipe.given) == ("wei", {"rescale": 0.5, "codewords": 1024, "neighborhood": 7})


def test_no_pilot_is_spent_on_a_method_that_cannot_win():
    flown = set()
    chosen(picture(blobs()), "auto", lambda method, _: flown.add(method) or (0.92, 0.8))
    assert flown == {"patch"}


def test_noise_does_not_beat_a_faithful_repeat():
    assert chosen(picture(blobs()), "auto", only("heeger-bergen", 0.6, patch=(0.95, 0.0)))[0].name == "patch"


@pytest.mark.parametrize(
    ("texture", "given", "able"),
    [
        (material(), {}, {"efros-leung"}),
        (combine([picture(blobs()), picture(blobs(seed=1))]), {}, {"efros-leung"}),
        (picture(blobs()), {"flips": True}, {"efros-leung"}),
        (picture(blobs(), np.indices((48, 48))[0] > 5), {}, {"efros-leung", "portilla-simoncelli"}),
    ],
)
def test_only_methods_that_can_serve_the_texture_take_part(texture, given, able):
    recipe, evidence = chosen(texture, "auto", lambda method, _: (0.3 if method == "patch" else 0.9, 1.0), **given)
    assert evidence["methods"].keys() == {"patch", *able}
    assert recipe.name in able
    recipe.check(texture)


@pytest.mark.parametrize(
    "pixels",
    [np.zeros((32, 32), np.uint8), (blobs() * np.linspace(0.1, 1, 48)[:, None]).astype(np.uint8)],
    ids=["flat", "unevenly lit"],
)
def test_patch_stays_where_pilots_cannot_tell(pixels):
    recipe, evidence = chosen(picture(pixels), "auto", only("debonet", 0.9))
    assert (recipe.name, evidence["methods"]) == ("patch", {})
