"""Stores as released versions wrote them. Never regenerate one: add another for a new format."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import texloom
from support import commands
from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.store.models import get_texture
from texloom.pipeline.store.store import FORMAT, Store
from texloom.pipeline.synthesis.request import Request

STORES = Path(__file__).parent / "stores"
PIXELS = {
    "Wall": {"color": "3f78112dff6f3596", "height": "a30ab189cd9f7db7"},
    "grain": {"color": "3795c9065ea5f046"},
    "cut": {},
}
STORED = {
    ("grain", "patch"): "86e41f0d9f15d881",
    ("grain", "debonet"): "227691995914c85c",
    ("Wall", "patch"): "cd6e41e15a3dea23",
    ("bricks", "patch"): "37aca9dba0f7202e",
    ("bricks", "debonet"): "2d7b215d3b163c92",
    ("bricks", "efros-leung"): "1b2c768c9d9418c6",
    ("bricks", "wei"): "e12849de2b0452bc",
    ("bricks", "portilla-simoncelli"): "0caf06ca9be3aefb",
    ("bricks", "heeger-bergen"): "68297bb1a8420dd5",
}
# Each method's version, and what it makes of that store's request. The two change together or not at all.
# Without a hash, pixels may differ between CPU types, and are held close to the stored ones.
CURRENT = {
    "patch": (3, "0c7534b40e790c35"),
    "debonet": (1, "2d7b215d3b163c92"),
    "efros-leung": (1, "1b2c768c9d9418c6"),
    "wei": (1, "e12849de2b0452bc"),
    "portilla-simoncelli": (1, None),
    "heeger-bergen": (1, None),
}


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    shutil.unpack_archive(STORES / f"format-{request.param}.zip", tmp_path / "store")
    return tmp_path / "store"


def digest(*images):
    return hashlib.sha256(b"".join(np.asarray(image).tobytes() for image in images)).hexdigest()[:16]


def test_it_opens_whole(store):
    items = texloom.open_store(store)
    assert {item.texture: {name: digest(*item.mips(name)) for name in item.maps} for item in items} == PIXELS
    assert [(item.state, item.flags) for item in items] == [("done", ["similarity"])] * 2 + [("failed", [])]
    for words in (["verify"], ["status"], ["export", store.parent / "out"], ["report", "-o", store.parent / "site"]):
        assert commands.texloom(words[0], store, *words[1:]).code == 0
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out


def test_a_request_keeps_its_id_but_for_its_methods_version(store):
    for item in texloom.open_store(store)[:2]:
        record = item.provenance["request"]
        assert get_texture(Store.open(str(store)), record["texture"]).digest == record["texture"]
        assert digest_of(Request.from_record(record).record | {"version": record["version"]}) == item.id


@pytest.fixture
def methods(tmp_path):
    """The store with every method, as its items by texture and method."""
    shutil.unpack_archive(STORES / "format-1-methods.zip", tmp_path / "store")
    return {(item.texture, item.method): item for item in texloom.open_store(tmp_path / "store")}


def exemplar_of(item, store):
    return get_texture(Store.open(str(store)), item.provenance["request"]["texture"]).maps["color"].pixels


def test_the_store_of_every_method_opens_whole_and_takes_new_maps(methods, tmp_path):
    store = tmp_path / "store"
    assert {key: digest(*item.mips()) for key, item in methods.items()} == STORED
    assert [methods["grain", name].auto for name in ("patch", "debonet")] == [["method"], ["alpha"]]
    assert all(item.scores and item.state == "done" for item in methods.values())
    for words in (["verify"], ["status"], ["export", tmp_path / "out"], ["report", "-o", tmp_path / "site"]):
        assert commands.texloom(words[0], store, *words[1:]).code == 0
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out
    again = commands.save(tmp_path / "again.png", exemplar_of(methods["bricks", "patch"], store))
    words = ["--role", "color", "--texture", "bricks", "--name", "{method}"]
    assert commands.texloom("apply", store, again, "-o", tmp_path / "applied", *words).code == 0
    for method in ("patch", "efros-leung"):
        applied = commands.load(tmp_path / "applied" / f"{method}.png")
        assert np.array_equal(applied, methods["bricks", method].maps["color"].compute())


@pytest.mark.parametrize("method", MODULES)
def test_pixels_and_ids_change_only_with_the_methods_version(methods, tmp_path, client, method):
    old, (version, pixels) = methods["bricks", method], CURRENT[method]
    exemplar = commands.save(tmp_path / "bricks.png", exemplar_of(old, tmp_path / "store"))
    job = {"textures": exemplar, "size": old.size, "seeds": [old.seed], "methods": {"name": method, **old.params}}
    texloom.run(job | {"store": tmp_path / "new", "scores": False}, client)
    (new,) = texloom.open_store(tmp_path / "new")
    assert get_method(method).version == version
    assert new.id == digest_of(old.provenance["request"] | {"version": version})
    if pixels:
        assert digest(*new.mips()) == pixels
    else:
        assert np.abs(np.asarray(new.maps["color"], int) - np.asarray(old.maps["color"])).mean() < 0.5
