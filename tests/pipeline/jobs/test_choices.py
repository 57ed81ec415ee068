"""An automatic choice is the same through every entry point, and is stored, shown and made once."""

import json

import numpy as np
import pytest

import texloom
from support import commands
from support.commands import load, save
from support.textures import blobs, bricks
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.jobs.choices import choice_key
from texloom.pipeline.synthesis.recipe import Recipe


@pytest.mark.parametrize(("method", "params"), [("auto", {}), ("debonet", {"alpha": "auto"})])
def test_one_choice_everywhere(client, tmp_path, monkeypatch, method, params):
    for slow in ("efros-leung", "wei", "portilla-simoncelli"):
        monkeypatch.delitem(MODULES, slow)
    exemplar, store = save(tmp_path / "bricks.png", bricks()), tmp_path / "store"
    job = {"store": store, "textures": exemplar, "size": 96, "methods": {"name": method, **params}}
    texloom.run(job, client)
    made = texloom.open_store(store)[0].maps["color"].compute()
    assert np.array_equal(texloom.synthesize(exemplar, 96, method, workers=1, **params), made)
    words = ["--size", 96, "--method", method, "--workers", 3, *(f"-p{key}=auto" for key in params)]
    assert commands.texloom("synth", exemplar, "-o", tmp_path / "out.png", *words).code == 0
    assert np.array_equal(load(tmp_path / "out.png"), made)

    (item,) = commands.texloom("status", store, "--json").json["items"]
    assert item["auto"] == list(params or ["method"])
    assert np.array_equal(texloom.synthesize(exemplar, 96, item["method"], **item["params"]), made)
    (path,) = store.glob("choices/*/zarr.json")
    stored = json.loads(path.read_text())["attributes"]["texloom"]
    assert item["params"] in [pilot["params"] for pilot in stored["evidence"]["pilots"]]

    monkeypatch.delattr("texloom.pipeline.jobs.choices.choose")
    texloom.run(job | {"seeds": 2}, client)
    assert [item["state"] for item in commands.texloom("status", store, "--json").json["items"]] == ["done"] * 2


def test_a_new_version_of_a_method_is_chosen_for_afresh(monkeypatch):
    asked = Recipe("auto"), Recipe("debonet", {"alpha": "auto"}), Recipe("patch", {"feature_size": "auto"})
    before = [choice_key("texture", recipe) for recipe in asked]
    monkeypatch.setattr(type(get_method("debonet")), "version", 99)
    assert [choice_key("texture", recipe) == key for recipe, key in zip(asked, before, strict=True)] == [
        False,
        False,
        True,
    ]


def test_fill_chooses_from_what_is_around_the_hole():
    image, hole = blobs(32, 32), np.zeros((32, 32), bool)
    hole[12:20, 12:20] = True
    painted = np.where(hole[..., None], np.uint8(255), image)
    one, other = (texloom.fill(each, hole, feature_size="auto") for each in (image, painted))
    assert np.array_equal(one, other) and np.array_equal(one[~hole], image[~hole])
